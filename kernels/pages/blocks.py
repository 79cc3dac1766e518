"""Pull for LANES vectors at once. A table's cells are LANES wide, and pages are read once for all.

There is no vector of running sums here: that would double the traffic with memory. A tile sums
its own columns as it starts, and a slot reads each of its columns.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U16, wide
from refmv.kernels.intrinsics import prefetch
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, as_floats, every, load, store, stream
from refmv.kernels.operators.blocks import Block, LaneFinish, finish_lanes, fixed, group_start
from refmv.kernels.operators.finish import Finish
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, measure_lanes
from refmv.kernels.operators.tiles import Tiling, rows_of, take
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles, page, page_end

_AHEAD, _ROWS_AHEAD = 16, 64  # slots, and rows
_STAGED = 16  # rows


@inline
def _columns(tiling: Tiling, start: int, length: int) -> tuple[int, int]:
    """A slot's columns. Only a forged slot could reach beyond the last."""
    column = wide(start) - wide((start + 0.5) * (1 / ((1 << tiling.bits) + 1)))
    return column, min(column + wide(length), tiling.rows)


@inline
def _between(table: I64, pairs: U16, k: int) -> Any:
    return load(table, LANES * wide(pairs[2 * k + 1])) - load(table, LANES * wide(pairs[2 * k]))


@inline
def _product(table: I64, ranges: U16, row: int, inverse: Any) -> Any:
    return as_floats(_between(table, ranges, row)) * inverse


@inline
def _add_page(terms: U16, sums: U16, rows: U16, table: I64, last: int, out: I64) -> None:
    total = load(table, LANES * last)
    for k in range(len(terms) // 2):
        total = total + _between(table, terms, k)
        store(table, LANES * (last + 1 + k), total)
    if len(rows):
        for k in range(len(rows)):
            at = LANES * wide(rows[k])
            store(out, at, load(out, at) + _between(table, sums, k))
    else:
        for k in range(len(sums) // 2):
            store(out, LANES * k, _between(table, sums, k))


@inline
def _cleared_sums(tiles: Tiles, tile: int, table: I64) -> I64:
    first, stop = rows_of(tiles.tiling, tile)
    out, at = table[LANES * TABLE_SIZE :][: LANES * (stop - first)], tiles.offsets[tile]
    if at == tiles.offsets[tile + 1] or tiles.words[at + 3]:
        for i in range(len(out)):
            out[i] = 0
    return out


@inline
def _put(y: NDArray[Any], at: int, width: int, values: Any) -> None:
    prefetch(y, at + _ROWS_AHEAD * width)
    store(y, at, values)


@inline
def _stream_rows(y: NDArray[Any], ranges: U16, table: I64, inverse: Any, stage: F64) -> None:
    """A tile's rows of a block that is LANES wide.

    NumPy's rows straddle cache lines, and streaming parts of lines is slower than not streaming.
    So a few rows at a time wait in `stage`, and leave it shifted to fit the lines.
    """
    last, shift = len(ranges) // 2 - 1, -wide(y.ctypes.data) // y.itemsize % LANES
    for row in (0, last):  # the shifted lines leave out the two ends
        store(y, LANES * row, _product(table, ranges, row, inverse))
    for start in range(0, last, _STAGED):
        count = min(_STAGED, last - start)
        for k in range(count + 1):
            store(stage, LANES * k, _product(table, ranges, start + k, inverse))
        for k in range(count):
            stream(y, LANES * (start + k) + shift, load(stage, LANES * k + shift))


@jit
def pull_block(
    queue: I64, table: I64, tiles: Tiles, x: NDArray[Any], block: Block, y: NDArray[Any]
) -> None:
    """The first layer of each column's product. It does the work of `measure_block` too."""
    width, scales, narrow, streams, measures = block
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiles.tiling, tile)
        for group in range(len(scales) // LANES):
            column, scale = group_start(group, width), load(scales, group * LANES)
            own, inverse, direct = every(0), every(1.0) / scale, False
            norm, largest, least = every(0.0), every(0.0), every(math.inf)
            store(table, 0, own)
            for row in range(first, stop):
                prefetch(x, (row + _ROWS_AHEAD) * width + column)
                values = load(x, row * width + column)
                norm, largest, least = measure_lanes(values, norm, largest, least)
                own = own + fixed(values, scale, narrow)
                store(table, LANES * (row - first + 1), own)
            store(measures[NORM, tile], group * LANES, norm)
            store(measures[LARGEST, tile], group * LANES, largest)
            store(measures[LEAST, tile], group * LANES, least)
            sums, at = _cleared_sums(tiles, tile, table), tiles.offsets[tile]
            while at < tiles.offsets[tile + 1]:
                starts, lengths, terms, ranges, rows = page(tiles.words, at)
                at, total = page_end(tiles.words, at), own
                for k in range(len(starts)):
                    ahead = _columns(tiles.tiling, starts[min(k + _AHEAD, len(starts) - 1)], 0)[0]
                    prefetch(x, ahead * width + column)
                    low, high = _columns(tiles.tiling, starts[k], lengths[k])
                    for far in range(low, high):
                        total = total + fixed(load(x, far * width + column), scale, narrow)
                    store(table, LANES * (stop - first + 1 + k), total)
                direct = len(rows) == 0 and at == tiles.offsets[tile + 1]
                own_sums = ranges[:0] if direct else ranges
                _add_page(terms, own_sums, rows, table, stop - first + len(starts), sums)
                if direct and streams:
                    _stream_rows(y[LANES * first :], ranges, table, inverse, sums.view(np.float64))
                elif direct:  # the usual tile, of one page
                    for k in range(stop - first):
                        product = _product(table, ranges, k, inverse)
                        _put(y, (first + k) * width + column, width, product)
            for row in range(stop if direct else first, stop):
                product = as_floats(load(sums, LANES * (row - first))) * inverse
                _put(y, row * width + column, width, product)


@jit
def pull_lanes(
    queue: I64, table: I64, tiles: Tiles, chosen: I64, finish: Finish, lanes: LaneFinish
) -> None:
    """One fused iteration in the `chosen` tiles. `finish.old` holds plain shares."""
    shares = finish.old
    while True:
        number = take(queue)
        if number < 0:
            break
        tile = chosen[number]
        first, stop = rows_of(tiles.tiling, tile)
        own = every(0)
        store(table, 0, own)
        for row in range(first, stop):
            prefetch(shares, LANES * (row + _ROWS_AHEAD))
            own = own + load(shares, LANES * row)
            store(table, LANES * (row - first + 1), own)
        sums, at = _cleared_sums(tiles, tile, table), tiles.offsets[tile]
        while at < tiles.offsets[tile + 1]:
            starts, lengths, terms, ranges, rows = page(tiles.words, at)
            at, total = page_end(tiles.words, at), own
            for k in range(len(starts)):
                ahead = _columns(tiles.tiling, starts[min(k + _AHEAD, len(starts) - 1)], 0)[0]
                prefetch(shares, LANES * ahead)
                low, high = _columns(tiles.tiling, starts[k], lengths[k])
                for far in range(low, high):
                    total = total + load(shares, LANES * far)
                store(table, LANES * (stop - first + 1 + k), total)
            _add_page(terms, ranges, rows, table, stop - first + len(starts), sums)
        finish_lanes(first, stop, sums, finish, lanes, tile)
