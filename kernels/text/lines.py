"""Lines as fields. `data` ends in a line feed, which stops every scan.

`roles` says what each byte does between fields. `_field` is the only code that knows quotes.
"""

import numpy as np

from refmv.kernels.arrays import I32, I64, U8, U32
from refmv.kernels.jit import inline, jit

# Roles. Each HARD byte ends a field, and so does a run of SOFT ones, which are PADDING too.
HARD, SOFT, PADDING, LINE_END = 1, 2, 4, 8

# What a line of an edge list holds, in the bits of KIND, and what else is known of it.
BLANK, COMMENT, UNCLOSED, INCOMPLETE, INTEGERS, NAMES = range(6)
KIND = 7
ZERO_WEIGHT = 8
BOTH_WAYS = 16
MORE_IDS = 32  # the third field could be an id too
ESCAPED = 64  # a name holds doubled quotes or line breaks

NO_INTEGER = -(2**63)

_TAB, _END, _BREAK, _SPACE, _QUOTE, _HASH, _PERCENT, _BACKTICK, _BRACE = b'\t\n\r "#%`{'
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _D, _E = b"+,-.0de"
_UNDIRECTED = tuple(b"undirected")
_UNFINISHED = -1  # the data ends inside quotes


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
        return NO_INTEGER
    return -value if negative else value


@inline
def _is_zero(data: U8, start: int, stop: int) -> bool:
    seen = False
    for at in range(start, stop):
        byte = _byte(data, at)
        if byte == _ZERO:
            seen = True
        elif byte | 32 in (_D, _E):
            sign = _byte(data, at + 1) == _PLUS or _byte(data, at + 1) == _MINUS
            return seen and at + 1 + sign < stop and _digits(data, at + 1 + sign)[1] == stop
        elif not (byte in (_POINT, _COMMA) or (at == start and byte in (_PLUS, _MINUS))):
            return False
    return seen


@inline
def _is_numeral(data: U8, start: int, stop: int) -> bool:
    at = _digits(data, start + (_byte(data, start) == _MINUS))[1]
    if _byte(data, at) in (_POINT, _COMMA) and at < stop:
        at = _digits(data, at + 1)[1]
    if start < at < stop - 1 and _byte(data, at) | 32 == _E:
        at = _digits(data, at + 2)[1]
    return at >= stop


@inline
def _says_undirected(data: U8, start: int, stop: int) -> bool:
    same = stop - start == len(_UNDIRECTED)
    for k in range(len(_UNDIRECTED) * same):
        same &= _byte(data, start + k) | 32 == _UNDIRECTED[k]
    return same


@inline
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB) | (byte == _BREAK)


@inline
def _skip_blanks(data: U8, at: int) -> int:
    while _is_blank(_byte(data, at)):
        at += 1
    return at


@inline
def _line_end(data: U8, at: int) -> int:
    while _byte(data, at) != _END:
        at += 1
    return at


@inline
def _role(data: U8, at: int, roles: U8) -> int:
    return _byte(roles, _byte(data, at))


@inline
def _skip_padding(data: U8, at: int, roles: U8) -> int:
    while _role(data, at, roles) & PADDING:
        at += 1
    return at


@inline
def _next_field(data: U8, at: int, roles: U8) -> int:
    return _skip_padding(data, at + (_role(data, at, roles) & HARD), roles)


