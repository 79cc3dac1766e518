"""Arcs that wait, in memory or on disk, until every id is known."""

import weakref
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from refmv.readers.text.integers import Integers
from refmv.runtime.workspace import Workspace


class Listed(NamedTuple):
    ends: Integers  # a row of sources and a row of targets
    named: bool = False  # the ends are numbers in a NameTable
    zero_weight: bool = False  # the ends are nodes, but no arc joins them


class Spool:
    def __init__(self, workspace: Workspace) -> None:
        self.count = 0
        self._workspace = workspace
        self._room = workspace.memory // 4  # whoever sorts the arcs needs the rest
        self._held: list[Listed] = []
        self._spilled: list[tuple[Any, ...]] = []
        self._file: IO[bytes] | None = None

    def add(self, listed: Listed) -> None:
        ends = listed.ends
        self.count += 0 if listed.zero_weight else ends.shape[1]
        if ends.nbytes <= self._room:
            self._room -= ends.nbytes
            self._held.append(listed)
            return
        if self._file is None:
            self._file = self._workspace.temporary_file()
            weakref.finalize(self, self._file.close)
        self._file.write(ends.data)
        self._spilled.append((ends.nbytes, ends.dtype, *listed[1:]))

    def __iter__(self) -> Iterator[Listed]:
        yield from self._held
        if self._file:
            self._file.seek(0)
            for size, dtype, *flags in self._spilled:
                ends = np.frombuffer(bytearray(self._file.read(size)), dtype)
                yield Listed(ends.reshape(2, -1), *flags)
