"""The fused iteration: x' = factor · (rows · x/degrees) + uniform + preferred · preference.

It takes one pass, which also measures the change. Iterates are opaque, and in fixed-point units.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I16, I64, read_only
from refmv.kernels.operators.extrapolation import extrapolate, note_moves
from refmv.kernels.operators.finish import STEP, VALUES, Finish
from refmv.operators.sums import NO_FLOATS, NO_PREFERENCE, TileSums
from refmv.runtime.lazy import lazy

Number = Any
"""A number, or an array with one for each lane."""
Terms = tuple[Number, Number, Number]
"""The factor, the uniform and the preferred."""


class Iteration:
    least: Any = staticmethod(min)
    """The smaller of two `Number`s."""
    rounding = 0.0
    """What a step may add to the L1 error, beyond half a unit for each share."""

    def __init__(self, sums: TileSums, degrees: NDArray[Any], preference: F64 | None) -> None:
        self.sums, self.has_preference = sums, preference is not None
        self._divisors = sums.divide_by(degrees)
        self._preference = NO_PREFERENCE if preference is None else read_only(preference.ravel())

    def new_vector(self) -> I64:
        return self.sums.new_vector()

    def step(self, old: I64 | None, new: I64, terms: Terms) -> tuple[Number, Number]:
        """Gives the L1 change, and the mass of the nodes of degree 0. None stands for zeros."""
        totals = self._run(STEP, terms, 1.0, old, new, NO_FLOATS)
        return totals[0], totals[1]

    def values(self, old: I64 | None, spare: I64, terms: Terms, unit: float) -> F64:
        """The next iterate as floats, in the memory of `spare`."""
        out = spare[: self.sums.rows].view(np.float64)
        self._run(VALUES, terms, unit, old, spare, out)
        return out

    def remember(self, early: I64, middle: I64) -> I64:
        """Takes the first iterate of an extrapolation, and gives a vector that is free."""
        self.sums.by_tile.run(note_moves, self.sums.tiling, early, middle, self._moves)
        return early

    def extrapolate(self, middle: I64, late: I64, limits: tuple[float, float]) -> Terms:
        """Overwrites `middle` with a guess at the limit; see the kernel for the rest."""
        sums, arguments = self.sums, (self._divisors, (self._moves, middle, late), limits)
        mass, undivided, coarse = sums.add_up(
            sums.by_tile.run(extrapolate, sums.tiling, *arguments)
        )
        return mass, undivided, coarse

    @lazy
    def _moves(self) -> I16:
        return np.empty(self.sums.rows, np.int16)

    def _run(
        self, mode: int, terms: Terms, unit: float, old: I64 | None, new: I64, out: F64
    ) -> Any:
        sums, before = self.sums, new if old is None else old
        finish = Finish(mode, *terms, unit, self._divisors, self._preference, before, new, out)
        if old is None:
            return sums.add_up(sums.finish_zeros(finish))
        return sums.add_up(sums.multiply(old, finish))
