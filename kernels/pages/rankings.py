"""Pull for an iteration of LANES rankings at once."""

from refmv.kernels.arrays import I64
from refmv.kernels.intrinsics import prefetch
from refmv.kernels.jit import jit
from refmv.kernels.lanes import LANES, every, load, store
from refmv.kernels.operators.blocks import LaneFinish, finish_group
from refmv.kernels.operators.extrapolation import GROUP
from refmv.kernels.operators.finish import Finish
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
    """One fused iteration in the `chosen` tiles. `finish.old` holds plain shares."""
    listed, table, shares = scratch[:LISTED], scratch[LISTED:], finish.old
    while True:
        number = take(queue)
        if number < 0:
            break
        tile = chosen[number]
        first, stop = rows_of(tiles.tiling, tile)
        places, own = where.places[where.starts[tile] :], every(0)
        put_cell(table, 0, own)
        for k in range(stop - first):
            prefetch(shares, LANES * (first + k + _ROWS_AHEAD))
            own = own + load(shares, LANES * (first + k))
            put_cell(table, places[k + 1], own)
        sums, at = cleared_sums(own, tiles, tile, table), tiles.offsets[tile]
        ranges = places[:0]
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
        for start in range(first, stop, GROUP):
            for k in range(min(GROUP, stop - start)):
                store(
                    listed, LANES * k, row_sum(own, table, places, ranges, sums, start - first + k)
                )
            finish_group(start, min(start + GROUP, stop), listed, finish, lanes, tile)
