"""One file of labels, with one name a line or with an id beside each."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U8
from refmv.model.ids import Ids, Names, Spans
from refmv.readers.text.fields import (
    BLANKS,
    Row,
    fields_of,
    is_comment,
    is_empty,
    is_number,
    split,
    whole_records,
)
from refmv.readers.text.file import BLOCK_BYTES, Block, TextFile, after_line
from refmv.readers.text.label_table import LabelTable, guess_table
from refmv.readers.text.sample import Sample
from refmv.runtime.controls import shown
from refmv.runtime.progress import Advance
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace


class Keyed(NamedTuple):
    keys: I64 | list[str]
    labels: Spans
    lines: I64


@dataclass(frozen=True)
class _Copy(TextFile):
    """Labels are read more than once, and a pipe cannot be."""

    data: U8

    @staticmethod
    def of_pipe(pipe: TextFile, workspace: Workspace) -> "_Copy":
        spool = Spool(workspace, 0)
        for chunk in pipe.chunks():
            spool.write(chunk)
        return _Copy(None, pipe.name, spool.array(np.uint8))

    @property
    def size(self) -> int:
        return len(self.data)

    def chunks(self, advance: Advance | None = None, eager: bool = False) -> Iterator[bytes]:
        for start in range(0, self.size, BLOCK_BYTES):
            chunk = self.data[start : start + BLOCK_BYTES].tobytes()
            if advance:
                advance(len(chunk))
            yield chunk


class LabelFile:
    def __init__(self, path: Path, nodes: int, ids: Ids, workspace: Workspace) -> None:
        self.source = TextFile.of(path)
        if self.source.size is None:
            self.source = _Copy.of_pipe(self.source, workspace)
        self._named_nodes = isinstance(ids, Names)
        self.table = guess_table(self.source, Sample(self.source.blocks()), nodes, ids)
        """None for one name a line."""

    def _blocks(self, advance: Advance | None) -> Iterator[Block]:
        blocks = self.source.blocks(self.source.chunks(advance))
        if self.table and self.table.quoted:
            blocks = whole_records(blocks, self.table.separator)
        for block in after_line(blocks, self.table.skipped if self.table else 0):
            if b" " in block.data and b" \n" in block.data:
                lines = block.data.split(b"\n")
                block = block._replace(data=b"\n".join(line.rstrip(b" ") for line in lines))
            yield block

    def lines(self, advance: Advance | None = None) -> Iterator[Spans]:
        return map(_lines, self._blocks(advance))

    def keyed(self, advance: Advance | None = None) -> Iterator[Keyed]:
        table = self.table
        assert table
        plain = table.separator == "\t" and table.key + table.label == 1 and not self._named_nodes
        for block in self._blocks(advance):
            fast = plain and not (table.quoted and b'"' in block.data)
            keyed = _plain_keyed(block, table.key) if fast else None
            keyed = keyed or self._any_keyed(block, table)
            if len(keyed.lines):
                yield keyed

    def _any_keyed(self, block: Block, table: LabelTable) -> Keyed:
        keys, labels, lines = [], [], []
        for row in (Row(*line) for line in block.numbered()):
            if is_empty(row.text) or (is_comment(row.text) and not table.key):
                continue
            if table.separator == BLANKS:
                fields = row.text.split(None, 1)
                fields[1:] = [_unquoted(label) for label in fields[1:]]
            elif table.quoted or row.text.startswith('"'):
                fields = fields_of(self.source, row, table.separator)
            else:
                fields = row.text.split("\t")  # any quotes belong to the label
            complete = len(fields) > max(table.key, table.label)
            if is_comment(row.text) and not (complete and is_number(fields[table.key].strip())):
                continue
            if not complete or (table.separator != "\t" and any(fields[table.width :])):
                raise self.source.error(f"expected id<TAB>name, not {shown(row.text)}", row.line)
            keys.append(fields[table.key].strip())
            labels.append(fields[table.label])
            lines.append(row.line)
        return Keyed(keys, Spans.of(Names.of(labels)), np.array(lines))


def _unquoted(label: str) -> str:
    fields = split(label, BLANKS) if label.startswith('"') else None
    return fields[0] if fields and len(fields) == 1 else label


def _lines(block: Block) -> Spans:
    stops = np.flatnonzero(block.array() == ord("\n"))
    return Spans(block.array(), np.concatenate([[0], stops[:-1] + 1]), stops)


def _plain_keyed(block: Block, key: int) -> Keyed | None:
    """A block in which each line has digits and a name, with a tab between, without a loop."""
    data, starts, stops = _lines(block)
    marks = np.flatnonzero((data == ord("\t")) | (data == ord("\n")))
    at = marks.searchsorted(starts)
    if (marks[at] == stops).any():
        return None
    columns = Spans(data, starts, marks[at]), Spans(data, marks[at] + 1, marks[at + 1])
    ends = columns[key].stops
    digits = ends - columns[key].starts
    if digits.min() == 0 or digits.max() > 18:
        return None
    keys = np.zeros(len(starts), np.int64)
    for place in range(digits.max()):
        digit = np.where(place < digits, data[np.maximum(ends - 1 - place, 0)] - ord("0"), 0)
        if digit.max() > 9:
            return None
        keys += digit.astype(np.int64) * 10**place
    return Keyed(keys, columns[1 - key], block.first + np.arange(block.lines))
