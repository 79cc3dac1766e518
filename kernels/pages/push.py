"""Push: run the pages backwards, which multiplies by the transpose of the rows that they hold."""

from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32, index, wide
from refmv.kernels.intrinsics import (
    fetch_add,
    lent,
    prefetch,
    prefetch_early,
    prefetch_to_write,
    viewed,
)
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, any_lane, every, every_last, lane, load, running_sums, store
from refmv.kernels.operators.finish import Finish, finish_tile
from refmv.kernels.operators.tiles import (
    STREAMED_ROWS,
    Tiling,
    before_line,
    rows_of,
    running_sums_of,
    take,
    write_line,
)
from refmv.kernels.pages.layout import Tiles, page, page_end
from refmv.kernels.pages.product import SLOTS_AHEAD

_AHEAD = 256


@jit
def _undo_sums(ranges: U16, rows: U16, own: I64, table: I64) -> None:
    pairs = viewed(ranges, np.uint32)
    if len(rows):
        for k in range(len(rows)):
            _spread_over(table, pairs[k], own[rows[k] + np.uint32(1)] - own[rows[k]])
        return
    before, after = own[0], own[1:]
    for k in range(len(pairs)):
        value = after[k]
        _spread_over(table, pairs[k], value - before)
        before = value


@jit
def _undo_terms(terms: U16, cells: I64, table: I64) -> int:
    """Gives what is left for the cell before the first."""
    total, pairs = 0, viewed(terms, np.uint32)
    for k in range(len(pairs) - 1, -1, -1):
        total += cells[np.uint64(k)]
        _spread_over(table, pairs[np.uint64(k)], total)
    return total


@inline
def _spread_over(table: I64, pair: Any, value: int) -> None:
    table[index(pair) >> np.uint32(16)] += value
    table[np.uint16(pair)] -= value


@jit
def _undo_slots(
    starts: U32, lengths: U8, cells: I64, total: int, spread: I64, own: I64, words: U32
) -> int:
    """Atomic additions leave memory idle, so it is asked for the next tile's `own` and `words`."""
    for k in range(min(SLOTS_AHEAD, len(starts))):
        prefetch_to_write(spread, starts[len(starts) - 1 - k])
    for done in range(len(starts)):
        slot = np.uint64(len(starts) - 1 - done)
        prefetch_to_write(spread, starts[np.uint64(max(wide(slot) - SLOTS_AHEAD, 0))])
        prefetch_early(own, min(LANES * done, len(own)))
        prefetch_early(words, max(len(words) - 2 * LANES * done, 0))
        total += cells[slot]
        fetch_add(spread, wide(starts[slot]) + lengths[slot], total)
        fetch_add(spread, starts[slot], -total)
    return total


@jit
def push(queue: I64, table: I64, tiles: Tiles, vector: I64, sums: I64, spread: I64) -> None:
    """A tile's own columns go to `sums`, and its slots to `spread`, for `collect` to add."""
    table, tiles, vector, sums, spread = lent((table, tiles, vector, sums, spread))
    words, offsets, tiling = tiles
    following = take(queue)
    while following >= 0:
        tile = following
        first, stop = rows_of(tiling, tile)
        own = running_sums_of(tiling, tile, vector)
        for i in range(len(own)):
            table[i] = 0
        at, end = offsets[tile], offsets[tile + 1]
        following = take(queue) if at == end else tile
        while at < end:
            starts, lengths, terms, ranges, rows = page(words, at)
            at = page_end(words, at)
            cells = table[len(own) : len(own) + len(starts) + len(terms) // 2]
            for k in range(len(cells)):
                cells[k] = 0
            _undo_sums(ranges, rows, own, table)
            total = _undo_terms(terms, cells[len(starts) :], table)
            following = take(queue) if at == end else tile
            coming = max(following, tile)
            wanted = (
                running_sums_of(tiling, coming, vector),
                words[offsets[coming] : offsets[coming + 1]],
            )
            table[len(own) - 1] += _undo_slots(starts, lengths, cells, total, spread, *wanted)
        out, streams = sums[first:stop], tiles.tiling.rows >= STREAMED_ROWS
        whole = 0 if before_line(out) else len(out) & -LANES
        for at in range(0, whole, LANES):
            write_line(out, at, load(table, at), streams)
        for i in range(whole, len(out)):
            out[i] = table[i]


@jit
def collect(
    queue: I64, scratch: I64, tiling: Tiling, sums: I64, spread: I64, finish: Finish
) -> None:
    """Add up what `push` left, and leave `spread` zero.

    A column's result is all that lies after it. A tile's values add up to 0, so that is the
    opposite of the rest.
    """
    scratch, sums, spread, finish = lent((scratch, sums, spread, finish))
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        far, near = running_sums_of(tiling, tile, spread), sums[first:stop]
        out, totals, whole = scratch[: stop - first], every(0), stop - first & -LANES
        for at in range(0, whole, LANES):
            prefetch(far, at + _AHEAD)
            prefetch(near, at + _AHEAD)
            given = load(far, at)
            if any_lane(given != 0):  # most lines need not be written back
                store(far, at, every(0))
            running = running_sums(given + load(near, at))
            store(out, at, totals - running)
            totals = totals - every_last(running)
        total = lane(totals, 0)
        for i in range(whole, len(out)):
            total -= far[i] + near[i]
            out[i], far[i] = total, 0
        if far[-1]:
            far[-1] = 0
        finish_tile(queue, tiling, tile, out, finish)
