"""Lines as fields. `data` ends in a line feed, which stops every scan.

`roles` says what each byte does between fields. `_quoted` is the only code that knows quotes.
"""

import numpy as np

from refmv.kernels.arrays import I32, I64, U8
from refmv.kernels.intrinsics import lent
from refmv.kernels.jit import inline, jit

# Roles. Each HARD byte ends a field, and so does a run of SOFT ones, which are PADDING too.
HARD, SOFT, PADDING, LINE_END, QUOTE, ESCAPE, MARK = (1 << bit for bit in range(7))

# In place of a line's number of fields. A line with only empty fields has 0.
COMMENT, CONTINUED, UNCLOSED, AFTER_QUOTE, TOO_WIDE = range(-1, -6, -1)

QUOTED, ESCAPED = 1, 2  # what is known of a field
NO_INTEGER = -(2**63)

_TAB, _END, _SPACE, _QUOTE, _HASH, _PERCENT, _BACKTICK, _OPEN, _CLOSE = b'\t\n "#%`{}'
_MINUS, _SLASH, _ZERO, _BANG, _QUERY, _BACKSLASH, _A, _C, _F, _N, _Z = b"-/0!?\\ACFNZ"


@inline
def _byte(data: U8, at: int) -> int:
    return np.int64(data[np.uint64(at)])  # type: ignore[return-value]


@inline
def _role(data: U8, at: int, roles: U8) -> int:
    return _byte(roles, _byte(data, at))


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
    """Only the spelling that printing gives back, since an id may yet turn out to be a name."""
    return stop - start == 1 or (1 < stop - start <= 18 and _byte(data, start) != _ZERO)


@inline
def _skip_padding(data: U8, at: int, roles: U8) -> int:
    while _role(data, at, roles) & PADDING:
        at += 1
    return at


@inline
def _line_end(data: U8, at: int) -> int:
    while _byte(data, at) != _END:
        at += 1
    return at


@inline
def _is_comment(data: U8, at: int) -> bool:
    """Of a line with a mark at `at`. A cell's error, as #N/A, is none, nor is %C3%89ire."""
    mark, first, end = _byte(data, at), _byte(data, at + 1), at + 1
    while _A <= _byte(data, end) <= _Z or _SLASH <= _byte(data, end) <= _ZERO + 9:
        end += 1
    after = _byte(data, end)
    if mark == _HASH:
        unavailable = end == at + 4 and first == _N and _byte(data, at + 2) == _SLASH
        return not (unavailable or (end > at + 3 and after in (_BANG, _QUERY)))
    if mark == _PERCENT and end > at + 2:
        if _C <= first <= _F:
            return end > at + 3 or after != _PERCENT
        return not (2 <= first - _ZERO <= 3 and _A <= _byte(data, at + 3) & ~32 <= _Z)
    return mark == _PERCENT or first == _BACKTICK


@inline
def _quoted(data: U8, at: int, roles: U8) -> tuple[int, int, int, int]:
    """From an opening quote: the closing one, whether it escapes, the roles and lines within."""
    flags, within, breaks, one_line = QUOTED, 0, 0, roles[_SPACE] & SOFT != 0
    while True:
        at += 1
        role = _role(data, at, roles)
        if role:
            if role & ESCAPE and _role(data, at + 1, roles) & (QUOTE | ESCAPE):
                flags, at = QUOTED | ESCAPED, at + 1
            elif role & QUOTE or (role & LINE_END and (one_line or at + 1 == len(data))):
                return at, flags, within, breaks
            within |= role
            breaks += role == LINE_END


@inline
def _is_odd(data: U8, at: int) -> bool:
    """Neither a letter, a digit nor a mark of ASCII."""
    return np.uint64(_byte(data, at) - _BANG) >= np.uint64(95)  # type: ignore[return-value]


@inline
def _trimmed(data: U8, start: int, stop: int) -> tuple[int, int]:
    """Without blanks, or the no-break spaces that come with text pasted from a page."""
    while start < stop:
        first, last = _byte(data, start), _byte(data, stop - 1)
        if last in (_SPACE, _TAB, _END):
            stop -= 1
        elif first in (_SPACE, _TAB, _END):
            start += 1
        elif last == 0xA0 and _byte(data, stop - 2) == 0xC2:
            stop -= 2
        elif first == 0xC2 and _byte(data, start + 1) == 0xA0:
            start += 2
        else:
            break
    return start, stop


@jit
def survey_bytes(data: U8) -> tuple[int, bool, bool]:
    """The number of lines, and whether some byte is NUL, and whether all are ASCII."""
    lines, least, most = np.uint32(0), np.uint8(1), np.uint8(0)
    for k in range(len(data)):
        lines = np.uint32(lines + (data[k] == _END))
        least, most = min(least, data[k]), max(most, data[k])
    return int(lines), least == 0, bool(most < 128)


