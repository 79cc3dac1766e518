"""The rows of a table of arcs, gathered until its end shows what its ids are."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.model.name_table import NameTable
from refmv.model.rows import MAX_NODES
from refmv.readers.arcs.integers import Integers
from refmv.readers.arcs.rows import ArcRows, Piece
from refmv.readers.files import Named
from refmv.readers.tables.arrays import Typed
from refmv.readers.tables.numbers import Numbers
from refmv.readers.tables.table import Column
from refmv.readers.text import Line
from refmv.runtime.controls import shown
from refmv.runtime.errors import RefmvError
from refmv.runtime.spelling import option
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace

BARE, QUOTED = 1, 2
TOO_MANY_NODES = f"more than the limit of {MAX_NODES:,} nodes; split the graph"

_BYTES_PER_THREAD = 2**24  # a block and its arrays
_LINES_IN_A_PART = 2**40
_MOST_COMMENTS = 1000


class Listed(NamedTuple):
    ends: Integers  # a row of sources and a row of targets
    named: bool = False  # the ends are numbers in a NameTable
    no_arc: bool = False  # the ends are nodes, but no arc joins them
    both_ways: bool = False
    weights: F64 | None = None


class EdgeList:
    """Rows with two plain integers stay integers. The ids of all others go into `names`.

    A place is a line together with its part, so that a message can name both.
    """

    def __init__(self, whole: Named, workspace: Workspace, allowed: range | None) -> None:
        self.whole, self.workspace, self.allowed = whole, workspace, allowed
        self.threads = max(1, min(workspace.threads, workspace.memory // _BYTES_PER_THREAD))
        self.names = NameTable()
        self.typed = False
        """Whether the names are strings by their type."""
        self.spellings = np.zeros(0, np.uint8)
        """BARE and QUOTED for each name, from the first literal one on."""
        self.low, self.high = 2**63, -(2**63)
        self.integer_lines = self.named_lines = self.arcs = self.undirected_arcs = 0
        self.has_weights = False
        self.widths: dict[int, Line] = {}  # the first with so many fields, in the last part
        self.comments: list[Line] = []
        self.first_arc: tuple[int, str, str] | None = None
        self._parts = [whole]
        self._first_lines: list[I64] = []
        self._numbers = Numbers(whole)
        self._incomplete = self._first_incomplete = 0
        self._room = workspace.memory // 4  # whoever sorts the arcs needs the rest
        self._held: list[Listed] = []
        self._spilled: list[tuple[Any, ...]] = []
        self._overflow = Spool(workspace, 0)

    @property
    def lines(self) -> int:
        return self.integer_lines + self.named_lines

    def read(self, rows: ArcRows) -> None:
        """Add a table, or a part of one."""
        self._parts.append(rows.table.file)
        self.typed, self.widths = isinstance(rows.table, Typed), {}
        for entries in rows.table.map(rows.entries, rows.columns.used, self.threads):
            comments = entries.comments[: _MOST_COMMENTS - len(self.comments)]
            self.comments += (Line(self._place(line), text) for line, text in comments)
            if len(entries.incomplete) and not self._incomplete:
                self._first_incomplete = self._place(min(entries.incomplete))
            self._incomplete += len(entries.incomplete)
            self.widths = entries.widths | self.widths
            self._numbers.include(entries.numbers)
            for piece in entries.pieces:
                self.add(piece)

    def finish(self, expected: bool) -> None:
        """Rows that lack an end may be `expected`."""
        self._numbers.check_marks()
        if self._incomplete and not self.lines:
            remedy = f"check {option('columns')} and {option('separator')}"
            message = f"no row has both a source and a target; {remedy}"
            raise self.error(message, self._first_incomplete)
        if self._incomplete and not expected:
            rows = "row that lacks" if self._incomplete == 1 else "rows, from here on, that lack"
            part, line = divmod(self._first_incomplete, _LINES_IN_A_PART)
            self._parts[part].warn(
                f"left out {self._incomplete:,} {rows} a source or a target", line
            )

    def first_line(self, name: int) -> int:
        """The place where a name first occurs."""
        return int(np.concatenate(self._first_lines)[name])

    def is_literal(self, name: int) -> bool:
        return self.typed or (len(self.spellings) > 0 and self.spellings[name] == QUOTED)

    def error(self, message: str, place: int) -> RefmvError:
        return self._parts[place // _LINES_IN_A_PART].error(message, place % _LINES_IN_A_PART)

    def of_name(self, name: int, fault: str) -> RefmvError:
        return self.error(f"{shown(self.names.names()[name])} {fault}", self.first_line(name))

    def not_allowed(self, node: str, place: int) -> RefmvError:
        allowed = self.allowed
        assert allowed is not None
        remedy = f"correct it, or the declared size or {option('nodes')}"
        message = f"{shown(node)} is not an id from {allowed.start} to {allowed.stop - 1}; {remedy}"
        return self.error(message, place)

    def add(self, piece: Piece) -> None:
        ends, lines, (low, high), weights, no_arc, both_ways = piece
        named, allowed = isinstance(ends, list), self.allowed
        if isinstance(ends, list):
            ends = np.stack([self._number(column, lines) for column in ends])
            self.named_lines += len(lines)
        elif allowed is not None and not (low in allowed and high in allowed):
            flat = ends.T.ravel().astype(np.int64)
            at = int(((flat < allowed.start) | (flat >= allowed.stop)).argmax())
            raise self.not_allowed(str(flat[at]), self._place(lines[at // 2]))
        else:
            self.low, self.high = min(self.low, low), max(self.high, high)
            self.integer_lines += len(lines)
        self.has_weights |= weights is not None
        self._room -= ends.nbytes + (0 if weights is None else weights.nbytes)
        if self._room >= 0:
            self._held.append(Listed(ends, named, no_arc, both_ways, weights))
        else:
            shape = self._overflow.size, len(lines), ends.dtype, weights is not None
            self._spilled.append((*shape, named, no_arc, both_ways))
            self._overflow.write(ends)
            self._overflow.write(b"" if weights is None else weights)
        if not no_arc:
            self.arcs += len(lines)
            self.undirected_arcs += both_ways * len(lines)
            if self.first_arc is None or self._place(lines[0]) < self.first_arc[0]:
                u, v = (self.names.names()[k] if named else str(k) for k in ends[:, 0].tolist())
                self.first_arc = self._place(lines[0]), u, v

    def __iter__(self) -> Iterator[Listed]:
        yield from self._held
        for start, count, kind, weighted, *flags in self._spilled:
            ends = self._overflow.read(start, 2 * count, kind).reshape(2, -1)
            weights = self._overflow.read(start + ends.nbytes, count, float) if weighted else None
            yield Listed(ends, *flags)._replace(weights=weights)

    def _place(self, line: int) -> int:
        return (len(self._parts) - 1) * _LINES_IN_A_PART + int(line)

    def _number(self, column: Column, lines: I64 | range) -> U32:
        known = len(self.names)
        numbers = self.names.add_spans(*column.spans())
        if (count := len(self.names)) > MAX_NODES:
            raise self.whole.error(TOO_MANY_NODES)
        if count > known:
            # New names get rising numbers, so each first occurs where the maximum reaches it.
            new = np.arange(known, count, dtype=np.uint32)
            at = np.maximum.accumulate(numbers).searchsorted(new)
            found = lines.start + at if isinstance(lines, range) else lines[at]
            self._first_lines.append(self._place(0) + found)
        if column.literal is not None or len(self.spellings):
            if not len(self.spellings):
                self.spellings = np.full(known, BARE, np.uint8)
            if count > len(self.spellings):
                self.spellings = np.concatenate([self.spellings, np.zeros(count, np.uint8)])
            literal = np.zeros(len(numbers), bool) if column.literal is None else column.literal
            self.spellings[numbers[literal]] |= QUOTED
            self.spellings[numbers[~literal]] |= BARE
        return numbers
