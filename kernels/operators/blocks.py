"""Blocks of vectors, LANES at a time. A block is flat, with `width` entries for each node."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U32, wide
from refmv.kernels.intrinsics import prefetch
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    as_floats,
    as_unsigned_floats,
    choose,
    every,
    load,
    nearest_ints,
    nearest_narrow_ints,
    store,
    whole_parts,
)
from refmv.kernels.operators.extrapolation import GROUP
from refmv.kernels.operators.finish import STEP, Finish
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, measure_lanes
from refmv.kernels.operators.tiles import Tiling, rows_of, take


class Block(NamedTuple):
    """How to multiply a block. Lanes count through all its groups."""

    width: int
    scales: F64  # for each lane
    narrow: bool  # whether every scaled entry is
    streams: bool  # whether to write the product past the caches
    measures: F64  # receives what `measure_block` would give


@inline
def group_start(group: int, width: int) -> int:
    """The last group of columns overlaps the one before it, so that it too is whole."""
    return min(group * LANES, width - LANES)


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
                column, lane = group_start(group, width), group * LANES
                norm, largest, least = load(norms, lane), load(largests, lane), load(leasts, lane)
                for row in range(start, min(start + GROUP, stop)):
                    prefetch(x, (row + GROUP) * width + column)
                    values = load(x, row * width + column)
                    norm, largest, least = measure_lanes(values, norm, largest, least)
                store(norms, lane, norm)
                store(largests, lane, largest)
                store(leasts, lane, least)


@inline
def finish_lanes(
    first: int, stop: int, sums: I64, finish: Finish, numbers: F64, totals: I64
) -> None:
    """`finish_tile` for a STEP or VALUES, on plain shares. `numbers` has each lane's own three."""
    factor, uniform, preferred = load(numbers, 0), load(numbers, LANES), load(numbers, 2 * LANES)
    change = undivided = every(0)
    for start in range(first, stop, GROUP):
        rows = slice(LANES * start, LANES * min(start + GROUP, stop))
        own, preference = sums[LANES * (start - first) :], finish.preference[rows]
        values, divisors = own.view(np.float64), finish.divisors[start : min(start + GROUP, stop)]
        for at in range(0, len(preference), LANES):
            value = factor * as_unsigned_floats(load(own, at)) + uniform
            store(values, at, value + preferred * load(preference, at))
        if finish.mode != STEP:
            out = finish.out[rows]
            for at in range(len(out)):
                out[at] = values[at] / finish.unit
            continue
        old, new = finish.old[rows], finish.new[rows]
        for i in range(len(divisors)):
            value = load(values, LANES * i) / max(wide(divisors[i]), 1)
            store(new, LANES * i, whole_parts(value + 0.5))
        for i in range(len(divisors)):
            share, degree = load(new, LANES * i), wide(divisors[i])
            moved = share - load(old, LANES * i)
            change = change + choose(moved < 0, every(0) - moved, moved) * max(degree, 1)
            undivided = undivided + (share & -wide(degree == 0))
    store(totals, 0, change)
    store(totals, LANES, undivided)


@jit
def start_lanes(
    queue: I64, scratch: I64, tiling: Tiling, chosen: I64, finish: Finish, numbers: F64, totals: I64
) -> None:
    """Finish sums of zero, in the `chosen` tiles."""
    while True:
        number = take(queue)
        if number < 0:
            break
        tile = chosen[number]
        first, stop = rows_of(tiling, tile)
        for i in range((stop - first) * LANES):
            scratch[i] = 0
        finish_lanes(first, stop, scratch, finish, numbers, totals[tile])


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
