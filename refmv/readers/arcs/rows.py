"""A batch of a table's rows as arcs. This runs in any thread."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.kernels.text.lines import NO_INTEGER
from refmv.readers.arcs.columns import Columns
from refmv.readers.tables.delimited import BLANKS, Delimited
from refmv.readers.tables.numbers import Numbers
from refmv.readers.tables.table import Batch, Lines, Table
from refmv.readers.text import Line
from refmv.runtime.spelling import option, shown

_NAMED, _LONE = 1, 2  # a lone node has an empty list, and stands at both ends


class Listed(NamedTuple):
    """Rows whose ends are all integers, or else all `named`."""

    ends: Any  # sources and targets; names come as columns, and are kept as their numbers
    lines: Lines
    weights: F64 | None = None
    ways: Any = None  # for each row: 0 if it only names nodes, 2 if undirected; None if all are 1
    named: bool = False


class Entries(NamedTuple):
    listed: list[Listed]
    numbers: Numbers
    comments: Sequence[Line]
    incomplete: Lines
    widths: dict[int, Line]  # the first line with each number of fields


def narrowed(ends: Sequence[I64]) -> Any:
    fits = all(int(end.view(np.uint64).max()) < 2**32 for end in ends)
    return np.array(ends, np.uint32 if fits else np.int64)


def entries_of(table: Table, columns: Columns, weighted: bool | None, batch: Batch) -> Entries:
    named, lone, incomplete = np.zeros((), bool), np.zeros((), bool), range(0)
    pairs = batch.block and batch.columns[0].text is None and not table.missing  # of integers
    if not pairs and any(NO_INTEGER in end.integers for end in batch.columns[:2]):
        batch, incomplete = _complete(table, columns, batch)
        lone = batch.columns[1].nulls()
        sources, targets = (end.integers == NO_INTEGER for end in batch.columns[:2])
        named = sources | (targets & ~lone)
    entries = Entries([], Numbers(table.file), batch.comments, incomplete, {})
    if not len(batch.lines):
        return entries
    others, count, weights, ways = batch.columns[2:], len(columns.weights), None, ~lone
    if count and weighted is False:  # only a weight of 0 matters
        values = [Numbers(table.file).usual(column, batch.lines) for column in others[:count]]
        ways = ways & np.any(values, axis=0)
    elif count:
        remedy = f", or see {option('missing')}, {option('columns')}, {option('weighted', False)}"
        weights = entries.numbers.read(others[0], batch.lines, True, remedy)
        ways, absent = ways & (weights != 0), np.isnan(weights)
        weights = None if absent.all() else np.where(absent, 1, weights)
    if columns.directions:
        ways = ways.astype(np.uint8) << others[count].says("undirected", any_case=True)
    if (widths := batch.widths) is not None and batch.block:
        for width in _distinct(widths):
            line = int(batch.lines[(widths == width).argmax()])
            entries.widths[width] = Line(line, batch.block.line(line))
    kinds = named * np.uint8(_NAMED) | lone * np.uint8(_LONE)
    for kind in (present := _distinct(kinds)):
        at = np.flatnonzero(kinds == kind) if present[1:] else slice(None)
        rows = batch if isinstance(at, slice) else batch.pick(at)
        ends = [rows.columns[0], rows.columns[0 if kind & _LONE else 1]]
        given = ends if kind & _NAMED else narrowed([end.integers for end in ends])
        more = None if weights is None else weights[at], None if np.all(ways == 1) else ways[at]
        entries.listed.append(Listed(given, rows.lines, *more, named=kind & _NAMED > 0))
    entries.listed.sort(key=lambda listed: listed.lines[0])
    return entries


def _complete(table: Table, columns: Columns, batch: Batch) -> tuple[Batch, Any]:
    """The rows that have both ends, or a node with an empty list, and the lines of the others."""
    for integers, _, _, reals in batch.columns[:2]:
        if reals is not None and (odd := (integers == NO_INTEGER) & ~np.isnan(reals)).any():
            message = f"{reals[odd][0]} is neither an integer nor a string; convert it"
            raise table.file.error(message, batch.lines[odd.argmax()])
    if not (lacking := batch.columns[0].nulls() | batch.columns[not batch.lists].nulls()).any():
        return batch, range(0)
    rows = batch.pick(np.flatnonzero(lacking))
    # A row of a table may have an empty cell. A line that is no such row is a slip.
    if isinstance(table, Delimited) and rows.widths is not None and rows.block:
        blanks, texts = table.dialect.separator == BLANKS, rows.block.data.split(b"\n")
        remedy = f"give both, or check {option('separator')} and {option('adjacency', True)}"
        for line in np.asarray(rows.lines)[rows.widths <= (max(columns[:2]) if blanks else 1)]:
            text = texts[line - rows.block.first].decode().strip()
            remark = table.header and not blanks and not re.search(r"[\t,;|]|\d \d", text)
            if not remark and text.strip(',;|" '):
                raise table.file.error(f"{shown(text)} lacks a source or a target; {remedy}", line)
    return batch.pick(np.flatnonzero(~lacking)), rows.lines


def _distinct(small: Any) -> list[int]:
    most = int(np.max(small))
    return [most] if np.min(small) == most else np.flatnonzero(np.bincount(small)).tolist()