@jit
def read_pairs(data: U8, roles: U8, values: I64) -> bool:
    """Whether all lines are just two integers, as in nearly every large file."""
    data, roles = lent((data, roles))
    at, lines = 0, len(values) // 2
    for line in range(lines):
        left, middle = _digits(data, at)
        if not _role(data, middle, roles) & (HARD | SOFT):
            return False
        right, end = _digits(data, middle + 1)
        plain = _is_canonical(data, at, middle) and _is_canonical(data, middle + 1, end)
        if not plain or _byte(data, end) != _END:
            return False
        values[np.uint64(line)], values[np.uint64(line + lines)], at = left, right, end + 1
    return True


@jit
def split_lines(
    data: U8,
    roles: U8,
    slots: I64,
    rest: int,
    most: int,
    strict: bool,
    widths: I32,
    values: I64,
    starts: I64,
    stops: I64,
    flags: U8,
) -> tuple[int, int]:
    """Count each line's fields, up to `most`, and note their bounds, flags and integer values.

    Field k of line i goes to place `slots[k] * len(widths) + i`, unless the slot is -1. With no
    slots, all fields follow each other. Field `rest` takes the rest of its line. Text after a
    closing quote is refused if it might move a field's end, and if `strict` in slots 0 and 1.
    `flags` comes as zeros. Gives the places filled, and where a record begins that is cut off.
    """
    data, roles = lent((data, roles))
    lines, kept, needed = len(widths), 0, 2
    for k in range(len(slots)):
        kept, needed = max(kept, slots[k] + 1), max(needed, k + 1)
    blanks, tabs = roles[_SPACE] & SOFT != 0, roles[_TAB] & HARD != 0
    at = line = filled = 0
    cut = len(data)
    while line < lines:
        first, before, width, size, breaks = at, filled, 0, 0, 0
        at = _skip_padding(data, at, roles)
        if _role(data, at, roles) & MARK and _is_comment(data, at):
            width = COMMENT
        for k in range(kept):
            place = np.uint64(k * lines + line)
            values[place], starts[place], stops[place] = NO_INTEGER, 0, 0
        while width >= 0:
            slot = slots[np.uint64(width)] if width < len(slots) else -1
            start, stop, flag, byte = at, -1, 0, _byte(data, at)
            if blanks and byte == _HASH and width > 0 and width != rest:
                if (len(slots) and width >= needed) or _byte(data, at + 1) <= _SPACE:
                    break  # a remark
            elif _byte(roles, byte) & QUOTE:
                end, flag, within, inner = _quoted(data, at, roles)
                closed = _byte(data, end) != _END
                after = _skip_padding(data, end + closed, roles)
                ended = _role(data, after, roles) & (HARD | LINE_END)
                if closed and (ended or (blanks and after > end + 1 and width != rest)):
                    start, stop, at, breaks = at + 1, end, after, breaks + inner
                elif width != rest:
                    moves = within & (HARD | SOFT | LINE_END) or _byte(data, end - 1) == _BACKSLASH
                    if not closed or moves or (strict and (0 <= slot < 2 or not len(slots))):
                        width = AFTER_QUOTE if closed else UNCLOSED
                        cut = cut if closed or blanks else min(cut, first)
                        break
            if stop < 0:
                flag = 0
                if width == rest or (byte == _OPEN and width == 2 and not tabs):
                    at = _line_end(data, at)  # networkx's attributes hold separators
                    last = _trimmed(data, start, at)[1] - 1
                    at = at if width == rest or _byte(data, last) == _CLOSE else start
                while not _role(data, at, roles) & (HARD | SOFT | LINE_END):
                    at += 1
                stop, at = at, _skip_padding(data, at, roles)
            literal = flag != 0 and tabs
            if not literal and (_is_odd(data, start) or _is_odd(data, max(stop - 1, 0))):
                start, stop = _trimmed(data, start, stop)
            if slot >= 0 or not len(slots):
                place = np.uint64(slot * lines + line if slot >= 0 else filled)
                negative = _byte(data, start) == _MINUS
                value, end = _digits(data, start + negative)
                whole = end == stop and _is_canonical(data, start + negative, end) and not literal
                whole &= value > 0 or not negative
                values[place] = (-value if negative else value) if whole else NO_INTEGER
                starts[place], stops[place], flags[place] = start, stop, flag
                filled += 1
            width, size = width + 1, size + stop - start
            if _byte(data, at) == _END:
                break
            at = _skip_padding(data, at + (_role(data, at, roles) & HARD), roles)
            width = TOO_WIDE if width == most else width
        widths[line] = width if size or width < 0 else 0
        filled = filled if widths[line] > 0 else before
        for k in range(line + 1, line + 1 + breaks):
            widths[k] = CONTINUED
        at, line = _line_end(data, at) + 1, line + 1 + breaks
    return filled, cut


@jit
def may_end_in_quotes(data: U8, roles: U8) -> bool:
    """A line is whole if its last quote follows text. Counting quotes would trust stray ones."""
    data, roles = lent((data, roles))
    at = len(data) - 1
    while at >= 0:
        while at >= 0 and _byte(data, at) != _QUOTE:
            at -= 1
        if at == 0 or (at > 0 and _role(data, at - 1, roles)):
            return True
        while at >= 0 and _byte(data, at) != _END:
            at -= 1
    return False
