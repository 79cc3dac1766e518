"""The parts of an iteration of LANES rankings that need no matrix."""

from typing import Any, NamedTuple

from refmv.kernels.arrays import F64, I64, U8, wide
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    as_floats,
    choose,
    every,
    load_whole,
    store,
    store_whole,
)
from refmv.kernels.operators.divisors import Divisors, widened
from refmv.kernels.operators.tiles import GROUP, Tiling, rows_of, take


class LaneFinish(NamedTuple):
    """With a `Finish`, whose vectors are plain shares and whose three numbers go unused."""

    numbers: F64  # each lane's own three
    favoured: U8  # for each GROUP of rows, whether any has a preference
    totals: I64  # for each tile
    highest: F64  # receives each GROUP's highest VALUES


@jit
def extrapolate_lanes(
    queue: I64,
    scratch: I64,
    tiling: Tiling,
    chosen: I64,
    divisors: Divisors,
    iterates: tuple[I64, I64, I64],
    limits: tuple[float, float],
    totals: I64,
) -> None:
    """`extrapolate`, for each lane apart, and from the first iterate itself."""
    early, middle, late = iterates
    while True:
        number = take(queue)
        if number < 0:
            break
        tile = chosen[number]
        first, stop = rows_of(tiling, tile)
        own = widened(divisors, first, stop, scratch)
        mass = undivided = coarse = every(0)
        for start in range(first, stop, GROUP):
            along, across = every(0.0), every(1.0)
            for row in range(start, min(start + GROUP, stop)):
                divisor, halfway = max(own[row - first], 1), load_whole(middle, row * LANES)
                move = as_floats(load_whole(late, row * LANES) - halfway) * divisor
                bend = move - as_floats(halfway - load_whole(early, row * LANES)) * divisor
                along, across = along - move * bend, across + bend * bend
            slope = _clipped(along / across, -1.0, limits[0])
            for row in range(start, min(start + GROUP, stop)):
                divisor, last = max(own[row - first], 1), load_whole(late, row * LANES)
                guess = as_floats(last) + slope * as_floats(last - load_whole(middle, row * LANES))
                store_whole(middle, row * LANES, _clipped(guess, 0.0, limits[1] / divisor))
                share = load_whole(middle, row * LANES)
                mass, coarse = mass + share * divisor, coarse + (share * divisor >> 32)
                undivided = undivided + (share & -wide(own[row - first] == 0))
        store(totals[tile], 0, mass)
        store(totals[tile], LANES, undivided)
        store(totals[tile], 2 * LANES, coarse)


@inline
def _clipped(values: Any, low: float, high: float) -> Any:
    return choose(values < low, every(low), choose(values > high, every(high), values))