@inline
def _field(data: U8, at: int, roles: U8, reach: int) -> tuple[int, int, int, int]:
    """A field's start and stop, the end of its padding, and 0, ESCAPED, UNCLOSED or _UNFINISHED.

    Quotes may hold the line feeds before `reach`. A field that goes on after its closing quote,
    as titles in TSV do, is plain text.
    """
    start, stop, state = at, -1, 0
    if _byte(data, at) == _QUOTE:
        end = at + 1
        while True:
            byte = _byte(data, end)
            if byte <= _QUOTE:
                if byte == _QUOTE and _byte(data, end + 1) == _QUOTE:
                    state, end = ESCAPED, end + 1
                elif byte == _QUOTE or (byte == _END and end >= reach):
                    break
                elif byte == _BREAK:
                    state = ESCAPED
            end += 1
        if byte == _QUOTE:
            after = _skip_padding(data, end + 1, roles)
            if _role(data, after, roles) & (HARD | LINE_END) or _role(data, end + 1, roles) & SOFT:
                start, stop, at = _skip_blanks(data, at + 1), end, after
        if stop < 0:
            state = _UNFINISHED if reach and byte == _END else UNCLOSED
    if stop < 0:
        while not _role(data, at, roles) & (HARD | SOFT | LINE_END):
            at += 1
        stop, at = at, _skip_padding(data, at, roles)
        if state == UNCLOSED:
            for inside in range(start + 1, stop):
                state *= _byte(data, inside) != _QUOTE
    while stop > start and _is_blank(_byte(data, stop - 1)):
        stop -= 1
    return start, stop, at, state


@inline
def _is_marked(data: U8, at: int) -> bool:
    return _byte(data, _skip_blanks(data, at)) in (_HASH, _PERCENT, _BACKTICK)


@inline
def _may_break_in_quotes(data: U8, roles: U8) -> bool:
    """A line is whole if its last quote follows text. Counting quotes would trust stray ones."""
    at = len(data) - 1
    while at >= 0:
        while at >= 0 and _byte(data, at) != _QUOTE:
            at -= 1
        if at == 0 or (at > 0 and (_role(data, at - 1, roles) or _byte(data, at - 1) == _QUOTE)):
            return True
        while at >= 0 and _byte(data, at) != _END:
            at -= 1
    return False


@jit
def join_lines(data: U8, roles: U8, last: bool, joined: U8) -> tuple[int, int]:
    """Put each record on one line. Gives the bytes read and written, none if nothing changes.

    A line feed in quotes becomes a carriage return, and a blank line after the record, so that
    lines keep their numbers. Unless this is the `last` data, an unfinished record is left unread.
    """
    if not _may_break_in_quotes(data, roles):
        return len(data), 0
    first = filled = 0
    while first < len(data):
        at = _line_end(data, first) if _is_marked(data, first) else first
        at = _skip_padding(data, at, roles)
        while _byte(data, at) != _END:
            _, _, at, state = _field(data, at, roles, len(data) - 1)
            if state == _UNFINISHED and not last:
                return first, filled
            at = _next_field(data, at, roles)
        breaks = 0
        for k in range(first, at):
            breaks += _byte(data, k) == _END
            joined[filled] = _BREAK if _byte(data, k) == _END else data[k]
            filled += 1
        for _ in range(breaks + 1):
            joined[filled] = _END
            filled += 1
        first = at + 1
    return first, filled


@jit
def split_fields(data: U8, roles: U8, widths: I64, fields: I64) -> int:
    """Fill a row of `fields` for each field: its start, stop, state and value as an integer.

    Gives their number, or -1 if there is no room.
    """
    at = filled = 0
    for line in range(len(widths)):
        at, widths[line] = _skip_padding(data, at, roles), 0
        while True:
            if filled == len(fields):
                return -1
            start, stop, at, state = _field(data, at, roles, 0)
            fields[filled, 0], fields[filled, 1], fields[filled, 2] = start, stop, state
            fields[filled, 3] = _integer(data, start, stop)
            filled += 1
            widths[line] += 1
            if _byte(data, at) == _END:
                break
            at = _next_field(data, at, roles)
        at += 1
    return filled


@inline
def _read_pairs(
    data: U8, at: int, line: int, roles: U8, kinds: U8, widths: I32, ends: I64
) -> tuple[int, int]:
    """Read on while lines are just two integers, as in nearly every large file."""
    while line < len(kinds):
        left, middle = _digits(data, at)
        if not _role(data, middle, roles) & (HARD | SOFT):
            break
        right, end = _digits(data, middle + 1)
        plain = _is_canonical(data, at, middle) and _is_canonical(data, middle + 1, end)
        if not plain or _byte(data, end) != _END:
            break
        k = np.uint64(line)
        kinds[k], widths[k], ends[0, k], ends[1, k] = INTEGERS, 2, left, right
        at, line = end + 1, line + 1
    return at, line


