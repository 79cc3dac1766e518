"""Arcs that wait, in memory or on disk, until every id is known."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from refmv.readers.text.integers import Integers
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace


class Listed(NamedTuple):
    ends: Integers  # a row of sources and a row of targets
    named: bool = False  # the ends are numbers in a NameTable
    zero_weight: bool = False  # the ends are nodes, but no arc joins them


class ArcSpool:
    def __init__(self, workspace: Workspace) -> None:
        self.count = 0
        self._room = workspace.memory // 4  # whoever sorts the arcs needs the rest
        self._held: list[Listed] = []
        self._spilled: list[tuple[Any, ...]] = []
        self._overflow = Spool(workspace, 0)

    def add(self, listed: Listed) -> None:
        ends = listed.ends
        self.count += 0 if listed.zero_weight else ends.shape[1]
        if ends.nbytes <= self._room:
            self._room -= ends.nbytes
            self._held.append(listed)
            return
        self._spilled.append((self._overflow.size, ends.size, ends.dtype, *listed[1:]))
        self._overflow.write(ends)

    def __iter__(self) -> Iterator[Listed]:
        yield from self._held
        for start, count, kind, *flags in self._spilled:
            yield Listed(self._overflow.read(start, count, kind).reshape(2, -1), *flags)
