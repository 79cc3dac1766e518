"""Running a page on a wide table, whose cells have a lane for each of several vectors.

There is no vector of running sums here, which would double the traffic with memory: a slot reads
each of its columns. Terms and sums come from `page_in_spots`.
"""

from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32, wide
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, lane_count, load, load_like, store
from refmv.kernels.operators.tiles import Tiling, rows_of
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles

LISTED = 1 << 14
"""The room for `list_columns`, at the start of a thread's scratch memory."""
COLUMNS_AHEAD = 32
_LONGEST_SLOT = 255
_STEPS = np.arange(LANES) << 16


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
    while done < len(starts) and count < LISTED - _LONGEST_SLOT - COLUMNS_AHEAD:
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


@inline
def cleared_sums(like: Any, tiles: Tiles, tile: int, table: I64) -> I64:
    """For `add_wide_sums`."""
    (first, stop), size = rows_of(tiles.tiling, tile), lane_count(like)
    out, at = table[size * TABLE_SIZE :][: size * (stop - first)], tiles.offsets[tile]
    if at == tiles.offsets[tile + 1] or tiles.words[at + 3]:
        for i in range(len(out)):
            out[i] = 0
    return out


@inline
def add_wide_sums(like: Any, sums: U16, rows: U16, table: I64, out: I64, ends_tile: bool) -> U16:
    """As `add_sums`: the sums of a tile's only page are given back, for `row_sum`."""
    if ends_tile and not len(rows):
        return sums
    for k in range(len(sums) // 2):
        total, at = cells_between(like, table, sums, k), lane_count(like) * k
        if len(rows):
            at = lane_count(like) * wide(rows[k])
            total = total + load_like(like, out, at)
        store(out, at, total)
    return sums[:0]


@inline
def row_sum(like: Any, table: I64, ranges: U16, sums: I64, row: int) -> Any:
    if len(ranges):
        return cells_between(like, table, ranges, row)
    return load_like(like, sums, lane_count(like) * row)
