"""Plain lines of text graphs. `data` ends in a line feed, which stops every scan."""

import numpy as np

from refmv.kernels.arrays import I32, I64, U8, U32
from refmv.kernels.jit import inline, jit

# What a line of an edge list holds. Python reads the UNUSUAL ones.
UNUSUAL, INTEGERS, NAMES = 0, 1, 2
ZERO_WEIGHT = 4
MORE_IDS = 8  # the third field could be an id too

_TAB, _END, _SPACE, _QUOTE, _HASH, _PERCENT, _BACKTICK, _BRACE = b'\t\n "#%`{'
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _E = b"+,-.0e"
_NO_INTEGER = -(2**63)


@inline
def _byte(data: U8, at: int) -> int:
    return np.int64(data[np.uint64(at)])  # type: ignore[return-value]


@inline
def _digits(data: U8, at: int) -> tuple[int, int]:
    """The value of a run of digits, and its end."""
    value, digit = 0, _byte(data, at) - _ZERO
    while np.uint64(digit) <= np.uint64(9):
        value = 10 * value + digit
        at += 1
        digit = _byte(data, at) - _ZERO
    return value, at


@inline
def _is_canonical(data: U8, start: int, stop: int) -> bool:
    return stop - start == 1 or (1 < stop - start <= 18 and _byte(data, start) != _ZERO)


@inline
def _integer(data: U8, start: int, stop: int) -> int:
    """Only the spelling that printing gives back, since the id may yet turn out to be a name."""
    negative = _byte(data, start) == _MINUS
    value, end = _digits(data, start + negative)
    if end != stop or not _is_canonical(data, start + negative, end) or (negative and value == 0):
        return _NO_INTEGER
    return -value if negative else value


@inline
def _is_zero(data: U8, start: int, stop: int) -> bool:
    seen = False
    for at in range(start, stop):
        byte = _byte(data, at)
        if byte == _ZERO:
            seen = True
        elif byte | 32 == _E:
            sign = _byte(data, at + 1) == _PLUS or _byte(data, at + 1) == _MINUS
            return seen and at + 1 + sign < stop and _digits(data, at + 1 + sign)[1] == stop
        elif not (byte in (_POINT, _COMMA) or (at == start and byte in (_PLUS, _MINUS))):
            return False
    return seen


@inline
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@inline
def _skip_padding(data: U8, at: int, separator: int) -> int:
    while _byte(data, at) == _SPACE or (_byte(data, at) == _TAB and separator != _TAB):
        at += 1
    return at


@inline
def _field(data: U8, at: int, separator: int) -> tuple[int, int, int]:
    """A field's start and stop, and where the next begins; a start of -1 if it is unusual."""
    start = at
    if _byte(data, at) == _QUOTE:
        start = at = at + 1
        while _byte(data, at) != _QUOTE:
            if _byte(data, at) == _END:
                return -1, at, at
            at += 1
        stop, at = at, _skip_padding(data, at + 1, separator)
        ended = at > stop + 1 if separator == _SPACE else _byte(data, at) == separator
        if _is_blank(_byte(data, start)) or not (ended or _byte(data, at) == _END):
            return -1, at, at
    else:
        other = _TAB if separator == _SPACE else separator
        while (_byte(data, at) != separator) & (_byte(data, at) != other):
            if _byte(data, at) == _END:
                break
            at += 1
        stop, at = at, _skip_padding(data, at, separator)
    while stop > start and _is_blank(_byte(data, stop - 1)):
        stop -= 1
    return start, stop, at


@jit
def split_arcs(
    data: U8, separator: int, columns: I64, kinds: U8, widths: I32, ends: I64, stops: I64
) -> None:
    """Classify each line, and count its fields. A space as separator means any run of blanks.

    `columns` holds those of the source, the target, and the first and last weight. `ends[:, i]`
    gets two integers, or the starts of two names that end at `stops[:, i]`; for an unusual line,
    `ends[0, i]` and `stops[0, i]` bound the line.
    """
    source, target, first_weight, last_weight = columns[0], columns[1], columns[2], columns[3]
    in_order = source == 0 and target == 1
    other = _TAB if separator == _SPACE else separator
    at = 0
    for line in range(len(kinds)):
        first = at
        # The line that nearly every large file consists of.
        left, middle = _digits(data, at)
        if in_order and (_byte(data, middle) == separator) | (_byte(data, middle) == other):
            right, end = _digits(data, middle + 1)
            plain = _is_canonical(data, at, middle) and _is_canonical(data, middle + 1, end)
            if plain and _byte(data, end) == _END:
                kinds[line], widths[line], ends[0, line], ends[1, line] = INTEGERS, 2, left, right
                at = end + 1
                continue

        at = _skip_padding(data, at, separator)
        opening = at
        while _is_blank(_byte(data, opening)):
            opening += 1
        usual = _byte(data, opening) not in (_HASH, _PERCENT, _BACKTICK)
        width = found = zeros = 0
        third = third_is_integer = False
        while usual:
            if separator == _SPACE and width >= 2 and _byte(data, at) in (_HASH, _BRACE):
                width += _byte(data, at) == _BRACE  # NetworkX's attributes are one field
                break
            start, stop, at = _field(data, at, separator)
            if start < 0:
                usual = False
            elif stop > start:
                if (width == source) | (width == target):
                    side = int(width == target)
                    ends[side, line], stops[side, line] = start, stop
                    found += 1
                elif first_weight <= width <= last_weight:
                    zeros += _is_zero(data, start, stop)
                if width == 2:
                    third, third_is_integer = True, _digits(data, start)[1] == stop
            width += 1
            if _byte(data, at) == _END:
                break
            if separator != _SPACE:
                at = _skip_padding(data, at + 1, separator)
        while _byte(data, at) != _END:
            at += 1

        if usual and found == 2:
            left = _integer(data, ends[0, line], stops[0, line])
            right = _integer(data, ends[1, line], stops[1, line])
            if left != _NO_INTEGER and right != _NO_INTEGER:
                ends[0, line], ends[1, line] = left, right
                kind = INTEGERS + MORE_IDS * third_is_integer
            else:
                kind = NAMES + MORE_IDS * third
            kinds[line] = kind + ZERO_WEIGHT * (0 < zeros > last_weight - first_weight)
            widths[line] = width
        else:
            kinds[line], widths[line], ends[0, line], stops[0, line] = UNUSUAL, 0, first, at
        at += 1


@jit
def split_successors(data: U8, nodes: int, degrees: I64, successors: U32) -> int:
    """Read a list of nodes from each line; a comment has the degree -1. Gives a bad line, or -1."""
    at = filled = 0
    for line in range(len(degrees)):
        at = _skip_padding(data, at, _SPACE)
        degrees[line] = 0
        if _byte(data, at) == _HASH:
            degrees[line] = -1
            while _byte(data, at) != _END:
                at += 1
        while _byte(data, at) != _END:
            node, end = _digits(data, at)
            if not 0 < end - at <= 18 or node >= nodes:
                return line
            successors[filled] = node
            filled += 1
            degrees[line] += 1
            at = _skip_padding(data, end, _SPACE)
        at += 1
    return -1
