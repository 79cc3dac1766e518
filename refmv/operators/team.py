"""Threads that share out units of work, each with scratch memory of its own."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, aligned_zeros
from refmv.kernels.compiler.recording import QUEUE_SIZE, RECORD_SIZE
from refmv.kernels.operators.tiles import NEXT, STOP, TOTALS
from refmv.operators.crew import share

# Python sees Ctrl-C only between kernels, so each thread takes at most this much in one call.
_WORK_PER_ROUND = 1 << 24
WORK_PER_THREAD = 1 << 13  # less would not repay the handing over

Span = tuple[int, int]


class Team:
    def __init__(self, work: I64, threads: int, scratch_size: int) -> None:
        """`work` is the running total of each unit's cost, in words read."""
        self.units = len(work) - 1
        self._work, self._scratch_size = work, scratch_size
        self._threads = max(min(threads, int(work[-1]) // WORK_PER_THREAD, self.units), 1)
        self._record = aligned_zeros(QUEUE_SIZE + RECORD_SIZE)
        self._queue = self._record[:QUEUE_SIZE]
        self._words = self._record.view(np.uint64).data  # quicker to index than an array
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
        """Calls kernel(queue, scratch, *arguments). Gives the queue's totals, without a sign."""
        queue, words, scratch = self._queue, self._words, self._scratch[0]
        words[TOTALS] = words[TOTALS + 1] = words[TOTALS + 2] = 0
        rounds = self._rounds if spans is None else (r for s in spans for r in self._in_rounds(*s))
        for first, stop, threads in rounds:
            words[NEXT], words[STOP], words[QUEUE_SIZE] = first, stop, 0
            kernel(queue if threads == 1 else self._record, scratch, *arguments)
            # With NUMBA_DISABLE_JIT a kernel records nothing, and has done the work instead.
            if words[QUEUE_SIZE] and not share(self._record, *self._addresses, threads):
                words[NEXT] = first
                kernel(queue, scratch, *arguments)  # to raise the error, which only Python can
                raise AssertionError(f"{kernel} failed, and did not when it ran again")
        return words[TOTALS : TOTALS + 3].tolist()

    def _in_rounds(self, first: int, stop: int) -> list[tuple[int, int, int]]:
        low, high = int(self._work[first]), int(self._work[stop])
        threads = max(min(self._threads, (high - low) // WORK_PER_THREAD), 1)
        marks = range(low, high, _WORK_PER_ROUND * threads)[1:]
        inner = np.searchsorted(self._work, marks).tolist() if marks else []
        return [(a, b, threads) for a, b in pairwise([first, *inner, stop]) if a < b]

    @cached_property
    def _scratch(self) -> list[I64]:
        lines = aligned_zeros(self._threads * (self._scratch_size + 7 & -8))
        return list(lines.reshape(self._threads, -1)[:, : self._scratch_size])

    @cached_property
    def _addresses(self) -> tuple[int, int]:
        first, second = (memory.ctypes.data for memory in self._scratch[:2])
        return first, second - first


def even_bounds(work: I64, parts: int) -> I64:
    """The units at which shares of about equal work start, and the end."""
    starts = np.searchsorted(work, np.arange(parts) * work[-1] // parts)
    return np.append(starts, len(work) - 1)


def spans_of(chosen: Any) -> list[Span]:
    """The runs of true entries."""
    edges = np.flatnonzero(np.diff(chosen.astype(bool), prepend=False, append=False)).tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))
