"""The fused iteration for LANES rankings at once."""

from typing import Any, cast

import numpy as np

from refmv.kernels.arrays import F64, I64, U32, aligned_zeros
from refmv.kernels.lanes import LANES
from refmv.kernels.operators.blocks import LaneFinish, extrapolate_lanes
from refmv.kernels.operators.extrapolation import GROUP
from refmv.kernels.operators.finish import VALUES, Finish
from refmv.operators.iteration import Iteration, Terms
from refmv.operators.lanes import LaneOperator
from refmv.operators.operator import tile_starts
from refmv.operators.team import Team, spans_of

ROUGH_ROUNDING = 1.02 * 2.0**-24  # of shares that add up to a little over 1 at most

Preference = tuple[I64, F64]
"""The rows that have any, and their weights."""


class LaneIteration(Iteration):
    """Serves one set of rankings after another, since new memory costs several iterations."""

    operator: LaneOperator
    least = staticmethod(np.minimum)

    def __init__(self, operator: LaneOperator, degrees: U32 | F64, rough: bool) -> None:
        """`rough` shares are float32, which halves the traffic with memory."""
        self.rounding, self._rough = ROUGH_ROUNDING * rough, rough
        groups, tiles = -(-operator.rows // GROUP), operator.by_tile.units
        self._weights = np.zeros((groups, GROUP * LANES))
        super().__init__(operator, degrees, self._weights)
        self._team = Team(16 * tile_starts(operator.tiling), operator.threads, 0)
        self._numbers, self._favoured = np.empty((3, LANES)), np.zeros(groups, bool)
        self._totals = np.zeros((tiles, 3 * LANES), np.int64)
        self.highest = np.zeros((groups, LANES))
        """After `values`, the highest of each GROUP of rows."""
        self._scores = aligned_zeros(LANES * operator.rows * rough).view(np.float64)
        favoured = self._favoured.view(np.uint8)
        self._finish = LaneFinish(
            self._numbers.ravel(), favoured, self._totals, self.highest.ravel()
        )
        self._tiles, self._vectors, self._unused = np.arange(0), list[I64](), list[I64]()

    def restart(self, preferences: list[Preference], tiles: I64 | None) -> None:
        """Takes every vector back. The caller may know that iterates are zero outside `tiles`."""
        self._weights[self._favoured] = self._favoured[:] = self._totals[:] = self.highest[:] = 0
        for lane, (rows, weights) in enumerate(preferences):
            self._weights.reshape(-1, LANES)[rows, lane] = weights
            self._favoured[rows // GROUP] = True
        stale, size = np.zeros(len(self._totals), bool), LANES << self.operator.tiling.bits
        stale[self._tiles] = True
        self._tiles = np.arange(len(stale)) if tiles is None else tiles
        stale[self._tiles] = False
        # The longest go first, so that the threads end together.
        self._tiles = self._tiles[np.argsort(-self.operator.team.costs[self._tiles], kind="stable")]
        for first, stop in spans_of(stale):
            for vector in (*self._vectors, self._scores):
                vector[first * size : stop * size] = 0
        self._unused = self._vectors.copy()

    def new_vector(self) -> I64:
        if self._unused:
            return self._unused.pop()
        memory: Any = aligned_zeros(LANES * self.operator.rows // (1 + self._rough))
        self._vectors.append(memory.view(np.float32) if self._rough else memory)
        return self._vectors[-1]

    def values(self, old: I64 | None, spare: I64, terms: Terms, unit: float) -> F64:
        out = self._scores if self._rough else spare.view(np.float64)
        self._run(VALUES, terms, unit, old, spare, out)
        return out.reshape(-1, LANES)

    def extrapolate(self, iterates: tuple[I64, I64, I64], limits: tuple[float, float]) -> Terms:
        arguments = self._tiles, self._divisors, iterates, limits, self._totals
        spans = [(0, len(self._tiles))]
        self._team.run(extrapolate_lanes, self.operator.tiling, *arguments, spans=spans)
        return cast(Terms, self._lane_totals())

    def _run(
        self, mode: int, terms: Terms, unit: float, old: I64 | None, new: I64, out: F64
    ) -> Any:
        self._numbers[0], self._numbers[1], self._numbers[2] = terms
        arrays = self._divisors, self._preference, new if old is None else old, new, out
        finish = Finish(mode, 0.0, 0.0, 0.0, unit, *arrays)
        self.operator.multiply_lanes(self._tiles, finish, self._finish, old is None)
        return self._lane_totals()

    def _lane_totals(self) -> F64:
        totals: F64 = self._totals.view(np.uint64).sum(axis=0).astype(np.float64)
        return totals.reshape(3, LANES)
