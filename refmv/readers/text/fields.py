"""Lines as fields: comments, separators and quotes.

The csv module knows neither runs of blanks nor TSV cells that merely begin with a quote.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import U8
from refmv.kernels.text.lines import (
    HARD,
    LINE_END,
    PADDING,
    SOFT,
    UNCLOSED,
    join_lines,
    split_fields,
)
from refmv.readers.text.file import MAX_LINE_BYTES, Block, TextFile

BLANKS = " "  # as a separator: any run of spaces and tabs
SEPARATORS = ("\t", ";", ",", "|", BLANKS)
SAMPLE_ROWS = 100
MAX_FIELDS = 2**20
TOO_MANY_FIELDS = f"more than the limit of {MAX_FIELDS:,} fields; are its line breaks missing?"
OPEN_QUOTE = "a quote is not closed; close it, and double any quote inside quotes"
CELL_ERRORS = ("#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")

_NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_NEXT_URL = re.compile(r"[\t ,;|]https?://")
_ESCAPED_NAME = re.compile(r"%([C-F][0-9A-F]%|[23][0-9A-F][^\d\s,;|])")  # as in %C3%89ire


class Row(NamedTuple):
    line: int
    text: str


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def is_comment(text: str) -> bool:
    text = text.lstrip(" \t")
    marked = text.startswith(("#", "%", "```"))
    return marked and not (text.startswith(CELL_ERRORS) or _ESCAPED_NAME.match(text))


def is_empty(text: str) -> bool:
    """Spreadsheets write an empty row as bare separators."""
    return not text.strip(' \t,;|"')


def rows(blocks: Iterable[Block]) -> Iterator[Row]:
    """The lines that are neither empty nor comments."""
    for block in blocks:
        for line, text in block.numbered():
            if not is_empty(text) and not is_comment(text):
                yield Row(line, text)


@cache
def roles_of(separator: str) -> U8:
    """Each of the characters separates. With a space among them, a run of blanks counts once."""
    roles = np.zeros(256, np.uint8)
    roles[[*b" \t"]] = PADDING
    roles[[*separator.encode()]] = HARD
    if BLANKS in separator:
        roles[[*b" \t"]] = SOFT | PADDING
    roles[ord("\n")] = LINE_END
    return roles


def unescaped(field: bytes) -> bytes:
    return field.replace(b'""', b'"').replace(b"\r", b"\n")


def whole_records(blocks: Iterable[Block], separator: str) -> Iterator[Block]:
    """The blocks with each record of CSV on one line, though its quotes hold line breaks."""
    data, first, lines = b"", 0, 0
    for block in chain(blocks, [None]):
        if block:
            data, first, lines = data + block.data, block.first - lines, lines + block.lines
        read, written = len(data), 0
        if BLANKS not in separator and b'"' in data:
            joined = np.empty(len(data) + lines, np.uint8)
            last = block is None or len(data) > MAX_LINE_BYTES
            text = np.frombuffer(data, np.uint8)
            read, written = join_lines(text, roles_of(separator), last, joined)
        left = data.count(b"\n", read)
        if read:
            yield Block(joined[:written].tobytes() if written else data, first, lines - left)
        data, first, lines = data[read:], first + lines - left, left


def split(text: str, separator: str, most: int = MAX_FIELDS) -> list[str] | None:
    """The fields without quotes and padding; None if a quote is open or there are too many."""
    data = text.encode() + b"\n"
    fields = np.empty((min(len(data), most), 4), np.int64)
    count = split_fields(
        np.frombuffer(data, np.uint8), roles_of(separator), np.empty(1, np.int64), fields
    )
    texts = []
    for start, stop, state, _ in fields[: max(count, 0)].tolist():
        if state == UNCLOSED:
            return None
        texts.append((unescaped(data[start:stop]) if state else data[start:stop]).decode())
    return texts or None


def fields_of(source: TextFile, row: Row, separator: str) -> list[str]:
    fields = split(row.text, separator)
    if fields is None:
        many = sum(map(row.text.count, {*separator, "\t"})) >= MAX_FIELDS
        raise source.error(TOO_MANY_FIELDS if many else OPEN_QUOTE, row.line)
    return fields


def find_separator(sample: Sequence[Row], width: int = 2) -> str:
    """The separator that makes the best table of a file's first rows, with `width` columns."""
    tables = {
        separator: [split(row.text[:10_000], separator) or [] for row in sample]
        for separator in SEPARATORS
    }

    def merit(separator: str) -> tuple[int, ...]:
        table = tables[separator]
        wide = [fields for fields in table if sum(map(bool, fields)) >= 2]
        numeric = sum(all(map(is_number, fields[:2])) for fields in wide)
        # Below a title, every row splits.
        to_the_end = bool(wide) and wide == table[-len(wide) :] and 2 * len(wide) >= len(table)
        regular = to_the_end and len(set(map(len, table))) == 1
        if separator == BLANKS and not numeric:
            regular = regular and not any(f[0].endswith((",", ";")) for f in wide)
        most = 2 * len(wide) > len(table) or to_the_end
        # URLs may hold commas and semicolons, which must not beat the mark between two URLs.
        joined = sum(bool(_NEXT_URL.search(field)) for fields in table for field in fields[:2])
        numbers = numeric > 0 and 2 * numeric >= len(wide) and most
        enough = width == 2 or any(len(fields) >= width for fields in table)
        return enough, numbers, regular, most, bool(wide), -joined

    return max(SEPARATORS, key=merit)
