"""The Boolean product, from rows without references: these may subtract, and OR has no inverse."""

from collections.abc import Iterator

import numpy as np

from refmv.kernels.arrays import I32, I64, U64, read_only
from refmv.kernels.rankings.reach import GROUP_BITS, UNIT_BITS, list_groups, or_rows
from refmv.model.direction import Direction
from refmv.operators.team import Team
from refmv.store.adjacency import Columns
from refmv.store.links import Links

_MOST_READS = 127  # a group that reads more others is never skipped
_NO_GROUPS = np.empty((0, 0), np.int32), np.empty(0, np.int32)


class ListedRows:
    """In the store's order, and made once for it. IN_LINKS give a node its predecessors' OR."""

    def __init__(self, links: Links, direction: Direction) -> None:
        self._links, self._way = links, links.stored(direction)
        self._rows = links.derived(("listed", self._way), lambda: Columns.of(links, direction)[:2])
        starts = self._starts(GROUP_BITS + UNIT_BITS)
        self._team = Team(4 * (self._rows[0][starts] + starts), links.workspace.threads, 0)

    def __call__(self, bits: U64, out: U64, level: int = 0, *groups: I32) -> None:
        given, found = (array.reshape(-1).view(np.int64) for array in (bits, out))
        arguments = read_only(given), bits.shape[1], found, level, *(groups or _NO_GROUPS)
        self._team.run(or_rows, *self._rows, *arguments)

    def levels(self, sources: I64, bits: U64, out: U64) -> Iterator[int]:
        """Search from each source with a bit of its own, in two arrays of zeros. Yields levels."""
        numbers = np.arange(len(sources), dtype=np.uint64)
        np.bitwise_or.at(bits, (sources, numbers // 64), np.uint64(1) << numbers % 64)
        reads = self._links.derived(("reads", self._way), self._reads)
        changed = np.full(len(reads), -1, np.int32)
        changed[sources >> GROUP_BITS] = level = 0
        while changed.max() == level:
            yield level
            level += 1
            self(bits, out, level, reads, changed)
            bits, out = out, bits

    def _reads(self) -> I32:
        indptr = self._rows[0][self._starts(GROUP_BITS)]
        reads = np.zeros((len(indptr) - 1, 1 + _MOST_READS), np.int32)
        list_groups(indptr, self._rows[1], np.zeros(len(reads), np.int32), reads)
        return reads

    def _starts(self, bits: int) -> I64:
        return np.append(np.arange(0, self._links.nodes, 1 << bits), self._links.nodes)
