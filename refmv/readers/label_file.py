"""One file of labels: a name on each line, or a table with the id beside each."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from refmv.model.ids import Ids, Names, Spans
from refmv.model.reading import Reading
from refmv.readers import node_tables as tables
from refmv.readers.nodes import Finder
from refmv.readers.tables.delimited import Delimited
from refmv.readers.tables.fields import BLANKS
from refmv.readers.tables.opening import open_input
from refmv.readers.tables.table import Batch, Table
from refmv.readers.text import Text, blocks_of
from refmv.runtime.progress import Advance
from refmv.runtime.workspace import Workspace

_INTEGER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")


class LabelFile:
    def __init__(
        self, path: Path, nodes: int, ids: Ids, reading: Reading, workspace: Workspace
    ) -> None:
        self.file, self._finder = tables.side_file(path, workspace), Finder(nodes, ids, None)
        self._named, self._reading, self._workspace = isinstance(ids, Names), reading, workspace
        opened = open_input(self.file, reading, workspace, lenient=True)
        self._lines_of = opened.file if isinstance(opened, Text) else self.file
        self.table = tables.node_table(opened, self._finder)
        self.columns = self._choose(self.table)
        """Of the id and the label. None for one name a line."""
        if self.columns is None and isinstance(opened, Text):
            self._try_blanks(opened)
        elif self.columns is None:
            raise self.file.error("found no ids and labels; call two columns id and label")

    def lines(self, advance: Advance | None = None) -> Iterator[Spans]:
        for block in blocks_of(self._lines_of, self._reading, advance, lenient=True):
            if b" " in block.data and b" \n" in block.data:
                block = block._replace(data=re.sub(rb"(?<! ) ++\n", b"\n", block.data))
            stops = np.flatnonzero(block.array() == ord("\n"))
            yield Spans(block.array(), np.concatenate([[0], stops[:-1] + 1]), stops)

    def rows(self, advance: Advance | None = None, more: int | None = None) -> Iterator[Batch]:
        """Ids and labels, or ids and the column `more`."""
        assert self.columns
        table, columns = self.table, [self.columns[0], more or self.columns[1]]
        if hasattr(table, "text"):  # which can be read only once
            blocks = blocks_of(self._lines_of, self._reading, advance)
            table = replace(table, text=Text(self._lines_of, self._reading, blocks))  # type: ignore[call-arg]
        for batch in tables.node_rows(table, columns, self._finder):
            if more is None:
                tables.refuse_extra_fields(table, batch, columns, "id<TAB>name")
            yield batch

    def _are_ids(self, cells: list[str]) -> list[bool]:
        if self._named:
            return [*(self._finder.look_up(cells) >= 0).tolist()]
        return [_INTEGER.fullmatch(cell) is not None for cell in cells]

    def _choose(self, table: Table) -> tuple[int, int] | None:
        """Names may well hold a number or a separator, though not all of them."""
        separator = table.dialect.separator if isinstance(table, Delimited) else "\t"
        wide = [row for row in table.rows if len(row) > 1]
        if separator == BLANKS or 2 * len(wide) < len(table.rows) or table.width < 2:
            return None
        if len(table.names) > 1:
            key = tables.key_column(table, self._finder)
            called = [k for k in tables.columns_called(table, tables.LABELS) if k != key]
            others = [k for k in range(table.width) if k != key and k not in table.index]
            label = 1 if key == 0 and separator == "\t" and 1 in called else (called or others)[0]
            return (key, label) if any(self._are_ids(table.cells(key))) or not wide else None
        first, second = (self._are_ids([row[k] for row in wide]) for k in (0, 1))
        # A second column of numbers that are no nodes, or that repeat, is part of the label.
        known = {*self._finder.look_up([row[1] for row in wide]).tolist()} - {-1}
        key = int(sum(second) > sum(first) and 2 * len(known) > sum(second))
        ids = second if key else first
        if separator == "\t":
            usual = self._named or 2 * sum(ids) > len(ids)
        else:
            usual = len(wide) == len(table.rows) > 1 and (any(ids) if self._named else all(ids))
        if usual and self._named and not ids[0] and all(ids[1:]):
            doubt = f"{wide[0][key][:60]!r} may be a header or a node without arcs"
            raise self.file.error(f"{doubt}; start the table with the header id and label")
        return (key, 1 - key) if usual else None

    def _try_blanks(self, text: Text) -> None:
        """A space separates only where the ids count from 0 or 1."""
        keys = [line.text.split()[0] if line.text.split()[1:] else "" for line in text.lines]
        top = next((k for k, key in enumerate(keys[:3]) if _INTEGER.fullmatch(key)), 3)
        if keys[top : top + 2] in (["0", "1"], ["1", "2"]) and all(
            map(_INTEGER.fullmatch, keys[top:])
        ):
            assert isinstance(self.table, Delimited)
            dialect = replace(self.table.dialect, separator=BLANKS, rest=1)
            skipped = text.lines[top].number - 1
            self.table = Delimited(self.file, "", text=text, dialect=dialect, skipped=skipped)
            self.columns = 0, 1
