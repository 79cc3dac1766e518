"""Blocks of vectors, LANES at a time. A block is flat, with `width` entries for each node."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U8, U32, wide
from refmv.kernels.intrinsics import prefetch, prefetch_to_write
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    as_floats,
    as_unsigned_floats,
    choose,
    every,
    load,
    magnitudes,
    nearest_ints,
    nearest_narrow_ints,
    quotients,
    store,
    whole_parts,
)
from refmv.kernels.operators.extrapolation import GROUP
from refmv.kernels.operators.finish import STEP, Finish
from refmv.kernels.operators.groups import group_start
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, measure_lanes
from refmv.kernels.operators.tiles import Tiling, rows_of, take


@inline
def fixed(values: Any, scale: Any, narrow: bool) -> Any:
    return nearest_narrow_ints(values * scale) if narrow else nearest_ints(values * scale)


@jit
def measure_block(
    queue: I64, _: I64, tiling: Tiling, x: NDArray[Any], width: int, measures: F64
) -> None:
    """Each tile's NORM, LARGEST and LEAST in each lane of each group."""
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        norms, largests, leasts = (
            measures[NORM, tile],
            measures[LARGEST, tile],
            measures[LEAST, tile],
        )
        for lane in range(len(norms)):
            norms[lane], largests[lane], leasts[lane] = 0.0, 0.0, math.inf
        for start in range(first, stop, GROUP):  # few enough rows to stay in the first cache
            for group in range(len(norms) // LANES):
                column, lane = group_start(group, LANES, width), group * LANES
                norm, largest, least = load(norms, lane), load(largests, lane), load(leasts, lane)
                for row in range(start, min(start + GROUP, stop)):
                    prefetch(x, (row + GROUP) * width + column)
                    values = load(x, row * width + column)
                    norm, largest, least = measure_lanes(values, norm, largest, least)
                store(norms, lane, norm)
                store(largests, lane, largest)
                store(leasts, lane, least)


class LaneFinish(NamedTuple):
    """With a `Finish`, whose vectors are plain shares and whose three numbers go unused."""

    numbers: F64  # each lane's own three
    favoured: U8  # for each GROUP of rows, whether any has a preference
    totals: I64  # for each tile


@inline
def finish_group(
    start: int, stop: int, sums: I64, finish: Finish, own: LaneFinish, tile: int
) -> None:
    """`finish_tile` for a STEP or VALUES, a GROUP of rows at a time. It adds to the tile's totals."""
    numbers, totals, rows = own.numbers, own.totals[tile], slice(LANES * start, LANES * stop)
    factor, uniform, preferred = load(numbers, 0), load(numbers, LANES), load(numbers, 2 * LANES)
    change, undivided = load(totals, 0), load(totals, LANES)
    old, new, preference = finish.old[rows], finish.new[rows], finish.preference[rows]
    values, divisors = sums.view(np.float64), finish.divisors[start:stop]
    favoured = own.favoured[start // GROUP]
    for i in range(len(divisors)):
        prefetch_to_write(new, LANES * (i + GROUP))
        value = factor * as_unsigned_floats(load(sums, LANES * i)) + uniform
        if favoured:
            value = value + preferred * load(preference, LANES * i)
        if finish.mode == STEP:
            store(values, LANES * i, quotients(value, max(wide(divisors[i]), 1)))
        else:
            store(finish.out[rows], LANES * i, value / finish.unit)
    for i in range(len(divisors) if finish.mode == STEP else 0):
        prefetch(old, LANES * (i + GROUP))
        share, degree = whole_parts(load(values, LANES * i) + 0.5), wide(divisors[i])
        change = change + magnitudes(share - load(old, LANES * i)) * max(degree, 1)
        undivided = undivided + (share & -wide(degree == 0))
        store(new, LANES * i, share)
    store(totals, 0, change)
    store(totals, LANES, undivided)


@jit
def start_lanes(
    queue: I64, scratch: I64, tiling: Tiling, chosen: I64, finish: Finish, lanes: LaneFinish
) -> None:
    """Finish sums of zero, in the `chosen` tiles."""
    while True:
        number = take(queue)
        if number < 0:
            break
        tile = chosen[number]
        first, stop = rows_of(tiling, tile)
        for start in range(first, stop, GROUP):
            for i in range(GROUP * LANES):
                scratch[i] = 0
            finish_group(start, min(start + GROUP, stop), scratch, finish, lanes, tile)


@jit
def extrapolate_lanes(
    queue: I64,
    _: I64,
    tiling: Tiling,
    chosen: I64,
    divisors: U32,
    iterates: tuple[I64, I64, I64],
    limits: tuple[float, float],
    totals: I64,
) -> None:
    """`extrapolate`, for each lane apart."""
    early, middle, late = iterates
    while True:
        number = take(queue)
        if number < 0:
            break
        tile = chosen[number]
        first, stop = rows_of(tiling, tile)
        mass = undivided = coarse = every(0)
        for start in range(first, stop, GROUP):
            along, across = every(0.0), every(1.0)
            for row in range(start, min(start + GROUP, stop)):
                divisor, halfway = max(wide(divisors[row]), 1), load(middle, row * LANES)
                move = as_floats(load(late, row * LANES) - halfway) * divisor
                bend = move - as_floats(halfway - load(early, row * LANES)) * divisor
                along, across = along - move * bend, across + bend * bend
            slope = _clipped(along / across, -1.0, limits[0])
            for row in range(start, min(start + GROUP, stop)):
                divisor, last = max(wide(divisors[row]), 1), load(late, row * LANES)
                guess = as_floats(last) + slope * as_floats(last - load(middle, row * LANES))
                share = whole_parts(_clipped(guess, 0.0, limits[1] / divisor))
                store(early, row * LANES, share)
                mass, coarse = mass + share * divisor, coarse + (share * divisor >> 32)
                undivided = undivided + (share & -wide(divisors[row] == 0))
        store(totals[tile], 0, mass)
        store(totals[tile], LANES, undivided)
        store(totals[tile], 2 * LANES, coarse)


@inline
def _clipped(values: Any, low: float, high: float) -> Any:
    return choose(values < low, every(low), choose(values > high, every(high), values))
