"""Pull for an iteration of LANES rankings at once. Its vectors hold plain shares, row after row."""

import numpy as np

from refmv.kernels.arrays import I64, U16, wide
from refmv.kernels.intrinsics import prefetch, prefetch_to_write
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    as_unsigned_floats,
    every,
    load,
    magnitudes,
    quotients,
    store,
    whole_parts,
)
from refmv.kernels.operators.blocks import LaneFinish
from refmv.kernels.operators.extrapolation import GROUP
from refmv.kernels.operators.finish import STEP, Finish
from refmv.kernels.operators.tiles import rows_of, take
from refmv.kernels.pages.layout import Tiles, page, page_end
from refmv.kernels.pages.wide import (
    COLUMNS_AHEAD,
    LISTED,
    Places,
    add_wide_sums,
    add_wide_terms,
    cleared_sums,
    list_columns,
    put_cell,
    row_sum,
)

_ROWS_AHEAD = 64


@jit
def pull_lanes(
    queue: I64,
    scratch: I64,
    tiles: Tiles,
    where: Places,
    chosen: I64,
    finish: Finish,
    lanes: LaneFinish,
) -> None:
    """One fused iteration in the `chosen` tiles, for a STEP or VALUES."""
    listed, table, shares = scratch[:LISTED], scratch[LISTED:], finish.old
    while True:
        number = take(queue)
        if number < 0:
            break
        tile = chosen[number]
        first, stop = rows_of(tiles.tiling, tile)
        places, own, at = where.places[where.starts[tile] :], every(0), tiles.offsets[tile]
        put_cell(table, 0, own)
        for k in range(stop - first if at < tiles.offsets[tile + 1] else 0):
            prefetch(shares, LANES * (first + k + _ROWS_AHEAD))
            own = own + load(shares, LANES * (first + k))
            put_cell(table, places[k + 1], own)
        sums, ranges = cleared_sums(own, tiles, tile, table), places[:0]
        while at < tiles.offsets[tile + 1]:
            starts, lengths, terms, ends, rows = page(tiles.words, at)
            at, total, done = page_end(tiles.words, at), own, 0
            while done < len(starts):
                slots = starts, lengths, places[stop - first + 1 :]
                done, count = list_columns(tiles.tiling, *slots, done, listed)
                for k in range(count):
                    prefetch(shares, LANES * (listed[k + COLUMNS_AHEAD] >> 16))
                    total = total + load(shares, LANES * (listed[k] >> 16))
                    put_cell(table, listed[k] & 0xFFFF, total)
                put_cell(table, places[stop - first + done], total)
            add_wide_terms(terms, table, places, stop - first + len(starts), total)
            ends_tile = at == tiles.offsets[tile + 1]
            ranges = add_wide_sums(own, ends, rows, table, places, sums, ends_tile)
        _finish(first, stop, (table, places, ranges, sums), listed, finish, lanes, tile)


@inline
def _finish(
    first: int,
    stop: int,
    sums: tuple[I64, U16, U16, I64],
    stage: I64,
    finish: Finish,
    own: LaneFinish,
    tile: int,
) -> None:
    """A GROUP of rows at a time, so that the divisors too are prepared by vector instructions."""
    factor, uniform = load(own.numbers, 0), load(own.numbers, LANES)
    preferred, change, undivided = load(own.numbers, 2 * LANES), every(0), every(0)
    reals = stage.view(np.float64)
    by, inverses, values = reals[:GROUP], reals[GROUP:], reals[4 * GROUP :]
    weights, undivides = stage[2 * GROUP :], stage[3 * GROUP :]
    for start in range(first, stop, GROUP):
        divisors, at = finish.divisors[start : min(start + GROUP, stop)], LANES * start
        for i in range(len(divisors)):
            weights[i], undivides[i] = max(wide(divisors[i]), 1), -wide(divisors[i] == 0)
            by[i] = np.int32(weights[i])
            inverses[i] = 1 / by[i]
        for i in range(len(divisors)):
            prefetch_to_write(finish.new, at + LANES * i)
            total = row_sum(change, *sums, start - first + i)
            store(values, LANES * i, factor * as_unsigned_floats(total) + uniform)
        for i in range(len(divisors) if own.favoured[start // GROUP] else 0):
            more = preferred * load(finish.preference, at + LANES * i)
            store(values, LANES * i, load(values, LANES * i) + more)
        if finish.mode != STEP:
            for i in range(len(divisors)):
                store(finish.out, at + LANES * i, load(values, LANES * i) / finish.unit)
            continue
        for i in range(len(divisors)):
            prefetch(finish.old, at + LANES * (i + GROUP))
            share = whole_parts(quotients(load(values, LANES * i), by[i], inverses[i]) + 0.5)
            change = change + magnitudes(share - load(finish.old, at + LANES * i)) * weights[i]
            undivided = undivided + (share & undivides[i])
            store(finish.new, at + LANES * i, share)
    store(own.totals[tile], 0, change)
    store(own.totals[tile], LANES, undivided)
