"""What becomes of a tile's sums while they are still in cache.

Every representation's kernel ends a tile with `finish_tile`. That fuses an iteration into one
pass, and no representation knows what is being computed.
"""

from typing import Any, NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U16, U32, wide
from refmv.kernels.intrinsics import fetch_add, lent, prefetch, prefetch_early, viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    as_floats,
    as_unsigned_floats,
    choose,
    every,
    every_last,
    lane_sum,
    load,
    magnitudes,
    running_sums,
    small_floats,
    store,
    whole_parts,
)
from refmv.kernels.operators.divisors import Divisors
from refmv.kernels.operators.tiles import (
    STREAMED_ROWS,
    TOTALS,
    Tiling,
    before_line,
    between,
    rows_of,
    running_sums_of,
    take,
    write_line,
)

_LAG = 3 * LANES  # rows between two stages, so that neither waits for the other
_RING = 8 * LANES  # rows on their way through the stages, which so stay in the first cache
_AHEAD = 256  # rows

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
    divisors: Divisors
    preference: F64  # may be empty
    old: I64
    new: I64
    out: F64


@inline
def _fetch_sums(sums: I64, to: int, pairs: U32, at: int, table: I64) -> None:
    prefetch(pairs, at + _AHEAD)
    for k in range(LANES):
        sums[np.uint64(to + k)] = between(table, pairs[np.uint64(at + k)])


@inline
def _step(
    queue: I64,
    first: int,
    sums: I64,
    pairs: U32,
    table: I64,
    vectors: tuple[I64, I64, I64],
    finish: Finish,
    streams: bool,
) -> None:
    """The rows that fill whole cache lines of `new` go LANES at a time, and the rest singly."""
    (old, new, coming), rows = vectors, len(sums)
    (short, long), preference = finish.divisors, finish.preference[first:]
    head = before_line(new[1:])
    tail = head + (rows - head & -LANES)
    new[0] = change = mass = i = 0
    while i < rows:
        if i == head < tail:
            staged = sums[: tail - head] if len(pairs) else sums[head:tail]
            own = old[head:], new[head:], coming
            given = staged, pairs[head:tail], table, own, finish, streams
            if len(short):
                totals = _step_lines(first + head, short, *given)
            else:
                totals = _step_lines(first + head, long, *given)
            change, mass, i = change + totals[0], mass + totals[1], tail
            continue
        degree = wide(short[first + i]) if len(short) else wide(long[first + i])
        total = between(table, pairs[i]) if len(pairs) else sums[i]
        share = wide(_value(total, preference, i, finish) / max(degree, 1) + 0.5)
        change += abs(share - old[i + 1] + old[i]) * max(degree, 1)
        mass += share * (degree == 0)
        new[i + 1] = new[i] + share
        i += 1
    fetch_add(queue, TOTALS, change)
    fetch_add(queue, TOTALS + 1, mass)


