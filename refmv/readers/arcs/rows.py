"""A batch of a table's rows as arcs. This runs in any thread."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.kernels.text.lines import NO_INTEGER
from refmv.readers.arcs.columns import Columns
from refmv.readers.arcs.integers import Integers
from refmv.readers.tables.delimited import Delimited
from refmv.readers.tables.fields import BLANKS
from refmv.readers.tables.numbers import Numbers
from refmv.readers.tables.table import Batch, Column, Lines, Table
from refmv.readers.text import Line
from refmv.runtime.controls import shown
from refmv.runtime.spelling import option

_NAMED, _NO_ARC, _BOTH_WAYS, _LONE = 1, 2, 4, 8


class Piece(NamedTuple):
    """Rows of one kind."""

    ends: Integers | list[Column]
    """Sources and targets. Columns hold names."""
    lines: Lines
    bounds: tuple[int, int] = (0, 0)  # of the integers
    weights: F64 | None = None
    no_arc: bool = False
    both_ways: bool = False


@dataclass
class Entries:
    numbers: Numbers
    comments: Sequence[Line]
    pieces: list[Piece] = field(default_factory=list)
    incomplete: Lines = range(0)  # the lines that lack an end
    widths: dict[int, Line] = field(default_factory=dict)  # the first with so many fields


def integer_piece(ends: list[I64], lines: Lines) -> Piece:
    low, high = min(int(end.min()) for end in ends), max(int(end.max()) for end in ends)
    narrow = np.empty((2, len(lines)), np.uint32 if low >= 0 and high < 2**32 else np.int64)
    narrow[0], narrow[1] = ends
    return Piece(narrow, lines, (low, high))


class ArcRows(NamedTuple):
    table: Table
    columns: Columns
    weighted: bool | None

    def entries(self, batch: Batch) -> Entries:
        entries = Entries(Numbers(self.table.file), batch.comments)
        kinds: Any = 0
        pairs = batch.block is not None and batch.columns[0].text is None  # of integers, all
        pairs = pairs and not self.table.missing  # which may be an integer too
        if not pairs and any(NO_INTEGER in end.integers for end in batch.columns[:2]):
            batch, kinds = self._complete(batch, entries)
        if not len(batch.lines):
            return entries
        others, count, weights = batch.columns[2:], len(self.columns.weights), None
        if count and self.weighted is False:  # only a weight of 0 matters
            values = [Numbers(self.table.file).usual(c, batch.lines) for c in others[:count]]
            kinds = kinds | _NO_ARC * ~np.any(values, axis=0)
        elif count:
            weights = entries.numbers.read(others[0], batch.lines, weights=True)
            if (absent := np.isnan(weights)).any():
                weights = None if absent.all() else np.where(absent, 1, weights)
            kinds = kinds if weights is None or weights.all() else kinds | _NO_ARC * (weights == 0)
        if self.columns.directions:
            kinds = kinds | _BOTH_WAYS * others[count].says("undirected", any_case=True)
        if (widths := batch.widths) is not None and batch.block:
            for width in _distinct(widths):
                line = int(batch.lines[(widths == width).argmax()])
                entries.widths[width] = Line(line, batch.block.line(line))
        for kind in (present := _distinct(kinds)):
            at = np.flatnonzero(kinds == kind) if present[1:] else slice(None)
            rows = batch if isinstance(at, slice) else batch.pick(at)
            piece = Piece(ends := [rows.columns[0], rows.columns[not kind & _LONE]], rows.lines)
            if not kind & _NAMED:
                piece = integer_piece([end.integers for end in ends], rows.lines)
            flags = kind & _NO_ARC > 0, kind & _BOTH_WAYS > 0
            some = None if weights is None else weights[at]
            entries.pieces.append(Piece(*piece[:3], some, *flags))
        return entries

    def _complete(self, batch: Batch, entries: Entries) -> tuple[Batch, Any]:
        """The rows that have both ends, or a node with an empty list, and their kinds."""
        ends, file = batch.columns[:2], self.table.file
        words = [end.integers == NO_INTEGER for end in ends]
        for end, word in zip(ends, words, strict=True):
            if end.reals is not None and (odd := word & ~np.isnan(end.reals)).any():
                message = f"{end.reals[odd][0]} is neither an integer nor a string; convert it"
                raise file.error(message, batch.lines[odd.argmax()])
        no_source, no_target = (end.nulls() for end in ends)
        kinds = (words[0] | (words[1] & ~no_target)) + no_target * np.uint8(_LONE | _NO_ARC)
        if not (lacking := no_source if batch.lists else no_source | no_target).any():
            return batch, kinds
        entries.incomplete = (rows := batch.pick(np.flatnonzero(lacking))).lines
        # A row of a table may have an empty cell. A line that is no such row is a slip.
        if isinstance(self.table, Delimited) and rows.widths is not None and rows.block:
            blanks, texts = self.table.dialect.separator == BLANKS, rows.block.data.split(b"\n")
            short = rows.widths <= (max(self.columns[:2]) if blanks else 1)
            remedy = f"give both, or check {option('separator')} and {option('adjacency', True)}"
            for line in np.asarray(rows.lines)[short]:
                text = texts[line - rows.block.first].decode().strip()
                remark = self.table.header and not blanks and not re.search(r"[\t,;|]|\d \d", text)
                if not remark and text.strip(',;|" '):
                    raise file.error(f"{shown(text)} lacks a source or a target; {remedy}", line)
        return batch.pick(np.flatnonzero(~lacking)), kinds[~lacking]


def _distinct(small: Any) -> list[int]:
    most = int(np.max(small))
    return [most] if np.min(small) == most else np.flatnonzero(np.bincount(small)).tolist()
