"""What the first rows of an edge list say: the separator, any title and header, the columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from refmv.readers.text.fields import BLANKS, Row, find_separator, is_number, split
from refmv.readers.text.file import TextFile, shown

_NOUN = "(node|vertex|page|url|uri|id|name|host|domain|site|user|link|label|title|index|article)"
_SOURCE = re.compile(
    rf"{_NOUN}*(source|src|from|start|origin|citing|referr?er|follower|parent){_NOUN}*"
    rf"|({_NOUN}+[1a])"
)
_TARGET = re.compile(
    rf"{_NOUN}*(target|tgt|trg|dst|dest|destination|to|end|cited|followe[ed]|child){_NOUN}*"
    rf"|({_NOUN}+[2b])"
)
_NUMBERED = re.compile(rf"{_NOUN}+([0-9]+|[a-z])")
_WEIGHT = re.compile(r"(edge|arc|link)?(weights?|value|count|w|wt)")
SETTLE = "give --header to skip it, or --no-header to read it as an arc"


@dataclass(frozen=True)
class Layout:
    separator: str
    skipped: int = 0  # the last line above the data
    source: int = 0
    target: int = 1
    weights: range = range(2, 3)
    header: str = ""  # its text, which recurs in files joined with cat
    named_columns: int = 0
    width: int = 2


def find_layout(source: TextFile, sample: Sequence[Row], header: bool | None) -> Layout:
    separator = find_separator(sample)
    table = [split(row.text[:10_000], separator) or [] for row in sample]
    if not table:
        return Layout(separator)
    layout = Layout(separator, width=len(table[-1]))
    if table[-1][1:2] in (["->"], ["--"], ["\u2192"], ["=>"]):
        raise source.error("an arrow between the ids; leave only the two ids", sample[-1].line)
    if header is False:
        return layout

    top, has_header = _find_top(source, sample, table, bool(header))
    if top and not (top == 1 and sample[0].text.lower().startswith("sep=")):
        source.note(f"skipped {shown(sample[0].text)} as a title", sample[0].line)
        for row in sample[1:top]:
            source.note(f"skipped {shown(row.text)} as well", row.line)
    if not has_header:
        return replace(layout, skipped=sample[top].line - 1)
    row = sample[top]
    if not header and named_ends(table[top]) is None:
        source.note(f"skipped {shown(row.text)} as a header; --no-header keeps it", row.line)
    if row.text.startswith('"') and len(table[-1]) == len(table[top]) + 1 and table[-1][-1]:
        message = "the header lacks a column, as when R adds row names; use row.names=FALSE"
        raise source.error(message, row.line)
    layout = _with_columns(replace(layout, skipped=row.line), table[top])
    return layout if any(map(is_number, table[top])) else replace(layout, header=row.text)


def _find_top(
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
    if ends is None or not _NUMBERED.fullmatch(_plain(fields[ends[0]])):
        return ends is not None
    others = (name for other in table if other != fields for name in other[:2])
    return not any(_NUMBERED.fullmatch(_plain(name)) for name in others)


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
        doubtful = all(re.fullmatch(rf"{_NOUN}+s?", _plain(field)) for field in fields[:2])
    if doubtful:
        raise source.error(f"{shown(row.text)} may be a header; {SETTLE}", row.line)
    if not re.search("[./]", "".join(fields[:2])):
        source.note(f"read {shown(row.text)} as an arc; --header would skip it", row.line)
    return False


def _filled(fields: list[str]) -> int:
    return sum(map(bool, fields))


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:100].lower())


def named_ends(fields: list[str]) -> tuple[int, int] | None:
    """The columns that a header calls the source and the target."""
    names = [_plain(field) if "/" not in field else "" for field in fields]
    sources = [k for k, name in enumerate(names) if _SOURCE.fullmatch(name)]
    targets = [k for k, name in enumerate(names) if _TARGET.fullmatch(name)]
    return (sources[0], targets[0]) if sources and targets else None


def _with_columns(layout: Layout, fields: list[str]) -> Layout:
    indexed = len(fields) > 2 and not fields[0]  # as pandas and R write row numbers
    source, target = named_ends(fields) or (int(indexed), indexed + 1)
    weights = [k for k, field in enumerate(fields) if _WEIGHT.fullmatch(_plain(field))]
    if layout.separator == BLANKS and re.search(
        r"(?i)\b(from|source) (node|id)\b", " ".join(fields)
    ):
        return layout  # words with spaces between them are not columns
    return replace(
        layout,
        source=source,
        target=target,
        weights=range(weights[0], weights[0] + 1) if weights else range(0),
        named_columns=0 if layout.separator == BLANKS else len(fields),
    )
