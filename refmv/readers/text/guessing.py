"""From the sample of a text graph to its layout. An option overrules each guess."""

import re
from collections.abc import Sequence
from dataclasses import replace

from refmv.model.reading import Reading
from refmv.readers.columns import Columns, choose_columns, find_column, named_ends
from refmv.readers.text.fields import (
    BLANKS,
    MAX_FIELDS,
    SEPARATORS,
    Row,
    find_separator,
    is_number,
    split,
)
from refmv.readers.text.file import TextFile
from refmv.readers.text.headers import find_top
from refmv.readers.text.layout import Layout
from refmv.readers.text.matrix_market import BANNER, read_declaration
from refmv.readers.text.refusals import refuse_matrices, refuse_other_formats
from refmv.readers.text.sample import ANY_SEPARATOR, Sample
from refmv.readers.text.successors import NODE_COUNT
from refmv.runtime.controls import shown

_KONECT = re.compile(r"\s*% *(sym|asym|bip)\b")
_UNDIRECTED = re.compile(
    r"^[#%\s]*((an? |this is an |(\w+ )?(kind|type|format) ?[:=] *)?undirected\b(?! *[:=] *[fn0])"
    r"|directed *[:=] *(false|no|0)\b)",
    re.IGNORECASE | re.MULTILINE,
)
_ATTRIBUTES = re.compile(r"([^{]+?)([\t ,;|])\{('.*|\})")
_MOST_TITLES = 6


def guess_layout(file: TextFile, sample: Sample, reading: Reading) -> Layout:
    lines = sample.rows()
    first = lines[0] if lines else None
    tabular = [name for name in reading.given() if name in ("columns", "separator", "adjacency")]
    if banner := next((row for row in sample.comments if BANNER.match(row.text)), None):
        if tabular:
            raise file.error(f"Matrix Market has its own layout; leave out --{tabular[0]}")
        return read_declaration(file, banner, first, reading.weighted)
    counted = first and NODE_COUNT.fullmatch(first.text) and "\t" not in first.text
    if not tabular and (file.suffix == ".graph-txt" or (counted and not reading.header)):
        return Layout(BLANKS, successors=True)

    refuse_other_formats(file, lines, reading)
    layout = _of_lists(lines, reading) if reading.adjacency else _of_table(file, sample, reading)
    konect = _KONECT.match(sample.opening)
    undirected = konect[1] == "sym" if konect else bool(_UNDIRECTED.search(sample.opening))
    chosen = undirected or konect or reading.undirected or reading.directed
    if not chosen and "undirected" in sample.opening.lower():
        file.warn("read as directed, though its comments say 'undirected'; --undirected adds arcs")
    bipartite = konect is not None and konect[1] == "bip"
    return replace(layout, undirected=undirected, bipartite=bipartite)


def layout_of_part(file: TextFile, sample: Sample, reading: Reading, first: Layout) -> Layout:
    """A part is laid out like the first, but may lack the header or order it differently."""
    rows = sample.rows(first.separator)[:_MOST_TITLES]
    table = _table(rows, first.separator)
    if not rows or not (first.columns.names or reading.header):
        return replace(first, skipped=0)
    if first.columns.names in table:
        return replace(first, skipped=rows[table.index([*first.columns.names])].line)
    if sorted(table[0]) == sorted(first.columns.names) or named_ends(table[0]):
        return guess_layout(file, sample, reading)
    if reading.header:
        file.note(f"skipped {shown(rows[0].text)} as a header", rows[0].line)
        return replace(first, skipped=rows[0].line)
    file.warn(f"read {shown(rows[0].text)} as an arc: it is not the header of the other parts")
    return replace(first, skipped=0)


def _table(rows: Sequence[Row], separator: str) -> list[list[str]]:
    return [split(row.text, separator) or [] for row in rows]


def _of_lists(lines: list[Row], reading: Reading) -> Layout:
    skipped = lines.pop(0).line if reading.header and lines else 0
    if reading.separator:
        separator = reading.separator
    elif all(re.fullmatch(r"[-0-9 \t,;|:]+", row.text) for row in lines):
        marks = (mark for mark in ",;|:" if any(mark in row.text for row in lines))
        separator = BLANKS + "".join(marks)
    else:
        separator = find_separator(lines)
        if all(re.match(r"[^\s:]+:(\s|$)", row.text) for row in lines):
            separator = ":" + (BLANKS if separator == "\t" else separator)
    return Layout(separator, skipped, Columns(weights=range(0)), adjacency=True)


