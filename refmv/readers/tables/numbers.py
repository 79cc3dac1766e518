"""Floating-point numbers as people write them, decimal commas included."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from refmv.kernels.arrays import F64, I64, U64, read_only
from refmv.kernels.text.floats import MOST_POWER, read_floats
from refmv.kernels.text.lines import NO_INTEGER
from refmv.readers.files import Named
from refmv.readers.tables.table import Bools, Column
from refmv.runtime.controls import shown
from refmv.runtime.spelling import option

_NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_ATTRIBUTE = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,})]*)""")
_FORTRAN = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_FLOAT = re.compile(
    r"[+\-\u2212]?((\d++[.,]?\d*+|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII | re.IGNORECASE
)


def is_number(token: str) -> bool:
    return _NUMBER.fullmatch(token) is not None


def is_float(token: str) -> bool:
    """NaN and infinity too."""
    return _FLOAT.fullmatch(token) is not None


class Numbers:
    """Reads tokens in batches, and holds them all to one decimal mark."""

    def __init__(self, source: Named) -> None:
        self._source = source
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
                message = f"{shown(tokens[at])} is not a number; write it like 1234.5"
                raise self._source.error(message, line(at))
            if len(values) and np.isinf(values[at]) and "inf" not in tokens[at].lower():
                raise self._source.error(f"{shown(tokens[at])} is too large; rescale", line(at))
        return values

    def usual(self, column: Column, lines: I64 | range) -> F64:
        """What a kernel can read, which is nearly every number, and NaN for the other cells."""
        values = column.integers.astype(np.float64)
        values[at := np.flatnonzero(column.integers == NO_INTEGER)] = np.nan
        if column.text is not None and len(at):
            (data, *bounds), found, marks = column.text.pick(at), values[at], np.array([0, -1, 0])
            read_floats(read_only(data), *bounds, *_powers_of_ten(), found, marks)
            values[at], (point, comma, sure_of_comma) = found, marks.tolist()
            self._point |= bool(point)
            self._sure_of_comma |= bool(sure_of_comma)
            if comma >= 0 and not self._comma:
                self._comma = column.pick(at[[comma]]).strings()[0], int(lines[at[comma]])
        return values if column.reals is None else np.where(np.isnan(values), column.reals, values)

    def weights(self, column: Column, lines: I64 | range, used: Bools | bool = True) -> F64:
        """Finite numbers, and NaN for the cells that have none or are not used."""
        values = np.where(used, self.usual(column, lines), np.nan)
        if len(at := np.flatnonzero(np.isnan(values) & ~column.nulls() & used)):
            tokens = map(_weight_in, column.pick(at).strings())
            stated = {k: token for k, token in zip(at.tolist(), tokens, strict=True) if token}
            for k, token in stated.items():
                if not is_float(token):
                    remedy = (
                        f"write it like 1234.5, or see {option('missing')} and {option('columns')}"
                    )
                    raise self._source.error(f"{shown(token)} is not a number; {remedy}", lines[k])
            found = self.read([*stated.values()], [int(lines[k]) for k in stated])
            values[[*stated]] = np.where(np.isnan(found), np.inf, found)
        if (infinite := np.isinf(values)).any():
            token = column.pick(np.flatnonzero(infinite)[:1]).strings()[0]
            message = f"the weight {token and shown(token) + ' '}is not a finite number; correct it"
            raise self._source.error(message, int(lines[infinite.argmax()]))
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
    """A weight as Python writes it, from networkx's attributes or Fortran's 1.5D+02."""
    if token.startswith("{") and token.rstrip().endswith("}"):
        found = _ATTRIBUTE.search(token)
        return found[1].strip(" '\"") if found else ""
    return _FORTRAN.sub("e", token)


@cache
def _powers_of_ten() -> tuple[U64, I64]:
    """Each as its first 64 bits, rounded down, and the power of two that scales them."""
    shift = 4 * MOST_POWER + 64
    exact = [(10 ** max(k, 0) << shift) // 10 ** max(-k, 0) for k in range(-MOST_POWER, MOST_POWER)]
    bits = np.array([power >> power.bit_length() - 64 for power in exact], np.uint64)
    return bits, np.array([power.bit_length() - 64 - shift for power in exact])
