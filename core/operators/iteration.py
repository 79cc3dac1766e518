"""The fused iteration: x' = factor · (rows · x/degrees) + uniform + preferred · preference.

It takes one pass, which also measures the change. Iterates are opaque, and in fixed-point units.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from refmv.kernels.arrays import F64, I64, U32, aligned_zeros, read_only
from refmv.kernels.operators.blocks import LaneFinish, extrapolate_lanes, start_lanes
from refmv.kernels.operators.extrapolation import GROUP, extrapolate
from refmv.kernels.operators.finish import STEP, VALUES, Finish
from refmv.operators.operator import NO_FLOATS, NO_PREFERENCE, Operator, tile_starts
from refmv.operators.team import Team

Number = Any
"""A number, or an array with one for each lane."""
Terms = tuple[Number, Number, Number]
"""The factor, the uniform and the preferred."""


class Iteration:
    def __init__(self, operator: Operator, degrees: U32 | F64, preference: F64 | None) -> None:
        self.operator, self.has_preference = operator, preference is not None
        self._divisors = operator.divide_by(degrees)
        self._preference = NO_PREFERENCE if preference is None else read_only(preference.ravel())

    def new_vector(self) -> I64:
        return self.operator.new_vector()

    def step(self, old: I64 | None, new: I64, terms: Terms) -> tuple[Number, Number]:
        """Gives the L1 change, and the mass of the nodes of degree 0. None stands for zeros."""
        totals = self._run(STEP, terms, 1.0, old, new, NO_FLOATS)
        return totals[0], totals[1]

    def values(self, old: I64 | None, spare: I64, terms: Terms, unit: float) -> F64:
        """The next iterate as floats, in the memory of `spare`."""
        out = spare[: self.operator.rows].view(np.float64)
        self._run(VALUES, terms, unit, old, spare, out)
        return out

    def extrapolate(self, iterates: tuple[I64, I64, I64], limits: tuple[float, float]) -> Terms:
        """Overwrites the first with a guess at their limit; see the kernel for the rest."""
        operator, arguments = self.operator, (self._divisors, iterates, limits)
        mass, undivided, coarse = operator.add_up(
            operator.by_tile.run(extrapolate, operator.tiling, *arguments)
        )
        return mass, undivided, coarse

    def _run(
        self, mode: int, terms: Terms, unit: float, old: I64 | None, new: I64, out: F64
    ) -> Any:
        operator, before = self.operator, new if old is None else old
        finish = Finish(mode, *terms, unit, self._divisors, self._preference, before, new, out)
        if old is None:
            return operator.add_up(operator.finish_zeros(finish))
        return operator.add_up(operator.multiply(old, finish))


class LaneIteration(Iteration):
    """For a `LaneOperator`, and a preference with LANES columns."""

    def __init__(
        self, operator: Operator, degrees: U32 | F64, preference: F64, tiles: I64 | None = None
    ) -> None:
        """The caller may know that every iterate is zero outside some `tiles`."""
        super().__init__(operator, degrees, preference)
        self._tiles = np.arange(operator.by_tile.units) if tiles is None else tiles
        self._team = Team(
            16 * tile_starts(operator.tiling), operator.threads, 8 << operator.tiling.bits
        )
        self._lanes = preference.shape[1]
        self._numbers = np.empty((3, self._lanes))
        self._totals = np.zeros((operator.by_tile.units, 3 * self._lanes), np.int64)
        groups = np.arange(0, preference.size, GROUP * self._lanes)
        favoured = np.maximum.reduceat(self._preference, groups) > 0
        self._finish = LaneFinish(self._numbers.ravel(), favoured.view(np.uint8), self._totals)

    def new_vector(self) -> I64:
        return aligned_zeros(len(self._preference))

    def values(self, old: I64 | None, spare: I64, terms: Terms, unit: float) -> F64:
        self._run(VALUES, terms, unit, old, spare, spare.view(np.float64))
        return spare.view(np.float64).reshape(-1, self._lanes)

    def extrapolate(self, iterates: tuple[I64, I64, I64], limits: tuple[float, float]) -> Terms:
        self._on_tiles(extrapolate_lanes, self._divisors, iterates, limits, self._totals)
        return cast(Terms, self._lane_totals())

    def _run(
        self, mode: int, terms: Terms, unit: float, old: I64 | None, new: I64, out: F64
    ) -> Any:
        operator: Any = self.operator
        self._numbers[0], self._numbers[1], self._numbers[2] = terms
        self._totals.fill(0)
        arrays = self._divisors, self._preference, new if old is None else old, new, out
        arguments = Finish(mode, 0.0, 0.0, 0.0, unit, *arrays), self._finish
        if old is None:
            self._on_tiles(start_lanes, *arguments)
        else:
            operator.multiply_lanes(self._tiles, *arguments)
        return self._lane_totals()

    def _on_tiles(self, kernel: Callable[..., None], *arguments: Any) -> None:
        tiling, tiles = self.operator.tiling, self._tiles
        self._team.run(kernel, tiling, tiles, *arguments, spans=[(0, len(tiles))])

    def _lane_totals(self) -> F64:
        totals: F64 = self._totals.view(np.uint64).sum(axis=0).astype(np.float64)
        return totals.reshape(3, self._lanes)
