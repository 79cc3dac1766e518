"""Sort any number of keys below 2^63 within a memory budget.

Keys are dealt into buckets by their high bits, and each bucket is then sorted once, on any thread.
A bucket that is too large is dealt again. Equal keys keep their order, so their weights add up in
the same order under any budget.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U64
from refmv.kernels.transforms.keys import count_keys, deal_keys, merge_repeats
from refmv.runtime.resources import return_freed_memory
from refmv.runtime.spool import Spool
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace

_SHORTEST_RUN = 1 << 10
_FIRST_RUN = 1 << 20  # short at first, so that small inputs keep every thread busy too
_SORTED_AT_ONCE = 1 << 17
_NO_WEIGHTS = np.empty(0)


class Keys(NamedTuple):
    keys: U64
    weights: F64 = _NO_WEIGHTS
    repeats: tuple[int, int] = (0, 0)
    """Keys that were merged into others: all, and those whose high half is not the greater."""


class _Run:
    """Keys in the order of their buckets, in memory or else in a spool."""

    def __init__(self, dealt: Keys, starts: I64, spool: Spool | None) -> None:
        self.starts, self._spool = starts, spool
        self._weighted = len(dealt.weights) > 0
        if spool is None:
            self._held = dealt
        else:
            self._at = spool.size
            spool.write(dealt.keys)
            spool.write(dealt.weights)

    def read(self, start: int, stop: int) -> Keys:
        if self._spool is None:
            return Keys(self._held.keys[start:stop], self._held.weights[start:stop])
        at, count = self._at + 8 * start, stop - start
        weights = self._spool.read(at + 8 * int(self.starts[-1]), count * self._weighted, "f8")
        return Keys(self._spool.read(at, count, np.uint64), weights)


def sort_keys(batches: Iterable[Keys], bounds: range, workspace: Workspace) -> Iterator[Keys]:
    """Ascending batches of distinct keys. Half the budget is for work, and half for what waits."""
    longest = max(workspace.memory // 64 // (workspace.threads + 3), _SHORTEST_RUN)
    groups = _groups(batches, bounds, longest, workspace.memory // 2, workspace)
    return ordered_map(_sorted, groups, workspace.threads)


def _groups(
    batches: Iterable[Keys], bounds: range, longest: int, room: int, workspace: Workspace
) -> Iterator[list[Keys]]:
    """Unsorted groups, each of which holds only keys below those of the next."""
    bucket_bits = min(max(longest.bit_length() - 8, 4), 11)
    shift = max((bounds.stop - bounds.start).bit_length() - bucket_bits, 0)

    def deal(parts: list[Keys]) -> tuple[Keys, I64]:
        starts = np.zeros((1 << bucket_bits) + 1, np.int64)
        for part in parts:
            count_keys(part.keys, bounds.start, shift, starts[1:])
        places, weighted = np.cumsum(starts, out=starts).copy(), len(parts[0].weights) > 0
        dealt = Keys(np.empty(starts[-1], np.uint64), np.empty(starts[-1] * weighted))
        for part in parts:
            deal_keys(*part[:2], bounds.start, shift, *dealt[:2], places)
        return dealt, starts

    runs, spool = [], Spool(workspace, 0)
    for dealt, starts in ordered_map(deal, _in_runs(batches, longest), workspace.threads):
        room -= dealt.keys.nbytes + dealt.weights.nbytes
        runs.append(_Run(dealt, starts, spool if room < 0 else None))
        del dealt
    if len(runs) > 1:
        return_freed_memory()  # what was in flight has left holes between the runs

    def parts(low: int, high: int) -> Iterator[Keys]:
        spans = ((run, int(run.starts[low]), int(run.starts[high])) for run in runs)
        return (run.read(start, stop) for run, start, stop in spans if stop > start)

    starts, low = sum((run.starts for run in runs), np.zeros(1, np.int64)), 0
    while starts[low] < starts[-1]:
        limit = starts[low] + min(longest, _SORTED_AT_ONCE)
        high = max(int(starts.searchsorted(limit, "right")) - 1, low + 1)
        if starts[high] - starts[low] > longest:
            ends = [(int(part.keys.min()), int(part.keys.max())) for part in parts(low, high)]
            inner = range(min(ends)[0], max(last for _, last in ends) + 1)
            if len(inner) == 1:
                yield [_merged(parts(low, high))]
            else:
                yield from _groups(parts(low, high), inner, longest, 0, workspace)
        elif starts[high] > starts[low]:
            yield list(parts(low, high))
        low = high


def _in_runs(batches: Iterable[Keys], longest: int) -> Iterator[list[Keys]]:
    held: list[Keys] = []
    count, total, size = 0, 0, min(_FIRST_RUN, longest)
    for keys, weights, _ in batches:
        while len(keys):
            taken = min(len(keys), size - count)
            held.append(Keys(keys[:taken], weights[:taken]))
            keys, weights, count = keys[taken:], weights[taken:], count + taken
            if count == size:
                yield held
                held, count, total = [], 0, total + count
                size = min(max(_FIRST_RUN, total // 32), longest)
    if held:
        yield held


def _merged(equal: Iterator[Keys]) -> Keys:
    total = Keys(np.empty(0, np.uint64))
    for part in equal:
        total = _sorted([total, part])
    return total


def _sorted(parts: list[Keys]) -> Keys:
    keys, weights = (np.concatenate([part[k] for part in parts]) for k in (0, 1))
    before, lower_before = map(sum, zip(*(part.repeats for part in parts), strict=True))
    if len(weights):
        order = keys.argsort()
        keys = keys[order]
        if (new := np.diff(keys, prepend=keys[0]) > 0).sum() < len(keys) - 1:
            order = np.sort(new.cumsum() << 32 | order) & 0xFFFFFFFF  # faster than a stable sort
        weights = weights[order]
    else:
        keys.sort()
    count, lower = merge_repeats(keys, weights)
    return Keys(keys[:count], weights[:count], (before + len(keys) - count, lower_before + lower))
