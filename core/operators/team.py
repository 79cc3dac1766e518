"""Threads that take units of work from one queue, each with scratch memory of its own."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, aligned_zeros
from refmv.kernels.operators.tiles import TOTALS
from refmv.runtime.threads import together

# Python sees Ctrl-C only between kernels, so each thread takes at most this much in one call.
_WORK_PER_ROUND = 1 << 24
WORK_PER_THREAD = 1 << 16  # waking a thread costs about as much as this much

Span = tuple[int, int]


class Team:
    def __init__(self, work: I64, threads: int, scratch_size: int) -> None:
        """`work` is the running total of each unit's cost, in words read."""
        self.units = len(work) - 1
        self._work, self._scratch_size = work, scratch_size
        self._threads = max(min(threads, int(work[-1]) // WORK_PER_THREAD, self.units), 1)
        self._queue = aligned_zeros(8)
        self._rounds = self._in_rounds(0, self.units)

    def narrow(self, part: int, parts: int) -> None:
        """From now on, do only this share of the work."""
        self._rounds = self._in_rounds(*even_bounds(self._work, parts)[part : part + 2].tolist())

    def run(
        self, kernel: Callable[..., object], *arguments: Any, spans: Iterable[Span] | None = None
    ) -> list[int]:
        """Calls kernel(queue, scratch, *arguments). Gives the queue's totals, without a sign."""
        queue, scratch = self._queue, self._scratch
        queue.fill(0)
        rounds = self._rounds if spans is None else (r for s in spans for r in self._in_rounds(*s))
        for queue[0], queue[1], threads in rounds:
            if threads == 1:
                kernel(queue, scratch[0], *arguments)
            else:
                together(lambda thread: kernel(queue, scratch[thread], *arguments), threads)
        return [total & (1 << 64) - 1 for total in queue.tolist()[TOTALS : TOTALS + 3]]

    def _in_rounds(self, first: int, stop: int) -> list[tuple[int, int, int]]:
        low, high = int(self._work[first]), int(self._work[stop])
        threads = max(min(self._threads, (high - low) // WORK_PER_THREAD), 1)
        marks = range(low, high, _WORK_PER_ROUND * threads)[1:]
        inner = np.searchsorted(self._work, marks).tolist() if marks else []
        return [(a, b, threads) for a, b in pairwise([first, *inner, stop]) if a < b]

    @cached_property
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
