"""Lines as fields: comments, separators and quotes.

The csv module knows neither runs of blanks nor TSV cells that merely begin with a quote.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from refmv.readers.text.file import Block, TextFile

BLANKS = " "  # as a separator: any run of spaces and tabs
SEPARATORS = ("\t", ";", ",", "|", BLANKS)
SAMPLE_ROWS = 100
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
def _field(separator: str) -> re.Pattern[str]:
    quoted = r'"((?:[^"]++|"")*+)"'
    if separator == BLANKS:
        return re.compile(rf"(?:{quoted}|([^ \t]+))([ \t]+|\Z)")
    pad, mark = " *+" if separator == "\t" else r"[ \t]*+", re.escape(separator)
    return re.compile(rf"{pad}(?:{quoted}{pad}|([^{mark}]*+))({mark}|\Z)")


def split(text: str, separator: str) -> list[str] | None:
    """The fields without their quotes and padding, or None if a quote is left open."""
    if separator == BLANKS:
        text = text.strip(" \t")
    fields = []
    for match in _field(separator).finditer(text):
        quoted, plain, end = match.groups()
        if quoted is not None:
            fields.append(quoted.replace('""', '"').strip(" \t"))
        elif plain.startswith('"') and '"' not in plain[1:]:
            return None
        else:
            fields.append(plain.strip(" \t"))
        if not end:
            break
    return fields


def fields_of(source: TextFile, row: Row, separator: str) -> list[str]:
    fields = split(row.text, separator)
    if fields is None:
        raise source.error("a quote is not closed; keep each field on one line", row.line)
    return fields


def find_separator(sample: Sequence[Row]) -> str:
    """The separator that makes the best table of a file's first rows."""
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
        return numbers, regular, most, bool(wide), -joined

    return max(SEPARATORS, key=merit)
