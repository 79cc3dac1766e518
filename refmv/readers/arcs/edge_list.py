"""The rows of a table of arcs, gathered until its end shows what its ids are."""

import pickle
from collections.abc import Iterator
from functools import partial

import numpy as np

from refmv.kernels.arrays import U32
from refmv.model.name_table import NameTable
from refmv.model.rows import MAX_NODES
from refmv.readers.arcs.columns import Columns
from refmv.readers.arcs.rows import Listed, entries_of
from refmv.readers.files import Named
from refmv.readers.tables.arrays import Typed
from refmv.readers.tables.numbers import Numbers
from refmv.readers.tables.table import Column, Table
from refmv.readers.text import Line
from refmv.runtime.errors import RefmvError
from refmv.runtime.spelling import option, shown
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace

BARE, QUOTED = 1, 2
_BYTES_PER_THREAD = 2**25  # of the budget, for a block and its arrays
_MOST_COMMENTS = 1000
_SLAB_BYTES = 2**25  # an array for each block would leave a hole in the heap beside each


class EdgeList:
    """Rows with two plain integers stay integers. The ids of all others go into `names`."""

    def __init__(self, whole: Named, workspace: Workspace, allowed: range | None) -> None:
        self.whole, self.workspace, self.allowed = whole, workspace, allowed
        self.threads = max(1, min(workspace.threads, workspace.memory // _BYTES_PER_THREAD))
        self.names, self.numbers = NameTable(), Numbers(whole)
        self.typed = self.has_weights = False  # typed names are strings, whatever they look like
        self.spellings = np.zeros(0, np.uint8)  # BARE and QUOTED, once some name is literal
        self.low, self.high = 2**63 - 1, -(2**63)
        self.lines = self.named_lines = self.arcs = self.undirected_arcs = 0
        self.widths: dict[int, Line] = {}  # of the last part
        self.comments: list[tuple[Named, Line]] = []
        self.incomplete: list[tuple[Named, int, int]] = []  # a first line, and a count
        self._held: list[tuple[Named, Listed | tuple[int, int]]] = []
        self._room, self._overflow = workspace.memory // 8, Spool(workspace, 0)
        self._slab = np.empty(0, np.uint8)

    def read(self, table: Table, columns: Columns, weighted: bool | None) -> None:
        """Add a table, or a part of one."""
        self.typed, self.widths, file = isinstance(table, Typed), {}, table.file
        work = partial(entries_of, table, columns, weighted)
        for found, numbers, comments, lines, widths in table.map(work, columns.used, self.threads):
            self.comments += ((file, c) for c in comments[: _MOST_COMMENTS - len(self.comments)])
            self.incomplete += ((file, line, len(lines)) for line in lines[:1])
            self.widths = widths | self.widths
            self.numbers.include(numbers)
            for listed in found:
                self.add(file, listed)

    def add(self, file: Named, listed: Listed) -> None:
        ends, lines, weights, ways, named = listed
        if named:
            listed = listed._replace(ends=np.stack([*map(self._number, ends)]))
            self.named_lines += len(lines)
        else:
            self.low, self.high = min(self.low, int(ends.min())), max(self.high, int(ends.max()))
            ids = self.allowed
            if ids is not None and not (self.low in ids and self.high in ids):
                row, end = np.argwhere(((ends < ids.start) | (ends >= ids.stop)).T)[0]
                raise file.error(f"'{ends[end, row]}' {self.not_allowed}", lines[row])
            listed = listed._replace(lines=range(0))  # only a message about a name needs them
        self.lines += len(lines)
        self.arcs += len(lines) if ways is None else int(np.count_nonzero(ways))
        self.undirected_arcs += int(np.count_nonzero(ways == 2))
        self.has_weights |= weights is not None
        self._room -= sum(getattr(field, "nbytes", 0) for field in listed)
        if self._room < 0:
            self._held.append((file, (self._overflow.size, len(spilled := pickle.dumps(listed)))))
            self._overflow.write(spilled)
        else:
            self._held.append((file, listed._replace(ends=self._in_slab(listed.ends))))

    def _in_slab(self, ends: np.ndarray) -> np.ndarray:
        if (size := ends.nbytes) > len(self._slab):
            self._slab = np.empty(max(size, min(8 * self.lines, _SLAB_BYTES)), np.uint8)
        kept, self._slab = self._slab[:size].view(ends.dtype).reshape(2, -1), self._slab[size:]
        kept[:] = ends
        return kept

    def __iter__(self) -> Iterator[Listed]:
        read = self._overflow.read
        for _, held in self._held:
            yield held if isinstance(held, Listed) else pickle.loads(read(*held, np.uint8).data)

    @property
    def not_allowed(self) -> str:
        ids, remedy = self.allowed or range(0), f"the declared size or {option('nodes')}"
        return f"is not an id from {ids.start} to {ids.stop - 1}; correct it, or {remedy}"

    def check_count(self, nodes: int) -> int:
        if nodes > MAX_NODES:
            raise self.whole.error(f"more than the limit of {MAX_NODES:,} nodes; split the graph")
        return nodes

    def first_use(self, name: int) -> tuple[Named, int]:
        named = (pair for pair in zip(self._held, self, strict=True) if pair[1].named)
        (file, _), listed = next(pair for pair in named if name in pair[1].ends)
        return file, listed.lines[(listed.ends == name).any(axis=0).argmax()]

    def of_name(self, name: int, fault: str) -> RefmvError:
        file, line = self.first_use(name)
        return file.error(f"{shown(self.names.names()[name])} {fault}", line)

    def is_literal(self, name: int) -> bool:
        return self.typed or (len(self.spellings) > 0 and self.spellings[name] == QUOTED)

    def _number(self, column: Column) -> U32:
        known, numbers = len(self.names), self.names.add_spans(*column.spans())
        count = self.check_count(len(self.names))
        if column.literal is not None or len(self.spellings):
            old = self.spellings if len(self.spellings) else np.full(known, BARE, np.uint8)
            self.spellings = old if count <= len(old) else np.pad(old, (0, count))
            literal = np.zeros(len(numbers), bool) if column.literal is None else column.literal
            self.spellings[numbers[literal]] |= QUOTED
            self.spellings[numbers[~literal]] |= BARE
        return numbers
