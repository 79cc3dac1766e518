"""Pull for a block of vectors. Pages are read once for each group of its columns."""

import math
from typing import Any

from numpy.typing import NDArray

from refmv.kernels.arrays import I64, U16
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import as_floats, lanes_of, load_like, store
from refmv.kernels.operators.blocks import (
    Block,
    Group,
    ask_for_row,
    fixed,
    group_start,
    read_row,
    write_row,
    write_whole_row,
)
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, measure_lanes
from refmv.kernels.operators.tiles import rows_of, take
from refmv.kernels.pages.layout import Tiles, page_end
from refmv.kernels.pages.spots import Spots, cell_spots, page_in_spots
from refmv.kernels.pages.wide import (
    COLUMNS_AHEAD,
    LISTED,
    add_wide_sums,
    add_wide_terms,
    cleared_sums,
    list_columns,
    put_cell,
    row_sum,
)

_ROWS_AHEAD = 64


@jit
def pull_block(
    queue: I64,
    scratch: I64,
    tiles: Tiles,
    where: Spots,
    x: NDArray[Any],
    block: Block,
    y: NDArray[Any],
) -> None:
    """The first layer of each column's product. It does the work of `measure_block` too."""
    listed, table, lanes = scratch[:LISTED], scratch[LISTED:], lanes_of(block.lanes)
    size, narrow = len(block.lanes), block.narrow
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiles.tiling, tile)
        spots = cell_spots(tiles, where, tile)
        for number in range(len(block.scales) // size):
            group = lanes, block.width, group_start(number, size, block.width) - block.shift
            scale = load_like(lanes, block.scales, number * size)
            own = _add_own(
                x, group, scale, block, tile, number, first, spots[: stop - first + 1], table
            )
            sums, at = cleared_sums(lanes, tiles, tile, table), tiles.offsets[tile]
            ranges = spots[:0]
            while at < tiles.offsets[tile + 1]:
                starts, lengths, terms, ends, rows = page_in_spots(tiles, where, tile, at)
                at, total, done = page_end(tiles.words, at), own, 0
                while done < len(starts):
                    slots = starts, lengths, spots[stop - first + 1 :]
                    done, count = list_columns(tiles.tiling, *slots, done, listed)
                    for k in range(count):
                        ask_for_row(x, group, listed[k + COLUMNS_AHEAD] >> 16)
                        total = total + fixed(read_row(x, group, listed[k] >> 16), scale, narrow)
                        put_cell(table, listed[k] & 0xFFFF, total)
                    put_cell(table, spots[stop - first + done], total)
                add_wide_terms(terms, table, spots[stop - first + 1 + len(starts) :], total)
                ends_tile = at == tiles.offsets[tile + 1]
                ranges = add_wide_sums(lanes, ends, rows, table, sums, ends_tile)
            before, inverse = scale, (as_floats(lanes * 0) + 1.0) / scale
            for k in range(stop - first):
                product = as_floats(row_sum(lanes, table, ranges, sums, k)) * inverse
                if k:
                    write_row(y, group, first + k, before, product, block.streams)
                if k == 0 or k == stop - first - 1:  # their lines are shared with other tiles
                    write_whole_row(y, group, first + k, product)
                before = product


@inline
def _add_own(
    x: NDArray[Any],
    group: Group,
    scale: Any,
    block: Block,
    tile: int,
    number: int,
    first: int,
    spots: U16,
    table: I64,
) -> Any:
    """Start the table with the tile's own columns, and measure them. Gives their sum."""
    total = group[0] * 0
    norm = largest = as_floats(total)
    least = norm + math.inf
    put_cell(table, 0, total)
    for k in range(len(spots) - 1):
        ask_for_row(x, group, first + k + _ROWS_AHEAD)
        values = read_row(x, group, first + k)
        norm, largest, least = measure_lanes(values, norm, largest, least)
        total = total + fixed(values, scale, block.narrow)
        put_cell(table, spots[k + 1], total)
    at = number * len(block.lanes)
    store(block.measures[NORM, tile], at, norm)
    store(block.measures[LARGEST, tile], at, largest)
    store(block.measures[LEAST, tile], at, least)
    return total
