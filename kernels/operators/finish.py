"""What becomes of a tile's sums while they are still in cache.

Every representation's kernel ends a tile with `finish_tile`. That fuses an iteration into one
pass, and no representation knows what is being computed.
"""

from typing import Any, NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U32, wide
from refmv.kernels.intrinsics import fetch_add, prefetch, prefetch_to_write
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    as_floats,
    as_unsigned_floats,
    choose,
    every,
    lane_sum,
    load,
    magnitudes,
    small_floats,
    store,
    whole_parts,
)
from refmv.kernels.operators.tiles import (
    TOTALS,
    Tiling,
    append_sums,
    between,
    rows_of,
    running_sums_of,
    take,
)

_LAG = 3 * LANES  # rows between two stages, so that neither waits for the other
_AHEAD = 128  # rows

STEP, PRODUCT, VALUES, SUMS = range(4)


class Finish(NamedTuple):
    """A row's value is factor·sum + uniform + preferred·preference. By `mode`:

    STEP     value / max(divisor, 1) goes to the running sums `new`. The queue's totals receive the
             L1 change from `old`, and the mass of the rows whose divisor is 0.
    VALUES   value / unit goes to `out`.
    PRODUCT  factor·sum·unit goes to `out`. Both are powers of two; one alone could overflow.
    SUMS     The sum goes to `new`, as it is.
    """

    mode: int
    factor: float
    uniform: float
    preferred: float
    unit: float
    divisors: U32
    preference: F64  # may be empty
    old: I64
    new: I64
    out: F64


@inline
def _fetch_sums(sums: I64, at: int, pairs: U32, table: I64) -> None:
    prefetch(pairs, at + 2 * _AHEAD)
    for k in range(LANES):
        sums[np.uint64(at + k)] = between(table, pairs[np.uint64(at + k)])


@inline
def _step(
    queue: I64,
    first: int,
    sums: I64,
    pairs: U32,
    table: I64,
    old: I64,
    new: I64,
    finish: Finish,
    coming: I64,
) -> None:
    """Three stages in one loop, since each keeps another part of the processor busy."""
    factor, uniform, preferred = every(finish.factor), finish.uniform, every(finish.preferred)
    divisors, preference = finish.divisors[first:], finish.preference[first:]
    quotients, whole = sums.view(np.float64), len(sums) & -LANES
    total = changes = undivided = every(0)
    new[0] = 0
    for block in range(whole // LANES + 2 * _LAG // LANES):
        at = block * LANES
        prefetch(coming, at)
        prefetch(divisors, at + 2 * _AHEAD)
        prefetch_to_write(new, at + _AHEAD)
        if at < len(pairs) & -LANES:
            _fetch_sums(sums, at, pairs, table)
        at -= _LAG
        if np.uint64(at) < np.uint64(whole):
            values = factor * as_unsigned_floats(load(sums, at)) + uniform
            if len(preference):
                values = values + preferred * load(preference, at)
            by = small_floats(load(divisors, at))
            store(quotients, at, values / choose(by > 1.0, by, every(1.0)))
        at -= _LAG
        if at >= 0:
            shares, degrees = whole_parts(load(quotients, at) + 0.5), load(divisors, at)
            moved = magnitudes(shares - load(old, at + 1) + load(old, at))
            changes = changes + moved * (choose(degrees == 0, every(1), degrees) & 0xFFFFFFFF)
            undivided = undivided + choose(degrees == 0, shares, every(0))
            total = append_sums(new, at, total, shares)
    change, mass = lane_sum(changes), lane_sum(undivided)
    for i in range(whole, len(sums)):
        divisor = max(wide(divisors[i]), 1)
        share = wide(_value(sums[i], preference, i, finish) / divisor + 0.5)
        change += abs(share - old[i + 1] + old[i]) * divisor
        mass += share * (divisors[i] == 0)
        new[i + 1] = new[i] + share
    fetch_add(queue, TOTALS, change)
    fetch_add(queue, TOTALS + 1, mass)


@inline
def _value(total: int, preference: F64, i: int, finish: Finish) -> Any:
    value = finish.factor * np.uint64(total) + finish.uniform
    return value + finish.preferred * preference[i] if len(preference) else value


@inline
def _product(sums: I64, pairs: U32, table: I64, out: F64, finish: Finish, coming: I64) -> None:
    factor, unit, whole = finish.factor, finish.unit, len(sums) & -LANES
    for block in range(whole // LANES + _LAG // LANES):
        at = block * LANES
        prefetch(coming, at)
        prefetch_to_write(out, at + _AHEAD)
        if at < len(pairs) & -LANES:
            _fetch_sums(sums, at, pairs, table)
        if at >= _LAG:
            store(out, at - _LAG, as_floats(load(sums, at - _LAG)) * factor * unit)
    for i in range(whole, len(sums)):
        out[i] = sums[i] * factor * unit


@inline
def finish_ranges(
    queue: I64,
    tiling: Tiling,
    tile: int,
    sums: I64,
    pairs: U32,
    table: I64,
    finish: Finish,
    coming: I64,
) -> None:
    """`finish_tile` for sums that are still ranges of a table, unless `pairs` is empty.

    Meanwhile it asks memory for what is `coming`.
    """
    first, stop = rows_of(tiling, tile)
    mode, out = finish.mode, finish.out[first:stop]
    for i in range(len(pairs) & -LANES if mode <= PRODUCT else 0, len(pairs)):
        sums[i] = between(table, pairs[i])
    if mode == STEP:
        old = running_sums_of(tiling, tile, finish.old)
        new = running_sums_of(tiling, tile, finish.new)
        _step(queue, first, sums, pairs, table, old, new, finish, coming)
    elif mode == PRODUCT:
        _product(sums, pairs, table, out, finish, coming)
    elif mode == VALUES:
        preference = finish.preference[first:]
        for i in range(len(out)):
            out[i] = _value(sums[i], preference, i, finish) / finish.unit
    else:
        kept = finish.new[first:stop]
        for i in range(len(sums)):
            kept[i] = sums[i]


@inline
def finish_tile(queue: I64, tiling: Tiling, tile: int, sums: I64, finish: Finish) -> None:
    """Overwrites `sums`."""
    coming = running_sums_of(tiling, tile, finish.old)[_AHEAD:]
    finish_ranges(queue, tiling, tile, sums, finish.divisors[:0], sums, finish, coming)


@jit
def finish_sums(queue: I64, scratch: I64, tiling: Tiling, sums: I64, finish: Finish) -> None:
    """Finish sums that are known already. Empty `sums` stand for zeros."""
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        known, copy = sums[first:stop], scratch[: stop - first]
        for i in range(len(copy)):
            copy[i] = known[i] if len(known) else 0
        finish_tile(queue, tiling, tile, copy, finish)
