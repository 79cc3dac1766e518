"""Which of a table's first rows are titles, and which is its header."""

import re
from collections.abc import Sequence

from refmv.readers.columns import NOUN, named_ends, plain
from refmv.readers.text.fields import Row, is_number
from refmv.readers.text.file import TextFile
from refmv.runtime.controls import shown

SETTLE = "give --header to skip it, or --no-header to read it as an arc"

_NUMBERED = re.compile(rf"{NOUN}+([0-9]+|[a-z])")


def find_top(
    source: TextFile, sample: Sequence[Row], table: list[list[str]], forced: bool
) -> tuple[int, bool]:
    """How many rows are titles, and whether the next is a header."""
    named = [_names_columns(fields, table) for fields in table]
    numeric = [len(fields) >= 2 and all(map(is_number, fields[:2])) for fields in table]
    words = numeric.index(True) if True in numeric else 0
    # Above integers, a few rows of words cannot be data; but `0 x` could be a slip.
    if 0 < words <= sum(numeric) + 1 and 2 * sum(numeric) > len(table) - words:
        last = table[words - 1]
        if not any(is_number(field) for fields in table[:words] for field in fields[:1] + last[:2]):
            if any(named[:words]) and not named[words - 1]:
                raise source.error("a second header row; remove it", sample[words - 1].line)
            return (words - 1, True) if _filled(last) >= 2 else (words, False)

    def is_title(k: int) -> bool:
        if is_number(next(filter(None, table[k]), "")):
            return False
        apart = sample[k + 1].line > sample[k].line + 1
        if _filled(table[k]) < 2 or any(named[k + 1 : k + 3]):
            return (
                _filled(table[k]) < _filled(table[-1]) or apart or len(table[k]) != len(table[-1])
            )
        return apart and all(len(table[k]) != len(fields) for fields in table[k + 1 :])

    top = 0
    while top < min(len(table) - 1, 5) and not named[top] and is_title(top):
        top += 1
    if top + 1 < len(table) and named[top + 1] and not named[top]:
        if forced:
            return top + 1, True
        message = f"{shown(sample[top + 1].text)} may be a header below a title; {SETTLE}"
        raise source.error(message, sample[top + 1].line)
    certain = forced or named[top]
    return top, certain or _is_header(source, sample[top], table[top], table[top + 1 :])


def _names_columns(fields: list[str], table: list[list[str]]) -> bool:
    """`node1 node2` is a header, unless other rows have nodes such as `node3`."""
    ends = named_ends(fields)
    if ends is None or not _NUMBERED.fullmatch(plain(fields[ends[0]])):
        return ends is not None
    others = (name for other in table if other != fields for name in other[:2])
    return not any(_NUMBERED.fullmatch(plain(name)) for name in others)


def _is_header(source: TextFile, row: Row, fields: list[str], below: list[list[str]]) -> bool:
    """Whether a row above names, rather than above integers, is a header."""
    if len(fields) > 2 and not fields[0] and all(fields[1:]):
        return True
    seen = {field for other in below for field in other[:2]}
    if not below or _filled(fields) < 2 or seen & {*fields[:2]} or any(map(is_number, fields[:2])):
        return False
    for column, field in enumerate(fields):
        cells = [other[column] for other in below if column < len(other)]
        if field and cells and not is_number(field) and all(map(is_number, cells)):
            return True
    if all(re.search("[./]", name) for name in seen):
        doubtful = not re.search("[./]", "".join(fields[:2]))
    else:
        doubtful = all(re.fullmatch(rf"{NOUN}+s?", plain(field)) for field in fields[:2])
    if doubtful:
        raise source.error(f"{shown(row.text)} may be a header; {SETTLE}", row.line)
    if not re.search("[./]", "".join(fields[:2])):
        source.note(f"read {shown(row.text)} as an arc; --header would skip it", row.line)
    return False


def _filled(fields: list[str]) -> int:
    return sum(map(bool, fields))
