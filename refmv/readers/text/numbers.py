"""Floating-point numbers as people write them, decimal commas included."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from refmv.kernels.arrays import F64, I64, U64
from refmv.kernels.text.floats import MOST_POWER, read_floats
from refmv.model.ids import Spans
from refmv.readers.text.file import TextFile
from refmv.runtime.controls import shown

NOT_FINITE = "not a finite number; correct it, or leave the arc out"

_ATTRIBUTE = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,})]*)""")
_FORTRAN = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_FLOAT = re.compile(
    r"[+\-\u2212]?((\d++[.,]?\d*+|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII | re.IGNORECASE
)


def is_float(token: str) -> bool:
    return _FLOAT.fullmatch(token) is not None


class Numbers:
    """Reads tokens in batches, and holds them all to one decimal mark."""

    def __init__(self, source: TextFile, remedy: str = "") -> None:
        self._source, self._remedy = source, remedy
        self._point = self._sure_of_comma = False
        self._comma: tuple[str, int] | None = None

    def read(self, tokens: Sequence[str], lines: Sequence[int] | int) -> F64:
        def line(at: int) -> int:
            return lines if isinstance(lines, int) else lines[at]

        text = "\n".join(tokens)
        self._point |= "." in text
        if text.count("\n") >= len(tokens) > 0:  # a quoted line break
            at = next(at for at, token in enumerate(tokens) if "\n" in token)
            raise self._source.error(f"{shown(tokens[at])} is not a number", line(at))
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
                message = f"{shown(tokens[at])} is not a number; write it like 1234.5{self._remedy}"
                raise self._source.error(message, line(at))
            if len(values) and np.isinf(values[at]) and "inf" not in tokens[at].lower():
                raise self._source.error(f"{shown(tokens[at])} is too large; rescale", line(at))
        return values

    def read_spans(self, spans: Spans, lines: I64) -> F64:
        """Finite weights. A kernel reads nearly all, and an arc without a weight counts 1."""
        values, marks = np.empty(len(lines)), np.array([0, -1, 0])
        read_floats(*spans, *_powers_of_ten(), values, marks)
        point, comma, sure_of_comma = marks.tolist()
        self._point |= bool(point)
        self._sure_of_comma |= bool(sure_of_comma)
        if comma >= 0 and not self._comma:
            self._comma = spans.pick(np.array([comma])).names()[0], int(lines[comma])
        values[spans.starts == spans.stops] = 1
        if len(at := np.flatnonzero(np.isnan(values))):
            tokens = [*map(_weight_in, spans.pick(at).names().tolist())]
            values[at] = self.read(tokens, lines[at].tolist())
            if not (finite := np.isfinite(values[at])).all():
                token, line = tokens[finite.argmin()], int(lines[at[finite.argmin()]])
                raise self._source.error(f"the weight {shown(token)} is {NOT_FINITE}", line)
        return values

    def include(self, later: "Numbers") -> None:
        self._point |= later._point
        self._sure_of_comma |= later._sure_of_comma
        self._comma = self._comma or later._comma

    def check_marks(self) -> None:
        """Call once all the numbers are read."""
        if self._comma and (self._point or not self._sure_of_comma):
            token, line = self._comma
            message = "may mark decimals or thousands; write numbers like 1234.5"
            raise self._source.error(f"the comma in {shown(token)} {message}", line)


def _weight_in(token: str) -> str:
    """A weight as Python writes it, from NetworkX's attributes or Fortran's 1.5D+02."""
    if token.startswith("{") and token.rstrip().endswith("}"):
        found = _ATTRIBUTE.search(token)
        return found[1].strip(" '\"") if found else "1"
    return _FORTRAN.sub("e", token)


@cache
def _powers_of_ten() -> tuple[U64, I64]:
    """Each as its first 64 bits, rounded down, and the power of two that scales them."""
    shift = 4 * MOST_POWER + 64
    exact = [(10 ** max(k, 0) << shift) // 10 ** max(-k, 0) for k in range(-MOST_POWER, MOST_POWER)]
    bits = np.array([power >> power.bit_length() - 64 for power in exact], np.uint64)
    return bits, np.array([power.bit_length() - 64 - shift for power in exact])