@jit
def split_arcs(
    data: U8, roles: U8, columns: I64, kinds: U8, widths: I32, ends: I64, stops: I64
) -> None:
    """Classify each line, and count its fields.

    `columns` holds those of the source, the target, the first and last weight, the direction and
    a field that takes the rest of the line; and then whether there are comments. `ends[:2, i]`
    gets two integers, or the starts of two names that end at `stops[:2, i]`, and row 2 bounds the
    weight of a line with three fields or more. Row 0 bounds a line that is no arc.
    """
    source, target, first_weight, last_weight = columns[0], columns[1], columns[2], columns[3]
    direction, rest, comments = columns[4], columns[5], columns[6]
    in_order = source == 0 and target == 1
    remarks = max(source, target) + 1 if roles[_SPACE] & SOFT else len(data)
    at = line = 0
    if in_order:
        at, line = _read_pairs(data, at, line, roles, kinds, widths, ends)
    while line < len(kinds):
        first = at
        at = _skip_padding(data, at, roles)
        kind = BLANK if _byte(data, at) == _END else INCOMPLETE
        if comments and _is_marked(data, at):
            kind = COMMENT
        width = found = zeros = flags = third = third_stop = ends[2, line] = stops[2, line] = 0
        while kind == INCOMPLETE:
            if width >= remarks and _byte(data, at) == _HASH:
                break
            if width == rest or (width >= remarks and _byte(data, at) == _BRACE):
                start, at, state = at, _line_end(data, at), 0  # NetworkX's attributes
                stop = at
            else:
                start, stop, at, state = _field(data, at, roles, 0)
            if state == UNCLOSED:
                kind = UNCLOSED
            elif stop > start:
                if (width == source) | (width == target):
                    side = int(width == target)
                    ends[side, line], stops[side, line] = start, stop
                    found += 1
                    flags |= state
                elif first_weight <= width <= last_weight:
                    ends[2, line], stops[2, line] = start, stop
                    zeros += _is_zero(data, start, stop)
                elif width == direction:
                    flags |= BOTH_WAYS * _says_undirected(data, start, stop)
                if width == 2:
                    third, third_stop = start, stop
            width += 1
            if _byte(data, at) == _END:
                break
            at = _next_field(data, at, roles)
        at = _line_end(data, at)

        if kind == INCOMPLETE and found == 2:
            left = _integer(data, ends[0, line], stops[0, line])
            right = _integer(data, ends[1, line], stops[1, line])
            more = third > 0 and _digits(data, third)[1] == third_stop
            if left != NO_INTEGER and right != NO_INTEGER:
                kind, ends[0, line], ends[1, line] = INTEGERS, left, right
                flags &= ~ESCAPED
            else:
                kind = NAMES
                if third and _digits(data, ends[0, line])[1] != stops[0, line]:
                    more = width > 3 or not _is_numeral(data, third, third_stop)
                elif third:
                    more |= not _is_numeral(data, third, third_stop)
            flags |= MORE_IDS * more | ZERO_WEIGHT * (0 < zeros > last_weight - first_weight)
            kinds[line] = kind | flags
        else:
            kinds[line], ends[0, line], stops[0, line] = kind, first, at
        widths[line] = width
        at, line = at + 1, line + 1
        if in_order and width <= 2 and kind != NAMES:
            at, line = _read_pairs(data, at, line, roles, kinds, widths, ends)


@jit
def split_successors(data: U8, nodes: int, degrees: I64, successors: U32) -> int:
    """Read a list of nodes from each line; a comment has the degree -1. Gives a bad line, or -1."""
    at = filled = 0
    for line in range(len(degrees)):
        at = _skip_blanks(data, at)
        degrees[line] = 0
        if _byte(data, at) == _HASH:
            degrees[line] = -1
            at = _line_end(data, at)
        while _byte(data, at) != _END:
            node, end = _digits(data, at)
            if not 0 < end - at <= 18 or node >= nodes:
                return line
            successors[filled] = node
            filled += 1
            degrees[line] += 1
            at = _skip_blanks(data, end)
        at += 1
    return -1
