"""A batch of a table's rows as arcs. This runs in any thread."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.kernels.text.lines import NO_INTEGER
from refmv.readers.arcs.columns import Columns
from refmv.readers.arcs.integers import Integers
from refmv.readers.tables.delimited import Delimited
from refmv.readers.tables.fields import BLANKS
from refmv.readers.tables.numbers import Numbers
from refmv.readers.tables.table import Batch, Bools, Column, Table
from refmv.readers.text import Line
from refmv.runtime.controls import shown
from refmv.runtime.spelling import option

_NAMED, _NO_ARC, _BOTH_WAYS, _LONE, _INCOMPLETE = 1, 2, 4, 8, 16


class Piece(NamedTuple):
    """Rows of one kind."""

    ends: Integers | list[Column]
    """Sources and targets. Columns hold names."""
    lines: I64 | range
    bounds: tuple[int, int] = (0, 0)  # of the integers
    weights: F64 | None = None
    no_arc: bool = False
    both_ways: bool = False


@dataclass
class Entries:
    numbers: Numbers
    comments: list[Line]
    pieces: list[Piece] = field(default_factory=list)
    incomplete: I64 | range = range(0)  # the lines that lack an end
    weights: int = 0  # how many rows state one
    widths: dict[int, int] = field(default_factory=dict)  # the first line with so many fields
    more_ids: bool = False  # a third field could be a node too


def integer_piece(ends: list[I64], lines: I64 | range) -> Piece:
    low, high = min(int(end.min()) for end in ends), max(int(end.max()) for end in ends)
    narrow = np.empty((2, len(lines)), np.uint32 if low >= 0 and high < 2**32 else np.int64)
    narrow[0], narrow[1] = ends
    return Piece(narrow, lines, (low, high))


@dataclass(frozen=True)
class ArcRows:
    table: Table
    columns: Columns
    weighted: bool | None
    ragged: bool
    """Whether rows of any width are in order."""

    @property
    def wanted(self) -> list[int]:
        third = not self.ragged and self.table.width > 2 and 2 not in self.columns.used
        return self.columns.used + [2] * third

    def entries(self, batch: Batch) -> Entries:
        entries = Entries(Numbers(self.table.file), [*batch.comments])
        if not len(batch.lines):
            return entries
        source, target, *others = batch.columns
        kinds = np.zeros(len(batch.lines), np.uint8)
        if min(source.integers.min(), target.integers.min()) == NO_INTEGER:
            kinds |= self._kinds_of_ends(batch)
        weights = None
        if count := len(self.columns.weights):
            if self.weighted is False:  # only a weight of 0 matters
                values = [Numbers(self.table.file).usual(c, batch.lines) for c in others[:count]]
                kinds[~np.any(values, axis=0)] |= _NO_ARC
            else:
                weights = entries.numbers.weights(others[0], batch.lines, kinds < _INCOMPLETE)
                absent = np.isnan(weights)
                entries.weights = len(weights) - int(np.count_nonzero(absent))
                weights[absent] = 1
                kinds[weights == 0] |= _NO_ARC
        if self.columns.directions:
            kinds[others[count].says("undirected", any_case=True)] |= _BOTH_WAYS
        if isinstance(self.table, Delimited) and batch.widths is not None and not self.ragged:
            self._note_widths(self.table, batch, kinds, entries)
        alike = kinds.min() == kinds.max()
        for kind in kinds[:1].tolist() if alike else np.flatnonzero(np.bincount(kinds)).tolist():
            at = slice(None) if alike else np.flatnonzero(kinds == kind)
            rows = (
                batch
                if isinstance(at, slice)
                else batch._replace(columns=[source, target]).pick(at)
            )
            if kind & _INCOMPLETE:
                entries.incomplete = np.concatenate([entries.incomplete, rows.lines]).astype(int)
                continue
            ends = [rows.columns[0], rows.columns[not kind & _LONE]]
            piece = Piece(ends, rows.lines)
            if not kind & _NAMED:
                piece = integer_piece([end.integers for end in ends], rows.lines)
            entries.pieces.append(
                piece._replace(
                    weights=weights[at] if weights is not None and entries.weights else None,
                    no_arc=bool(kind & _NO_ARC),
                    both_ways=bool(kind & _BOTH_WAYS),
                )
            )
        return entries

    def _kinds_of_ends(self, batch: Batch) -> np.ndarray:
        ends = batch.columns[:2]
        words = [end.integers == NO_INTEGER for end in ends]
        for end, word in zip(ends, words, strict=True):
            if end.reals is not None and (odd := word & ~np.isnan(end.reals)).any():
                message = f"{end.reals[odd][0]} is neither an integer nor a string; convert it"
                raise self.table.file.error(message, batch.lines[odd.argmax()])
        no_source, no_target = (end.nulls() for end in ends)
        kinds = (words[0] | (words[1] & ~no_target)).view(np.uint8)
        if no_source.any() or no_target.any():
            kinds[no_target] |= _LONE | _NO_ARC
            incomplete = no_source if batch.lists else no_source | no_target
            kinds[incomplete] = _INCOMPLETE
            self._refuse_slips(batch, incomplete)
        return kinds

    def _refuse_slips(self, batch: Batch, incomplete: Bools) -> None:
        """A row of a table may have an empty cell. A line that is no such row is a slip."""
        table = self.table
        if not isinstance(table, Delimited) or batch.widths is None or batch.block is None:
            return
        blanks = table.dialect.separator == BLANKS
        short = batch.widths <= (max(self.columns[:2]) if blanks else 1)
        texts = batch.block.data.split(b"\n")
        for line in np.asarray(batch.lines)[incomplete & short].tolist():
            text = texts[line - batch.block.first].decode().strip()
            remark = table.header and not blanks and not re.search(r"[\t,;|]|\d \d", text)
            if not remark and text.strip(',;|" '):
                remedy = (
                    f"give both, or check {option('separator')} and {option('adjacency', True)}"
                )
                raise table.file.error(f"{shown(text)} lacks a source or a target; {remedy}", line)

    def _note_widths(
        self, table: Delimited, batch: Batch, kinds: np.ndarray, entries: Entries
    ) -> None:
        assert batch.widths is not None and batch.block is not None
        widths = np.where(kinds < _INCOMPLETE, batch.widths, 0) if kinds.any() else batch.widths
        least, most = int(widths.min()), int(widths.max())
        for width in [most] if least == most else np.flatnonzero(np.bincount(widths)).tolist():
            if width:
                entries.widths[width] = int(batch.lines[(widths == width).argmax()])
        if most < 3:
            return
        wanted = self.wanted
        third = batch.columns[wanted.index(2)] if 2 in wanted else None
        third = third or table.parse(batch.block, [0, 1, 2]).columns[2]
        named, whole = kinds & _NAMED > 0, third.integers != NO_INTEGER
        entries.more_ids = bool((whole & (batch.columns[0].integers != NO_INTEGER)).any())
        if len(at := np.flatnonzero(named & ~third.nulls())) and not entries.more_ids:
            data, starts, _ = (cells := third.pick(at)).spans()
            words = np.isnan(Numbers(table.file).usual(cells, at)) | (widths[at] > 3)
            entries.more_ids = bool((words & (data[starts] != ord("{"))).any())
