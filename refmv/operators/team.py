"""Threads that share out units of work, each with scratch memory of its own."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, aligned_zeros
from refmv.kernels.operators.tiles import NEXT, STOP, TOTALS
from refmv.runtime.lazy import lazy
from refmv.runtime.threads import together

# Python sees Ctrl-C only between kernels, so each thread takes at most this much in one call.
_WORK_PER_ROUND = 1 << 25
WORK_PER_THREAD = 1 << 17  # less would not repay waking it
_QUEUE_SIZE = 16  # words; processors fetch cache lines in pairs
_MOST_HELPED = 3  # other queues; each costs a call, and calls start one at a time

Span = tuple[int, int]


class Team:
    """Each thread starts on the same stretch of units in every call, and then helps others.

    What it wrote in one iteration is so in its own cache for the next.
    """

    def __init__(self, work: I64, threads: int, scratch_size: int) -> None:
        """`work` is the running total of each unit's cost, in words read."""
        self.units = len(work) - 1
        self._work, self._scratch_size = work, scratch_size
        self._threads = max(min(threads, int(work[-1]) // WORK_PER_THREAD, self.units), 1)
        self._queues = aligned_zeros(self._threads * _QUEUE_SIZE).reshape(self._threads, -1)
        self._rounds = self._in_rounds(0, self.units)

    @property
    def costs(self) -> I64:
        return np.diff(self._work)

    def narrow(self, part: int, parts: int) -> None:
        """From now on, do only this share of the work."""
        self._rounds = self._in_rounds(*even_bounds(self._work, parts)[part : part + 2].tolist())

    def run(
        self, kernel: Callable[..., object], *arguments: Any, spans: Iterable[Span] | None = None
    ) -> list[int]:
        """Calls kernel(queue, scratch, *arguments). Gives the queues' totals, without a sign."""
        queues, scratch = self._queues, self._scratch
        totals = queues[:, TOTALS : TOTALS + 3].view(np.uint64)
        totals.fill(0)

        def work(thread: int) -> None:
            for turn in range(min(threads, 1 + _MOST_HELPED)):
                queue = queues[(thread + turn) % threads]
                if queue[NEXT] < queue[STOP]:
                    kernel(queue, scratch[thread], *arguments)

        rounds = self._rounds if spans is None else (r for s in spans for r in self._in_rounds(*s))
        for stretches in rounds:
            threads = len(stretches)
            queues[:threads, NEXT : STOP + 1] = stretches
            together(work, threads)
        found: list[int] = totals.sum(axis=0).tolist()
        return found

    def _in_rounds(self, first: int, stop: int) -> list[list[Span]]:
        """For each round, a stretch of about equal work for each thread."""
        work = self._work[first : stop + 1] - self._work[first]
        threads = max(min(self._threads, int(work[-1]) // WORK_PER_THREAD), 1)
        count = threads * (int(work[-1]) // (_WORK_PER_ROUND * threads) + 1)
        stretches = list(pairwise((even_bounds(work, count) + first).tolist()))
        return [stretches[start : start + threads] for start in range(0, count, threads)]

    @lazy
    def _scratch(self) -> list[I64]:
        return [aligned_zeros(self._scratch_size) for _ in range(self._threads)]


def even_bounds(work: I64, parts: int) -> I64:
    """The units at which shares of about equal work start, and the end."""
    starts = np.searchsorted(work, np.arange(parts) * work[-1] // parts)
    return np.append(starts, len(work) - 1)


def spans_of(chosen: Any) -> list[Span]:
    """The runs of true entries."""
    edges = np.flatnonzero(np.diff(chosen.astype(bool), prepend=False, append=False)).tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))
