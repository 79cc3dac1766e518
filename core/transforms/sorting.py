"""Sort any number of 64-bit keys within a memory budget."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

import numpy as np

from refmv.kernels.arrays import U64
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace

_SHORTEST_RUN = 1 << 10
_FIRST_RUN = 1 << 21  # short at first, so that small inputs keep every thread busy too
_LONGEST_READ = 1 << 18


@dataclass
class _Run:
    """Sorted keys: those at hand, then `unread` more from byte `position` of the spill file."""

    keys: U64
    position: int = 0
    unread: int = 0

    def refill(self, spill: IO[bytes], count: int) -> None:
        self.keys = np.empty(min(count, self.unread), np.uint64)
        spill.seek(self.position)
        self.keys[:] = np.frombuffer(spill.read(self.keys.nbytes), np.uint64)
        self.position += self.keys.nbytes
        self.unread -= len(self.keys)


def sort_keys(batches: Iterable[U64], workspace: Workspace) -> Iterator[U64]:
    """Ascending batches. Half the budget holds runs being sorted, and half those that wait."""
    room = workspace.memory // 16
    longest = max(room // (workspace.threads + 3), _SHORTEST_RUN)
    runs: list[_Run] = []
    with ExitStack() as stack:
        spill: IO[bytes] | None = None
        for keys in ordered_map(_sorted, _unsorted_runs(batches, longest), workspace.threads):
            room -= len(keys)
            if room >= 0:
                runs.append(_Run(keys))
            else:
                spill = spill or stack.enter_context(workspace.temporary_file())
                runs.append(_Run(np.empty(0, np.uint64), spill.tell(), len(keys)))
                spill.write(keys.data)
            del keys
        read = min(max(longest // max(len(runs), 1), _SHORTEST_RUN // 4), _LONGEST_READ)
        yield from _merge(runs, spill, read)


def _sorted(keys: U64) -> U64:
    keys.sort()
    return keys


def _unsorted_runs(batches: Iterable[U64], longest: int) -> Iterator[U64]:
    run = np.empty(min(_FIRST_RUN, longest), np.uint64)
    filled = total = 0
    for batch in batches:
        while len(batch):
            count = min(len(batch), len(run) - filled)
            run[filled : filled + count], batch = batch[:count], batch[count:]
            filled += count
            if filled == len(run):
                yield run
                total += filled
                run, filled = np.empty(min(max(_FIRST_RUN, total // 8), longest), np.uint64), 0
    if filled:
        yield run[:filled]


def _merge(runs: list[_Run], spill: IO[bytes] | None, read: int) -> Iterator[U64]:
    """Each round takes from every run the keys up to the least that ends a run's next read."""
    done = np.iinfo(np.uint64).max
    heads, tails = np.full((2, len(runs)), done, np.uint64)
    touched: Iterable[int] = range(len(runs))
    while True:
        for index in touched:
            run = runs[index]
            if len(run.keys) == 0 and spill is not None:
                run.refill(spill, read)
            window = run.keys[:read]
            heads[index], tails[index] = (window[0], window[-1]) if len(window) else (done, done)
        bound = tails.min(initial=done)
        if bound == done:
            return
        touched = np.flatnonzero(heads <= bound).tolist()
        parts = []
        for run in (runs[index] for index in touched):
            count = np.searchsorted(run.keys[:read], bound, side="right")
            parts.append(run.keys[:count])
            run.keys = run.keys[count:] if count < len(run.keys) else np.empty(0, np.uint64)
        yield parts[0] if len(parts) == 1 else _sorted(np.concatenate(parts))
