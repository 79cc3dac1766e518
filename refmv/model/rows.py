"""Rows of a 0/1 matrix as runs of columns: the form in which every stage passes a graph on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from refmv.kernels.arrays import F64, I32, I64, U32
from refmv.kernels.rows import next_arcs, row_columns, row_lengths

MAX_NODES = 2**31 - 1


@dataclass(frozen=True)
class Rows:
    """Consecutive rows, starting with row `first`.

    Row `first + i` has the cuts `cuts[indptr[i]:indptr[i + 1]]`: an even number of strictly
    increasing values a0, b0, a1, b1, ... that stand for the columns a0..b0-1, a1..b1-1, ...
    `indptr` starts at 0. `refs[i]` is how many rows back the row's reference is, or 0.
    With `weights`, run k is a single column of weight `weights[k]`, and may touch the next.
    """

    first: int
    indptr: I64
    cuts: U32
    refs: I32
    weights: F64 | None = None

    def __len__(self) -> int:
        return len(self.refs)

    def slice(self, start: int, stop: int) -> "Rows":
        indptr = self.indptr[start : stop + 1]
        cuts = self.cuts[indptr[0] : indptr[-1]]
        weights = self._weights(indptr[0], indptr[-1])
        return Rows(self.first + start, indptr - indptr[0], cuts, self.refs[start:stop], weights)

    def split_cuts(self, count: int) -> tuple["Rows", "Rows"]:
        """The same rows twice: with only their first `count` cuts, and with only the others."""
        return self._with_cuts(0, count), self._with_cuts(count, len(self.cuts))

    def _with_cuts(self, start: int, stop: int) -> "Rows":
        indptr, cuts = self.indptr.clip(start, stop) - start, self.cuts[start:stop]
        return Rows(self.first, indptr, cuts, self.refs, self._weights(start, stop))

    def _weights(self, start: int, stop: int) -> F64 | None:
        return None if self.weights is None else self.weights[start // 2 : stop // 2]

    def lengths(self) -> I64:
        """The number of columns in each row."""
        return row_lengths(self.indptr, self.cuts)

    def columns(self) -> U32:
        """Every row's columns, one after the other."""
        return row_columns(self.cuts, int(self.lengths().sum()))

    def arcs(self, limit: int) -> Iterator[tuple[U32, U32, F64 | None]]:
        """Rows, columns and weights of at most `limit` arcs at a time: a run can be very long."""
        state, limit = np.zeros(3, np.int64), min(limit, 64 * len(self.cuts) + 4096)
        while (start := int(state[1])) < len(self.cuts):
            rows, columns = np.empty((2, limit), np.uint32)
            count = next_arcs(self.first, self.indptr, self.cuts, state, rows, columns)
            yield rows[:count], columns[:count], self._weights(start, int(state[1]))


@dataclass(frozen=True)
class Csr:
    """A whole matrix, uncompressed."""

    indptr: I64
    columns: U32
    weights: F64 | None = None

    @classmethod
    def of(cls, chunks: Iterable[Rows], nodes: int, arcs: int, weighted: bool = False) -> "Csr":
        weights = np.empty(arcs) if weighted else None
        indptr, columns = np.zeros(nodes + 1, np.int64), np.empty(arcs, np.uint32)
        for chunk in chunks:
            ends = indptr[chunk.first : chunk.first + len(chunk) + 1]
            ends[1:] = ends[0] + chunk.lengths().cumsum()
            columns[ends[0] : ends[-1]] = chunk.columns()
            if weights is not None:
                weights[ends[0] : ends[-1]] = chunk.weights
        return cls(indptr, columns, weights)

    @property
    def nodes(self) -> int:
        return len(self.indptr) - 1
