"""Arcs that wait, in memory or on disk, until every id is known."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from refmv.kernels.arrays import F64
from refmv.readers.text.integers import Integers
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace


class Listed(NamedTuple):
    ends: Integers  # a row of sources and a row of targets
    named: bool = False  # the ends are numbers in a NameTable
    zero_weight: bool = False  # the ends are nodes, but no arc joins them
    both_ways: bool = False
    weights: F64 | None = None


class ArcSpool:
    def __init__(self, workspace: Workspace) -> None:
        self.count = 0
        self._room = workspace.memory // 4  # whoever sorts the arcs needs the rest
        self._held: list[Listed] = []
        self._spilled: list[tuple[Any, ...]] = []
        self._overflow = Spool(workspace, 0)

    def add(self, listed: Listed) -> None:
        ends, *flags, weights = listed
        count = listed.ends.shape[1]
        self.count += 0 if listed.zero_weight else count
        self._room -= listed.ends.nbytes + (0 if weights is None else 8 * count)
        if self._room >= 0:
            self._held.append(listed)
            return
        self._spilled.append((self._overflow.size, count, ends.dtype, flags, weights is not None))
        self._overflow.write(ends)
        if weights is not None:
            self._overflow.write(weights)

    def __iter__(self) -> Iterator[Listed]:
        yield from self._held
        for start, count, kind, flags, weighted in self._spilled:
            ends = self._overflow.read(start, 2 * count, kind).reshape(2, -1)
            weights = self._overflow.read(start + ends.nbytes, count, float) if weighted else None
            yield Listed(ends, *flags)._replace(weights=weights)