def _of_table(file: TextFile, sample: Sample, reading: Reading) -> Layout:
    wanted = [column for column in reading.columns or () if isinstance(column, str)]
    separator, attributes = _separator(sample, reading, wanted)
    rows = sample.rows(BLANKS if attributes else separator)
    table = [fields[:3] if attributes else fields for fields in _table(rows, separator)]
    if not table:
        return Layout(separator)
    if table[-1][1:2] in (["->"], ["--"], ["\u2192"], ["=>"]) and not reading.columns:
        raise file.error("an arrow between the ids; give --columns 1,3", rows[-1].line)
    if not reading.columns and reading.header is not False:
        refuse_matrices(file, rows, table, labelled=True)

    top, has_header = _top(file, rows, table, reading, wanted)
    if top and not (top == 1 and rows[0].text.lower().startswith("sep=")):
        file.note(f"skipped {shown(rows[0].text)} as a title", rows[0].line)
        for row in rows[1:top]:
            file.note(f"skipped {shown(row.text)} as well", row.line)
    row, names, data = rows[top], table[top] if has_header else [], table[top + has_header :]
    if has_header:
        if not (reading.header or wanted or named_ends(names)):
            file.note(f"skipped {shown(row.text)} as a header; --no-header keeps it", row.line)
        if row.text.startswith('"') and len(table[-1]) == len(names) + 1 and table[-1][-1]:
            message = "the header lacks a column, as when R adds row names; use row.names=FALSE"
            raise file.error(message, row.line)
        if separator == BLANKS and re.search(r"(?i)\b(from|source) (node|id)\b", row.text):
            names = names if '"' in row.text else []  # words with spaces between are not columns
    elif wanted:  # SNAP names its columns in a comment
        commented = [Row(row.line, row.text.lstrip("#% \t")) for row in sample.comments]
        names = next((row for row in _table(commented, separator) if _has(row, wanted)), table[0])
        names = [] if reading.header is False else names
    if reading.header is None and not reading.columns:
        refuse_matrices(file, rows[top + has_header :], data, labelled=False)

    columns = choose_columns(file, names, data, reading)
    if has_header and separator != BLANKS:
        widest = len(names)
    else:
        widest = MAX_FIELDS if reading.columns else 3 * bool(reading.weighted)
    return Layout(
        separator,
        row.line - (not has_header),
        columns,
        row.text if has_header and not any(map(is_number, table[top])) else "",
        len(table[-1]),
        max((k + 1 for fields in data for k, cell in enumerate(fields) if cell), default=0),
        widest,
        attributes,
    )


def _has(names: list[str], wanted: list[str]) -> bool:
    return all(find_column(name, names) is not None for name in wanted)


def _separator(sample: Sample, reading: Reading, wanted: list[str]) -> tuple[str, bool]:
    """The separator, and whether each row ends in NetworkX's attributes."""
    rows = sample.rows(ANY_SEPARATOR)
    found = [match for row in rows if (match := _ATTRIBUTES.fullmatch(row.text.rstrip()))]
    if found and len(found) == len(rows):
        separator = reading.separator or found[0][2]
        if all(len(split(match[1], separator) or ()) == 2 for match in found):
            return separator, True
        if separator == BLANKS and not reading.columns:
            return separator, False
    if reading.separator:
        return reading.separator, False
    for separator in SEPARATORS if wanted else ():
        if any(_has(names, wanted) for names in _table(rows[:_MOST_TITLES], separator)):
            return separator, False
    positions = [column for column in reading.columns or () if isinstance(column, int)]
    return find_separator(rows, max([2, *positions])), False


def _top(
    file: TextFile, rows: list[Row], table: list[list[str]], reading: Reading, wanted: list[str]
) -> tuple[int, bool]:
    """How many rows are titles, and whether the next is a header."""
    if reading.header is False:
        return 0, False
    if wanted:
        found = [k for k, names in enumerate(table[:_MOST_TITLES]) if _has(names, wanted)]
        return (found[0], True) if found else (0, bool(reading.header))
    if reading.columns and not named_ends(table[0]):  # judge by the columns that hold the ends
        ends = [int(column) - 1 for column in reading.columns[:2]]
        table = [
            [fields[k] for k in ends if k < len(fields)]
            + [field for k, field in enumerate(fields) if k not in ends]
            for fields in table
        ]
    return find_top(file, rows, table, bool(reading.header))