@jit
def _step_lines(
    first: int,
    divisors: U16 | U32,
    sums: I64,
    pairs: U32,
    table: I64,
    vectors: tuple[I64, I64, I64],
    finish: Finish,
    streams: bool,
) -> tuple[int, int]:
    """Three stages in one loop, since each keeps another part of the processor busy."""
    factor, uniform, preferred = every(finish.factor), finish.uniform, every(finish.preferred)
    divisors, preference = divisors[first:], finish.preference[first:]
    (old, new, coming), quotients = vectors, viewed(sums, np.float64)
    ring = _RING - 1 if len(pairs) else -1
    total, changes, undivided = every(new[0]), every(0), every(0)
    for block in range(len(sums) // LANES + 2 * _LAG // LANES):
        at = block * LANES
        prefetch_early(coming, at)
        prefetch(divisors, at + _AHEAD)
        if at < len(pairs):
            _fetch_sums(sums, at & ring, pairs, at, table)
        at -= _LAG
        if np.uint64(at) < np.uint64(len(sums)):
            values = factor * as_unsigned_floats(load(sums, at & ring)) + uniform
            if len(preference):
                values = values + preferred * load(preference, at)
            by = small_floats(load(divisors, at))
            store(quotients, at & ring, values / choose(by > 1.0, by, every(1.0)))
        at -= _LAG
        if at >= 0:
            shares, degrees = whole_parts(load(quotients, at & ring) + 0.5), load(divisors, at)
            moved = magnitudes(shares - load(old, at + 1) + load(old, at))
            changes = changes + moved * (choose(degrees == 0, every(1), degrees) & 0xFFFFFFFF)
            undivided = undivided + choose(degrees == 0, shares, every(0))
            running = running_sums(shares)
            write_line(new, at + 1, running + total, streams)
            total = total + every_last(running)
    return lane_sum(changes), lane_sum(undivided)


@inline
def _value(total: int, preference: F64, i: int, finish: Finish) -> Any:
    value = finish.factor * np.uint64(total) + finish.uniform
    return value + finish.preferred * preference[i] if len(preference) else value


@inline
def _product(
    sums: I64, pairs: U32, table: I64, out: F64, finish: Finish, coming: I64, streams: bool
) -> None:
    factor, unit, head = finish.factor, finish.unit, before_line(out)
    whole = len(sums) - head & -LANES
    for k in range(len(sums) - whole):
        i = k if k < head else k + whole
        out[i] = (between(table, pairs[i]) if len(pairs) else sums[i]) * factor * unit
    staged, ring = (sums, _RING - 1) if len(pairs) else (sums[head:], -1)
    pairs, out = pairs[head : head + whole], out[head:]
    for block in range(whole // LANES + _LAG // LANES):
        at = block * LANES
        prefetch_early(coming, at)
        if at < len(pairs):
            _fetch_sums(staged, at & ring, pairs, at, table)
        at -= _LAG
        if at >= 0:
            write_line(out, at, as_floats(load(staged, at & ring)) * factor * unit, streams)


@inline
def ask_before_finishing(tiling: Tiling, tile: int, finish: Finish) -> None:
    """Ask memory for what a STEP needs at once."""
    first, stop = rows_of(tiling, tile)
    if finish.mode == STEP:
        for line in range(_AHEAD // 16):
            if len(finish.divisors.short):
                prefetch_early(finish.divisors.short, first + 16 * line)
            else:
                prefetch_early(finish.divisors.long, first + 16 * line)
        prefetch_early(finish.new, first + tile)
        prefetch_early(finish.new, stop + tile)


@inline
def finish_ranges(
    queue: I64,
    tiling: Tiling,
    tile: int,
    sums: I64,
    pairs: U32,
    table: I64,
    finish: Finish,
    old: I64,
    coming: I64,
) -> None:
    """`finish_tile` for sums that are still ranges of a table, unless `pairs` is empty.

    `old` is the tile's part of `finish.old`, or a copy. Memory is asked for what is `coming`.
    """
    first, stop = rows_of(tiling, tile)
    mode, out = finish.mode, finish.out[first:stop]
    streams = tiling.rows >= STREAMED_ROWS
    for i in range(0 if mode <= PRODUCT else len(pairs)):
        sums[i] = between(table, pairs[i])
    if mode == STEP:
        new = running_sums_of(tiling, tile, finish.new)
        _step(queue, first, sums, pairs, table, (old, new, coming), finish, streams)
    elif mode == PRODUCT:
        _product(sums, pairs, table, out, finish, coming, streams)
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
    old, no_pairs = running_sums_of(tiling, tile, finish.old), finish.divisors.long[:0]
    finish_ranges(queue, tiling, tile, sums, no_pairs, sums, finish, old, old[_AHEAD:])


@jit
def finish_sums(queue: I64, scratch: I64, tiling: Tiling, sums: I64, finish: Finish) -> None:
    """Finish sums that are known already. Empty `sums` stand for zeros."""
    scratch, sums, finish = lent((scratch, sums, finish))
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        known, copy = sums[first:stop], scratch[: stop - first]
        for i in range(len(copy)):
            copy[i] = known[i] if len(known) else 0
        finish_tile(queue, tiling, tile, copy, finish)
