"""Pieces of rows: what is left of a tile's rows once they are cut into strips of columns."""

from dataclasses import dataclass

import numpy as np

from refmv.kernels.arrays import I32, I64, U32


@dataclass(frozen=True)
class Pieces:
    """Non-empty lists of cuts as in `Rows`; piece i belongs to row `rows[i]` of the tile."""

    rows: I32
    indptr: I64
    cuts: U32

    @classmethod
    def of(cls, indptr: I64, cuts: U32) -> "Pieces":
        filled = np.ones(len(indptr), bool)
        np.not_equal(indptr[:-1], indptr[1:], out=filled[:-1])
        rows = filled.nonzero()[0]
        return cls(rows[:-1].astype(np.int32), indptr.take(rows), cuts)

    def __len__(self) -> int:
        return len(self.rows)

    def slice(self, start: int, stop: int) -> "Pieces":
        indptr = self.indptr[start : stop + 1]
        return Pieces(self.rows[start:stop], indptr - indptr[0], self.cuts[indptr[0] : indptr[-1]])

    def parts(self, count: int) -> list["Pieces"]:
        """At least two and about `count` slices with a similar number of runs."""
        shares = np.arange(1, count) * len(self.cuts) // count
        inner = np.unique(np.searchsorted(self.indptr, shares).clip(1, len(self) - 1)).tolist()
        return [self.slice(a, b) for a, b in zip([0, *inner], [*inner, len(self)], strict=True)]

    def arcs(self) -> int:
        return int((self.cuts[1::2] - self.cuts[0::2]).sum())

    def crossings(self, bounds: I64) -> int:
        """How often a run crosses from one strip into the next."""
        first, last = self._strips(bounds)
        return int((last - first).sum())

    def _strips(self, bounds: I64) -> tuple[I64, I64]:
        """The first and the last strip of each run."""
        return bounds.searchsorted(self.cuts[0::2], "right"), bounds.searchsorted(self.cuts[1::2])

    def in_strips(self, bounds: I64) -> tuple["Pieces", I64]:
        """Cut before each column in `bounds`; gives the pieces by strip, and each one's strip."""
        first, last = self._strips(bounds)
        counts = last - first + 1
        rows = self.rows.repeat(np.diff(self.indptr) // 2).repeat(counts)
        strips = np.arange(runs := len(rows)) + (last + 1 - counts.cumsum()).repeat(counts)
        edges = np.concatenate([[0], bounds, [2**32 - 1]]).astype(np.uint32)
        cuts = self.cuts.reshape(-1, 2).repeat(counts, axis=0)
        np.maximum(cuts[:, 0], edges[strips], out=cuts[:, 0])
        np.minimum(cuts[:, 1], edges[1:][strips], out=cuts[:, 1])
        order = np.argsort(strips, kind="stable")
        rows, strips = rows[order], strips[order]
        starts = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(strips, prepend=-1))
        pieces = Pieces(rows[starts], 2 * np.append(starts, runs), cuts.take(order, axis=0).ravel())
        return pieces, strips[starts]

    def split_columns(self, bounds: I64) -> list["Pieces"]:
        pieces, strips = self.in_strips(bounds)
        edges = [*np.flatnonzero(np.diff(strips, prepend=-1)).tolist(), len(pieces)]
        return [pieces.slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]
