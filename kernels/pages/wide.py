"""Running a page on a wide table, whose cells have a lane for each of several vectors.

There is no vector of running sums here, which would double the traffic with memory: a slot reads
each of its columns. Terms and sums come from `page_in_spots`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32, wide
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, lane_count, load, load_like, store
from refmv.kernels.operators.tiles import Tiling, rows_of
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles, page_end
from refmv.kernels.pages.spots import Spots, cell_spots, page_in_spots

LISTED = 1 << 14
"""The room for `list_columns`, at the start of a thread's scratch memory."""
_AHEAD, _ROWS_AHEAD = 32, 64
_LONGEST_SLOT = 255
_STEPS = np.arange(LANES) << 16

Sums = tuple[I64, U16, I64]
"""For `row_sum`."""


@inline
def put_cell(table: I64, spot: int, total: Any) -> None:
    store(table, lane_count(total) * wide(spot), total)


@jit
def list_columns(
    tiling: Tiling, starts: U32, lengths: U8, spots: U16, done: int, listed: I64
) -> tuple[int, int]:
    """List column << 16 | spot for the slots after those `done`, so that no branch waits on them.

    Gives the slots that are now done, and the length of the list. A slot without columns ends the
    list, so the caller must write the last slot's cell itself.
    """
    count, steps, shift = 0, load(_STEPS, 0), np.uint64(32 + tiling.bits)
    per_tile = np.uint64((1 << 32 + tiling.bits) // ((1 << tiling.bits) + 1) + 1)  # exact to 2^32
    while done < len(starts) and count < LISTED - _LONGEST_SLOT - _AHEAD:
        slot = np.uint64(done)
        column = wide(starts[slot]) - wide(starts[slot] * per_tile >> shift)
        length = min(wide(lengths[slot]), tiling.rows - column)  # shorter only if it is forged
        if length <= 0:
            return done + 1, count
        entry = column << 16 | spots[slot]
        store(listed, count, steps + entry)
        for k in range(LANES, length):
            listed[np.uint64(count + k)] = entry + (k << 16)
        done, count = done + 1, count + length
    return done, count


@inline
def cells_between(like: Any, table: I64, ends: U16, k: int) -> Any:
    low, high = ends[np.uint64(2 * k)], ends[np.uint64(2 * k + 1)]
    size = lane_count(like)
    return load_like(like, table, size * wide(high)) - load_like(like, table, size * wide(low))


@jit
def add_wide_terms(terms: U16, table: I64, spots: U16, total: Any) -> None:
    """`spots` are the terms' own, and `total` is the cell before them."""
    for k in range(len(terms) // 2):
        total = total + cells_between(total, table, terms, k)
        put_cell(table, spots[k], total)


def wide_sums_by(read: Callable[..., Any]) -> Callable[..., Sums]:
    """`read(x, given, row, coming)` gives a row's integers, and asks memory for one to come."""

    @inline
    def wide_sums(
        tiles: Tiles, where: Spots, tile: int, scratch: I64, zero: Any, x: Any, given: Any
    ) -> Sums:
        """Run a tile's pages. As in `add_sums`, the sums of its only page stay ranges."""
        (words, offsets, tiling), listed, table = tiles, scratch, scratch[LISTED:]
        (first, stop), size = rows_of(tiling, tile), lane_count(zero)
        spots, at, end, own = cell_spots(tiles, where, tile), offsets[tile], offsets[tile + 1], zero
        out = table[size * TABLE_SIZE :]
        for i in range(size * (stop - first) if at == end or words[at + 3] else 0):
            out[i] = 0
        put_cell(table, 0, own)
        for k in range(stop - first if at < end else 0):
            own = own + read(x, given, first + k, first + k + _ROWS_AHEAD)
            put_cell(table, spots[k + 1], own)
        while at < end:
            starts, lengths, terms, sums, rows = page_in_spots(tiles, where, tile, at)
            at, total, done, later = page_end(words, at), own, 0, spots[stop - first + 1 :]
            while done < len(starts):
                done, count = list_columns(tiling, starts, lengths, later, done, listed)
                for k in range(count):
                    total = total + read(x, given, listed[k] >> 16, listed[k + _AHEAD] >> 16)
                    put_cell(table, listed[k] & 0xFFFF, total)
                put_cell(table, later[done - 1], total)
            add_wide_terms(terms, table, later[len(starts) :], total)
            if at == end and not len(rows):
                return table, sums, out
            for k in range(len(sums) // 2):
                total, row = cells_between(zero, table, sums, k), k
                if len(rows):
                    row = wide(rows[k])
                    total = total + load_like(zero, out, size * row)
                store(out, size * row, total)
        return table, spots[:0], out

    return wide_sums


@inline
def row_sum(like: Any, table: I64, ranges: U16, sums: I64, row: int) -> Any:
    if len(ranges):
        return cells_between(like, table, ranges, row)
    return load_like(like, sums, lane_count(like) * row)
