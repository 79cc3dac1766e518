"""Floating-point numbers as people write them, decimal commas included."""

import re
from collections.abc import Sequence

import numpy as np

from refmv.kernels.arrays import F64
from refmv.readers.text.file import TextFile, shown

_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_FLOAT = re.compile(
    r"[+\-\u2212]?((\d++[.,]?\d*+|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII | re.IGNORECASE
)


def is_float(token: str) -> bool:
    return _FLOAT.fullmatch(token) is not None


class Numbers:
    """Reads tokens in batches, and holds them all to one decimal mark."""

    def __init__(self, source: TextFile) -> None:
        self._source = source
        self._point = self._sure_of_comma = False
        self._comma: tuple[str, int] | None = None

    def read(self, tokens: Sequence[str], lines: Sequence[int] | int) -> F64:
        def line(at: int) -> int:
            return lines if isinstance(lines, int) else lines[at]

        text = "\n".join(tokens)
        self._point |= "." in text
        plain = tokens
        if "," in text or "\u2212" in text:
            commas = [at for at, token in enumerate(tokens) if "," in token]
            if commas and not self._comma:
                self._comma = tokens[commas[0]], line(commas[0])
            self._sure_of_comma |= any(not _MAYBE_THOUSANDS.fullmatch(tokens[at]) for at in commas)
            plain = text.replace(",", ".").replace("\u2212", "-").split("\n")
        try:
            values = np.array(plain, np.float64)
        except ValueError:
            values = np.empty(0)
        # NumPy also takes 1_000, and turns 1e999 into infinity.
        doubtful = len(values) < len(tokens) or "_" in text
        for at in range(len(tokens)) if doubtful else np.flatnonzero(np.isinf(values)).tolist():
            if not is_float(tokens[at]):
                message = f"{shown(tokens[at])} is not a number; write it like 1234.5"
                raise self._source.error(message, line(at))
            if len(values) and np.isinf(values[at]) and "inf" not in tokens[at].lower():
                raise self._source.error(f"{shown(tokens[at])} is too large; rescale", line(at))
        return values

    def check_marks(self) -> None:
        """Call once a whole vector is read."""
        if self._comma and (self._point or not self._sure_of_comma):
            token, line = self._comma
            message = "may mark decimals or thousands; write numbers like 1234.5"
            raise self._source.error(f"the comma in {shown(token)} {message}", line)
