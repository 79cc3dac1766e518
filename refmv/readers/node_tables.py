"""What tables about a graph's nodes share: their header, and the column that names the node."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import I64
from refmv.model.column_names import plain
from refmv.readers.archives import unpacked
from refmv.readers.files import File
from refmv.readers.nodes import Finder
from refmv.readers.tables.delimited import Delimited
from refmv.readers.tables.fields import BLANKS
from refmv.readers.tables.layout import best_sample, sample_of, table_of
from refmv.readers.tables.numbers import is_number
from refmv.readers.tables.table import Batch, Table
from refmv.readers.text import Block, Text
from refmv.runtime.workspace import Workspace

IDS = ("node", "id", "nodeid", "vertex", "vertexid", "index", "idx", "key", r"\w+id")
LABELS = ("label", "name", "url", "title", "host", "domain", "page", "address", "site")
LABELS += ("seed", "source", "hostrev", r"\w+(name|url|label)")
VALUES = ("weight", "score", "value", "preference", "probability", "pagerank")
GROUPS = ("group", "community", "cluster", "component", "category", "class", "section")
_HEADER = re.compile(f"({'|'.join((*IDS[:-1], *LABELS[:-1], *VALUES, *GROUPS))}){{1,2}}e?s?")
_KEY = re.compile(r"[\w ]+[_ ](?i:id|name|url)|\w+(Id|ID|Name)")


def side_file(path: Path, workspace: Workspace) -> File:
    """One that can be read more than once."""
    file = unpacked(File.of(path), workspace)
    return file if file.size is not None else file.copy(workspace)


def node_table(opened: Table | Text, finder: Finder, separator: str | None = None) -> Table:
    if isinstance(opened, Table):
        return opened
    known = partial(_is_header, finder)
    sample = sample_of(opened, separator) if separator else best_sample(opened, known)
    return table_of(opened, sample, known)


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
    choices = (
        [*called, *sorted(others, key=table.index.__contains__)] if table.names else others[:1]
    )
    holding = (k for k in choices if finder.look_up(table.cells(k)).max(initial=-1) >= 0)
    return next(holding, choices[0] if choices else 0)


def node_rows(table: Table, columns: Sequence[int], finder: Finder) -> Iterator[Batch]:
    """The rows whose first column is filled. A line such as `#tag 5` is one if it names a node."""
    for batch in table.batches(columns):
        if len(at := np.flatnonzero(~batch.columns[0].nulls())):
            yield batch if len(at) == len(batch.lines) else batch.pick(at)
        if batch.comments and isinstance(table, Delimited) and table.text.reading.comments is None:
            lines, texts = zip(*batch.comments, strict=True)
            dialect = replace(table.dialect, comments=False, quotes="none")
            block = Block("\n".join([*texts, ""]).encode(), 0, len(texts))
            rows = replace(table, dialect=dialect).parse(block, columns)
            rows = rows._replace(lines=np.array(lines)[np.asarray(rows.lines, int)], block=None)
            found = (finder.in_column(rows.columns[0]) >= 0) & ~rows.columns[-1].nulls()
            if found.any() and (table.dialect.separator != BLANKS or not columns[0]):
                yield rows.pick(np.flatnonzero(found))


def refuse_repeats(table: Table, batch: Batch, positions: I64, seen: np.ndarray, what: str) -> None:
    """Marks the positions as seen."""
    repeated = np.ones(len(positions), bool)
    repeated[np.unique(positions, return_index=True)[1]] = False
    if (repeated := repeated | seen[positions]).any():
        row = batch.pick(np.flatnonzero(repeated)[:1])
        message = f"a second {what} for {row.columns[0].strings()[0][:60]!r}; remove one"
        raise table.file.error(message, row.lines[0])
    seen[positions] = True


def refuse_extra_fields(table: Table, batch: Batch, columns: Sequence[int], form: str) -> None:
    """A short line is no row, and a long one may have lost part of a field to a separator."""
    if not isinstance(table, Delimited) or batch.widths is None or batch.block is None:
        return
    bad = batch.widths <= max(columns)
    width = len(table.names) or min(map(len, table.rows), default=2)
    if table.dialect.separator != "\t" and batch.widths.max() > width > 1:
        spilt = table.parse(batch.block, [width])
        bad |= np.isin(batch.lines, np.asarray(spilt.lines)[~spilt.columns[0].nulls()])
    if bad.any():
        line = int(batch.lines[bad.argmax()])
        raise table.file.error(f"expected {form}, not {batch.block.line(line)[:60]!r}", line)
