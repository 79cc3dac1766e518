"""Pull for an iteration of LANES rankings at once.

Its vectors hold plain shares, row after row: int64, or float32 if they may be rough.
"""

from typing import Any

import numpy as np

from refmv.kernels.arrays import F64, I64, wide
from refmv.kernels.intrinsics import lent, prefetch, prefetch_to_write, viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    as_unsigned_floats,
    choose,
    every,
    load,
    load_as_is,
    load_whole,
    magnitudes,
    quotients,
    store,
    store_whole,
)
from refmv.kernels.operators.divisors import widened
from refmv.kernels.operators.finish import STEP, Finish
from refmv.kernels.operators.rankings import LaneFinish
from refmv.kernels.operators.tiles import GROUP, rows_of, take
from refmv.kernels.pages.layout import Tiles
from refmv.kernels.pages.spots import Spots
from refmv.kernels.pages.wide import Sums, row_sum, wide_sums_by


@inline
def _shares_of(shares: I64, _: int, row: int, coming: int) -> Any:
    prefetch(shares, LANES * coming)
    return load_whole(shares, LANES * row)


_wide_sums = wide_sums_by(_shares_of)


@jit
def pull_lanes(
    queue: I64,
    scratch: I64,
    tiles: Tiles,
    where: Spots,
    chosen: I64,
    finish: Finish,
    lanes: LaneFinish,
) -> None:
    """One fused iteration in the `chosen` tiles, for a STEP or VALUES."""
    scratch, tiles, where, chosen, finish, lanes = lent(
        (scratch, tiles, where, chosen, finish, lanes)
    )
    while True:
        number = take(queue)
        if number < 0:
            break
        tile = chosen[number]
        first, stop = rows_of(tiles.tiling, tile)
        sums = _wide_sums(tiles, where, tile, scratch, every(0), finish.old, number)
        if finish.mode == STEP:
            _step(first, stop, sums, scratch, finish, lanes, tile)
        else:
            _values(first, stop, sums, finish, lanes)


@jit
def _step(
    first: int, stop: int, sums: Sums, stage: I64, finish: Finish, own: LaneFinish, tile: int
) -> None:
    """A GROUP of rows at a time, so that the divisors too are prepared by vector instructions."""
    sums, stage, finish, own = lent((sums, stage, finish, own))
    (old, new), by = (finish.old, finish.new), viewed(stage, np.float64)
    inverses, undivides, weights = (
        by[GROUP:],
        stage[2 * GROUP :],
        viewed(stage[3 * GROUP :], new.dtype),
    )
    numbers, exact, change, undivided = _numbers(own), new.itemsize == 8, every(0), every(0)
    for start in range(first, stop, GROUP):
        divisors = widened(finish.divisors, start, min(start + GROUP, stop), stage[4 * GROUP :])
        for i in range(len(divisors)):
            by[i] = weights[i] = np.int32(max(divisors[i], 1))
            inverses[i], undivides[i] = 1 / by[i], -wide(divisors[i] == 0)
        favoured, moved = own.favoured[start // GROUP], load_as_is(old, LANES * start) * 0
        for i in range(len(divisors)):
            at = LANES * (start + i)
            prefetch_to_write(new, at + LANES * GROUP)
            value = _value(sums, first, start + i, numbers, favoured, finish.preference)
            value = quotients(value, by[i], inverses[i]) if exact else value * inverses[i]
            store_whole(new, at, value + 0.5)
            moved = moved + magnitudes(load_as_is(new, at) - load_as_is(old, at)) * weights[i]
            undivided = undivided + (load_whole(new, at) & undivides[i])
        store(weights, 0, moved)  # to read it as integers
        change = change + load_whole(weights, 0)
    store(own.totals[tile], 0, change)
    store(own.totals[tile], LANES, undivided)


@inline
def _values(first: int, stop: int, sums: Sums, finish: Finish, own: LaneFinish) -> None:
    numbers = _numbers(own)
    for start in range(first, stop, GROUP):
        highest, favoured = every(0.0), own.favoured[start // GROUP]
        for row in range(start, min(start + GROUP, stop)):
            prefetch_to_write(finish.out, LANES * (row + GROUP))
            value = _value(sums, first, row, numbers, favoured, finish.preference) / finish.unit
            store(finish.out, LANES * row, value)
            highest = choose(value > highest, value, highest)
        store(own.highest, start // GROUP * LANES, highest)


@inline
def _numbers(own: LaneFinish) -> tuple[Any, Any, Any]:
    return load(own.numbers, 0), load(own.numbers, LANES), load(own.numbers, 2 * LANES)


@inline
def _value(
    sums: Sums, first: int, row: int, numbers: tuple[Any, Any, Any], favoured: int, preference: F64
) -> Any:
    factor, uniform, preferred = numbers
    value = factor * as_unsigned_floats(row_sum(factor, *sums, row - first)) + uniform
    return value + preferred * load(preference, LANES * row) if favoured else value
