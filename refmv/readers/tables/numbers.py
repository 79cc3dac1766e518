"""Numbers as people write them, decimal commas included."""

import re
from decimal import Decimal
from functools import cache
from unicodedata import normalize

import numpy as np

from refmv.kernels.arrays import F64, I64, U64, read_only
from refmv.kernels.text.floats import MOST_POWER, read_floats
from refmv.kernels.text.lines import NO_INTEGER
from refmv.readers.files import Named
from refmv.readers.tables.table import Column, Lines
from refmv.runtime.spelling import shown

_DECIMAL = r"(\d++[.,]?\d*+|[.,]\d+)(e[+-]?\d+)?"
is_number = re.compile(f"[+-]?{_DECIMAL}", re.ASCII | re.IGNORECASE).fullmatch
is_float = re.compile(rf"[+\-\u2212]?({_DECIMAL}|nan|inf|infinity)", re.A | re.I).fullmatch

# Thousands, where the mark can mean nothing else: 1,250.5, 1.250.000 or 1 250.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)
_ATTRIBUTE = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,})]*)""")
_DIGITS = re.compile(r"[0-9]{1,18}")
# As NumPy, pandas and R write whole numbers. 007 may be a name, and 1.000 a thousand.
_WHOLE = re.compile(r"(?ai)(?![1-9]\d?\d?\.000\Z)[+-]?(0|[1-9]\d{0,18})(\.\d{0,30})?(e[+-]?\d\d?)?")


def integer(token: str, padded: bool = True) -> int:
    """The value of an id such as 12, 12.0 or 1e+05, or NO_INTEGER. If `padded`, 012 is 12 too."""
    if padded and _DIGITS.fullmatch(token):
        return int(token)
    if not _WHOLE.fullmatch(token):
        return NO_INTEGER
    value = int(number := Decimal(token))
    return value if value == number and abs(value) < 2**63 else NO_INTEGER


def integers_in(column: Column) -> I64:
    values, at = column.integers.copy(), np.flatnonzero(column.integers == NO_INTEGER)
    values[at] = [*map(integer, column.pick(at).strings())]
    return values


class Numbers:
    """Reads columns in batches, and holds them all to one decimal mark."""

    def __init__(self, source: Named) -> None:
        self._source, self._point, self._sure_of_comma = source, False, False
        self._comma: tuple[str, int] | None = None

    def usual(self, column: Column, lines: Lines) -> F64:
        """What a kernel can read, which is nearly every number, and NaN for the other cells."""
        if column.text is None:
            values = np.where(column.integers == NO_INTEGER, np.nan, column.integers)
        else:
            (data, starts, stops), (powers, scales) = column.text, _powers_of_ten()
            values, marks = np.empty(len(lines)), np.array([0, -1, 0])
            read_floats(read_only(data), starts, stops, powers, scales, values, marks)
            self._point |= bool(marks[0])
            self._sure_of_comma |= bool(marks[2])
            if marks[1] >= 0 and not self._comma:
                self._comma = column.string(marks[1]), int(lines[marks[1]])
        return values if column.reals is None else np.where(np.isnan(values), column.reals, values)

    def read(self, column: Column, lines: Lines, weights: bool = False, remedy: str = "") -> F64:
        """`weights` must be finite, and are NaN where a cell has none."""
        values = self.usual(column, lines)
        at = np.flatnonzero(~np.isfinite(values))
        at = at[~column.pick(at).nulls()] if weights else at
        for k, token in zip(at.tolist(), column.pick(at).strings(), strict=True):
            if weights and token.startswith("{") and token.endswith("}"):  # networkx's attributes
                if not (found := _ATTRIBUTE.search(token)):
                    continue
                token = found[1].strip(" '\"")
            if grouped := _GROUPED.fullmatch(token := normalize("NFKC", token)):
                token = token.replace(grouped[1], "")
                self._point |= grouped[1] == ","
            if "," in token and is_float(token):
                self._sure_of_comma, self._comma = True, self._comma or (token, int(lines[k]))
            if np.isinf(values[k]):
                token = "inf or nan"
            elif is_float(token):
                values[k] = float(token.replace(",", ".").replace("\u2212", "-"))
            else:
                message = f"{shown(token)} is not a number; write it like 1234.5{remedy}"
                raise self._source.error(message, lines[k])
            if not np.isfinite(values[k]) and (weights or token[-1].isdigit()):
                raise self._source.error(f"{shown(token)} is not finite; mend it{remedy}", lines[k])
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


@cache
def _powers_of_ten() -> tuple[U64, I64]:
    """Each as its first 64 bits, rounded down, and the power of two that scales them."""
    shift = 4 * MOST_POWER + 64
    exact = [(10 ** max(k, 0) << shift) // 10 ** max(-k, 0) for k in range(-MOST_POWER, MOST_POWER)]
    bits = np.array([power >> power.bit_length() - 64 for power in exact], np.uint64)
    return bits, np.array([power.bit_length() - 64 - shift for power in exact])
