"""What tables about a graph's nodes share: their header, and the column that names the node."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import I64
from refmv.model.column_names import plain
from refmv.model.reading import Reading
from refmv.readers.archives import unpacked
from refmv.readers.files import File
from refmv.readers.nodes import Finder
from refmv.readers.tables.delimited import BLANKS, Delimited
from refmv.readers.tables.layout import best_sample, sample_of, table_of
from refmv.readers.tables.numbers import is_number
from refmv.readers.tables.table import Batch, Bools, Table
from refmv.readers.text import Block, Text
from refmv.runtime.spelling import shown
from refmv.runtime.workspace import Workspace

IDS = ("node", "id", "nodeid", "vertex", "vertexid", "index", "idx", "key", r"\w+id")
_NAMES = "label name url title host domain page address site seed source hostrev"
LABELS = (*_NAMES.split(), r"\w+(name|url|label)")
VALUES = ("weight", "score", "value", "preference", "probability", "pagerank")
GROUPS = ("group", "community", "cluster", "component", "category", "class", "section")
_HEADER = re.compile(f"({'|'.join((*IDS[:-1], *LABELS[:-1], *VALUES, *GROUPS))}){{1,2}}e?s?")
_KEY = re.compile(r"[\w ]+[_ ](?i:id|name|url)|\w+(Id|ID|Name)")


def side_file(path: Path, reading: Reading, workspace: Workspace) -> File:
    return unpacked(File.of(Path(path), reading.of_side_files(), workspace)).repeatable()


def node_table(opened: Table | Text, finder: Finder, separator: str | None = None) -> Table:
    if isinstance(opened, Table):
        return opened
    known = partial(_is_header, finder)
    sample = sample_of(opened, separator) if separator else best_sample(opened, known)
    table = table_of(sample, known)
    first = table.names[:1] if table.header else []
    if first and not _HEADER.fullmatch(plain(first[0])) and finder.look_up(first)[0] >= 0:
        opened.reading = replace(opened.reading, header=False)  # a row, with a slip in it
        return table_of(sample, known)
    return table


def _is_header(finder: Finder, fields: list[str], rows: Sequence[list[str]]) -> bool:
    cells = [*filter(None, fields[:1] if fields == [fields[0], "0"] else fields)]  # of a Series
    if not any(_HEADER.fullmatch(plain(cell)) or _KEY.fullmatch(cell) for cell in cells):
        return False
    return not any(map(is_number, cells)) and finder.look_up(cells[:100]).max() < 0


def columns_called(table: Table, words: Sequence[str]) -> list[int]:
    """In the order of the words."""
    names = [*map(plain, table.names)]
    found = (k for word in words for k, name in enumerate(names) if re.fullmatch(f"{word}s?", name))
    return [*dict.fromkeys(found)]


def key_column(
    table: Table, finder: Finder, taken: Sequence[int] = (), words: Sequence[str] = IDS + LABELS
) -> int:
    """The first that holds nodes: of those called like it, and then of all."""
    called = [k for k in columns_called(table, words) if k not in taken]
    others = [k for k in range(min(table.width, 20)) if k not in taken]
    others = sorted(others, key=table.index.__contains__)
    choices = [*called, *others] if table.names else others[:1]
    holding = (k for k in choices if finder.look_up(table.cells(k)).max(initial=-1) >= 0)
    return next(holding, choices[0] if choices else 0)


def other_columns(table: Table, key: int) -> list[int]:
    if not (others := [k for k in range(table.width) if k != key]):
        raise table.file.error("it has one column, but needs a node and its value in each row")
    return sorted(others, key=table.index.__contains__)


def node_rows(table: Table, columns: list[int], finder: Finder, form: str = "") -> Iterator[Batch]:
    """The rows whose first column is filled. A line such as `#tag 5` is one if it names a node."""
    for batch in table.map(lambda batch: batch, columns, 1):
        if (nulls := batch.columns[0].nulls()).any():
            if form and not table.missing:
                table.file.warn("left out rows without a node", batch.lines[nulls.argmax()])
            batch = batch.pick(np.flatnonzero(~nulls))
        if len(batch.lines):
            if form and isinstance(table, Delimited):
                _check_widths(table, batch, max(columns[:2]), form)
            yield batch
        if batch.comments and isinstance(table, Delimited) and table.text.reading.comments is None:
            lines, texts = zip(*batch.comments, strict=True)
            dialect = replace(table.dialect, comments=False, quotes="none")
            block = Block("\n".join([*texts, ""]).encode(), 0, len(texts))
            rows = replace(table, dialect=dialect).parse(block, columns)
            rows = rows._replace(lines=np.array(lines)[np.asarray(rows.lines, int)])
            found = (finder.in_column(rows.columns[0]) >= 0) & ~rows.columns[-1].nulls()
            if found.any() and (table.dialect.separator != BLANKS or not columns[0]):
                yield rows.pick(np.flatnonzero(found))


def _check_widths(table: Delimited, batch: Batch, last: int, form: str) -> None:
    """A short line is no row, and a long one may have lost part of a field to a separator."""
    assert batch.widths is not None and batch.block
    bad, width = batch.widths <= last, len(table.names) or min(map(len, table.rows), default=2)
    if table.dialect.separator != "\t" and batch.widths.max() > width > 1:
        spilt = table.parse(batch.block, [width])
        bad |= np.isin(batch.lines, np.asarray(spilt.lines)[~spilt.columns[0].nulls()])
    for line in np.asarray(batch.lines)[bad]:
        raise table.file.error(f"expected {form}, not {shown(batch.block.line(line))}", line)


def refuse_repeats(table: Table, batch: Batch, positions: I64, seen: Bools, what: str) -> None:
    """Marks the positions as seen."""
    repeated = np.ones(len(positions), bool)
    repeated[np.unique(positions, return_index=True)[1]] = False
    for at in np.flatnonzero(repeated | seen[positions]):
        message = f"a second {what} for {shown(batch.columns[0].string(at))}; remove one"
        raise table.file.error(message, batch.lines[at])
    seen[positions] = True
