"""Run the kernels over a store's tiles, on several threads."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.kernels.pages import product
from refmv.kernels.pages.product import TABLE_SIZE, Step, Tiles
from refmv.runtime.threads import together
from refmv.store.store import vector_size

# Python sees Ctrl-C only between kernels, so each thread takes at most this much in one call.
_WORDS_PER_ROUND = 1 << 23
_WORDS_PER_THREAD = 1 << 15  # waking a thread costs about as much as this many

Kernel = Callable[[I64, I64, I64], object]
"""Takes the queue, and a scratch array and totals that are the thread's own."""


class Engine:
    """The working memory of one caller. Threads that share a graph each make their own."""

    def __init__(self, tiles: Tiles, degrees: U32, pulls: bool, threads: int) -> None:
        """With `pulls` it multiplies the stored rows by vectors, otherwise their transpose."""
        self.tiles, self.degrees, self.pulls = tiles, degrees, pulls
        self.rows = tiles.rows
        self.vector_size = vector_size(tiles)
        work = tile_work(tiles)
        self.threads = max(min(threads, int(work[-1]) // _WORDS_PER_THREAD, len(work) - 1), 1)
        marks = np.arange(0, work[-1], _WORDS_PER_ROUND * self.threads)
        self._rounds = list(pairwise(np.unique([*np.searchsorted(work, marks), len(work) - 1])))
        self._scratch = np.empty((self.threads, TABLE_SIZE + (1 << tiles.tile_bits)), np.int64)

    def new_vector(self) -> I64:
        return np.zeros(self.vector_size, np.int64)

    def start(self, step: Step) -> list[int]:
        """A step from the zero vector."""
        return self._finish(step, np.empty(0, np.int64))

    def step(self, step: Step) -> list[int]:
        """One PageRank iteration; gives its change and its dangling mass."""
        if not self.pulls:
            self._push(step.old, self._sums)
            return self._finish(step, self._sums)
        self._fetch_remote(step.old)
        return self._run(
            lambda queue, scratch, totals: product.pull_step(
                self.tiles, queue, scratch, step, totals
            )
        )

    def extrapolate(self, iterates: tuple[I64, I64, I64], limits: tuple[float, float]) -> list[int]:
        return self._run(
            lambda queue, scratch, totals: product.extrapolate(
                self.tiles, queue, scratch, self.degrees, iterates, limits, totals
            )
        )

    def multiply(self, x: F64, scales: tuple[float, float], sums: I64) -> None:
        """The exact product with x, once that is scaled and rounded to integers."""
        tiles, vector = self.tiles, self._vector
        self._run(lambda queue, own, _: product.load_vector(tiles, queue, own, x, scales, vector))
        if self.pulls:
            self._run(lambda queue, own, _: product.pull(tiles, queue, own, vector, sums))
        else:
            self._push(vector, sums)

    def _push(self, vector: I64, sums: I64) -> None:
        tiles, spread = self.tiles, self._spread
        self._run(lambda queue, own, _: product.push(tiles, queue, own, vector, sums, spread))
        self._return_remote(spread)
        self._run(lambda queue, *_: product.collect(tiles, queue, spread, sums))

    def _finish(self, step: Step, sums: I64) -> list[int]:
        return self._run(
            lambda queue, scratch, totals: product.finish_step(
                self.tiles, queue, scratch, step, totals, sums
            )
        )

    def _run(self, kernel: Kernel) -> list[int]:
        """Gives the totals of all threads, as unsigned numbers."""
        totals = np.zeros((self.threads, 16), np.int64)  # wide, so that no cache line is shared
        for bounds in self._rounds:
            self._run_round(kernel, np.array(bounds, np.int64), totals)
        return self._add_up(totals[:, :3].view(np.uint64).sum(axis=0).tolist())

    def _run_round(self, kernel: Kernel, queue: I64, totals: I64) -> None:
        together(lambda thread: kernel(queue, self._scratch[thread], totals[thread]), self.threads)

    @cached_property
    def _vector(self) -> I64:
        return self.new_vector()

    @cached_property
    def _spread(self) -> I64:
        return self.new_vector()

    @cached_property
    def _sums(self) -> I64:
        return np.empty(self.rows, np.int64)

    # An engine that holds only some of the tiles overrides these three.

    def _fetch_remote(self, vector: I64) -> None:
        """Bring in the entries that slots read from other processes."""

    def _return_remote(self, spread: I64) -> None:
        """Hand to other processes what slots added to their entries."""

    def _add_up(self, totals: Sequence[int]) -> list[int]:
        return list(totals)


def tile_work(tiles: Tiles) -> I64:
    """The running total of each tile's words and rows, to which its time is proportional."""
    rows = np.minimum(np.arange(len(tiles.offsets)) << tiles.tile_bits, tiles.rows)
    work: I64 = tiles.offsets - tiles.offsets[0] + rows
    return work
