"""The fused iteration for LANES rankings at once."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, aligned_zeros
from refmv.kernels.lanes import LANES
from refmv.kernels.operators.finish import VALUES, Finish
from refmv.kernels.operators.rankings import LaneFinish, extrapolate_lanes
from refmv.kernels.operators.tiles import GROUP
from refmv.operators.iteration import Iteration, Number, Terms
from refmv.operators.sums import TileSums, WideSums, tile_starts
from refmv.operators.team import Team

ROUGH_ROUNDING = 1.02 * 2.0**-24  # of shares that add up to a little over 1 at most
_ROUGH_CHANGE = 1 + 2 * GROUP * 2.0**-24  # it is summed in float32 within each GROUP

Preference = tuple[I64, F64]
"""The rows that have any, and their weights."""


class LaneIteration(Iteration):
    """Serves one set of rankings after another, since new memory costs several iterations."""

    least = staticmethod(np.minimum)

    def __init__(self, sums: TileSums, wide: WideSums, degrees: NDArray[Any], rough: bool) -> None:
        """`rough` shares are float32, which halves the traffic with memory."""
        self.rounding, self._rough, self._wide = ROUGH_ROUNDING * rough, rough, wide
        groups, tiles = -(-sums.rows // GROUP), wide.team.units
        self._weights, self._favoured = np.zeros((groups, GROUP * LANES)), np.zeros(groups, bool)
        super().__init__(sums, degrees, self._weights)
        self._unseen = float(degrees.sum(dtype=np.int64)) + 2 * sums.rows
        """In a rough change: a unit for each arc and node, and for each GROUP."""
        self.highest = np.zeros((groups, LANES))
        """After `values`, the highest of each GROUP of rows."""
        self._numbers, self._totals = np.empty((3, LANES)), np.zeros((tiles, 3 * LANES), np.int64)
        self._finish = LaneFinish(
            self._numbers.ravel(), self._favoured.view(np.uint8), self._totals, self.highest.ravel()
        )
        self._team = Team(16 * tile_starts(wide.tiling), sums.threads, 1 << wide.tiling.bits)
        self._longest_first = np.argsort(-wide.team.costs, kind="stable")  # threads end together
        self._scores = aligned_zeros(LANES * sums.rows * rough).view(np.float64)
        self._vectors: list[I64] = []
        self._written: dict[int, I64] = {}
        """By each vector's `id`, the tiles in which it may not be zero."""
        self.restart([], None)

    def restart(self, preferences: list[Preference], reached: NDArray[np.bool_] | None) -> None:
        """Takes every vector back.

        Iterate k is zero outside the tiles `reached[k]`. The last of those holds for all the rest.
        """
        self._weights[self._favoured] = self._favoured[:] = self._totals[:] = self.highest[:] = 0
        for lane, (rows, weights) in enumerate(preferences):
            self._weights.reshape(-1, LANES)[rows, lane] = weights
            self._favoured[rows // GROUP] = True
        self._unused, self._tiles = self._vectors.copy(), self._longest_first
        self._early: I64 | None = None
        self._coming = iter(() if reached is None else reached[:, self._longest_first])

    def new_vector(self) -> I64:
        if self._unused:
            return self._unused.pop()
        memory: Any = aligned_zeros(LANES * self.sums.rows // (1 + self._rough))
        self._vectors.append(memory.view(np.float32) if self._rough else memory)
        return self._vectors[-1]

    def step(self, old: I64 | None, new: I64, terms: Terms) -> tuple[Number, Number]:
        change, undivided = super().step(old, new, terms)
        return (change + self._unseen) * _ROUGH_CHANGE if self._rough else change, undivided

    def values(self, old: I64 | None, spare: I64, terms: Terms, unit: float) -> F64:
        out = self._scores if self._rough else spare.view(np.float64)
        self._run(VALUES, terms, unit, old, spare, out)
        return out.reshape(-1, LANES)

    def remember(self, early: I64, middle: I64) -> I64:
        spare, self._early = self._early, early
        return self.new_vector() if spare is None else spare

    def extrapolate(self, middle: I64, late: I64, limits: tuple[float, float]) -> Terms:
        self._claim(middle)
        arguments = self._tiles, self._divisors, (self._early, middle, late), limits, self._totals
        spans = [(0, len(self._tiles))]
        self._team.run(extrapolate_lanes, self._wide.tiling, *arguments, spans=spans)
        return cast(Terms, self._lane_totals())

    def _run(
        self, mode: int, terms: Terms, unit: float, old: I64 | None, new: I64, out: F64
    ) -> Any:
        if (reached := next(self._coming, None)) is not None:
            self._tiles = self._longest_first[reached]
        self._claim(out if out is self._scores else new)
        self._numbers[0], self._numbers[1], self._numbers[2] = terms
        arrays = self._divisors, self._preference, new if old is None else old, new, out
        finish = Finish(mode, 0.0, 0.0, 0.0, unit, *arrays)
        self._wide.multiply_lanes(self._tiles, finish, self._finish, old is None)
        return self._lane_totals()

    def _claim(self, vector: NDArray[Any]) -> None:
        """The present tiles are about to be written. Clear what earlier rankings left in others."""
        before, self._written[id(vector)] = self._written.get(id(vector), self._tiles), self._tiles
        if before is not self._tiles:
            size = LANES << self._wide.tiling.bits
            for tile in set(before.tolist()).difference(self._tiles.tolist()):
                vector[tile * size : (tile + 1) * size] = 0

    def _lane_totals(self) -> F64:
        totals: F64 = self._totals.view(np.uint64).sum(axis=0).astype(np.float64)
        return totals.reshape(3, LANES)
