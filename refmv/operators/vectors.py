"""Sums of vectors and their inner products, on threads. BLAS would let threads change the bits."""

import math
from collections.abc import Sequence

import numpy as np

from refmv.kernels.arrays import F64
from refmv.kernels.operators.tiles import Tiling
from refmv.kernels.rankings.vectors import mix
from refmv.operators.sums import tile_starts
from refmv.operators.team import Team

_TILE_BITS = 11  # a dozen tiles stay in the second-level cache
_NO_VECTORS = np.empty((0, 0))


class Vectors:
    def __init__(self, size: int, threads: int) -> None:
        self.size, self._tiling = size, Tiling(size, _TILE_BITS)
        self._team = Team(tile_starts(self._tiling), threads, 0)

    def mix(
        self,
        x: F64,
        keep: float = 1.0,
        weights: F64 | Sequence[float] = (),
        others: F64 = _NO_VECTORS,
        dotted: int = 0,
    ) -> tuple[F64, float]:
        """x = keep·x + weights·others. Gives its products with `dotted` others, and its length."""
        dots = np.empty((self._team.units, dotted + 1))
        self._team.run(mix, self._tiling, x, float(keep), np.array(weights, float), others, dots)
        with np.errstate(over="ignore", invalid="ignore"):
            totals = dots.sum(axis=0)
        return totals[:-1], math.sqrt(totals[-1])

    def length(self, x: F64) -> float:
        return self.mix(x)[1]

    def scale(self, x: F64, factor: float) -> float:
        """Gives the new length."""
        return self.mix(x, factor)[1]

    def add(self, x: F64, weight: float, other: F64, keep: float = 1.0) -> float:
        """Gives the new length."""
        return self.mix(x, keep, [weight], other[None])[1]

    def dot(self, x: F64, other: F64) -> float:
        return float(self.mix(x, others=other[None], dotted=1)[0][0])

    def normalise(self, x: F64) -> float:
        """Gives the length that it had. Zero stays as it is."""
        length, largest = self.length(x), 1.0
        if not 1e-140 < length < math.inf:  # the squares have left the range of floats
            if not 0 < (largest := float(np.abs(x).max(initial=0))) < math.inf:
                return largest
            x /= largest
            length = self.length(x)
        self.scale(x, 1 / length)
        return length * largest
