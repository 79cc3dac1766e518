"""List merging, after Grabowski and Bieniecki (2011).

A group of neighbouring rows has one list. An entry of it is a run of columns, with one flag for
each row that has the run. The group's sums stay in registers, and an entry is one masked addition.
"""

import numpy as np

from refmv.kernels.arrays import I64, U32, aligned_zeros, wide
from refmv.kernels.intrinsics import lent, viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, load, store
from refmv.kernels.operators.finish import Finish, finish_tile
from refmv.kernels.operators.tiles import rows_of, take
from refmv.kernels.pages.layout import Tiles

GROUP_BITS = 4
GROUP_ROWS = 1 << GROUP_BITS

MASKS = aligned_zeros(256 * LANES)
"""The lanes that each byte of flags chooses. Without AVX-512, computing them is slower."""
MASKS[:] = -(np.arange(256)[:, None] >> np.arange(LANES) & 1).ravel()


@inline
def _list(words: U32, at: int) -> tuple[int, U32, int]:
    """The first row in the tile, the entries' words, and where the next list starts."""
    end = at + 2 + 2 * wide(words[at + 1])
    return wide(words[at]) << GROUP_BITS, words[at + 2 : end], end


@jit
def check_lists(queue: I64, tiles: Tiles) -> int:
    """The first tile found that is not safe to run, or -1."""
    words, offsets, tiling = tiles
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        at, end = offsets[tile], offsets[tile + 1]
        while at < end:
            if at + 2 > end:
                return tile
            top, entries, at = _list(words, at)
            if at > end or first + top >= stop:
                return tile
            bad, rows = False, min(stop - first - top, GROUP_ROWS)
            for k in range(len(entries) // 2):
                column, rest = wide(entries[2 * k]), wide(entries[2 * k + 1])
                last = column + (rest >> 16) - 1
                bad |= (
                    (last < column) | (last >= tiling.rows) | ((last ^ column) >> tiling.bits > 0)
                )
                bad |= (rest & 0xFFFF) >> rows > 0
            if bad:
                return tile
    return -1


@jit
def pull_lists(
    queue: I64, sums: I64, tiles: Tiles, masks: I64, vector: I64, finish: Finish
) -> None:
    sums, tiles, masks, vector, finish = lent((sums, tiles, masks, vector, finish))
    words, offsets, tiling = tiles
    halves, shift = viewed(words, np.uint16), tiling.bits & 15
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        for i in range(stop - first):
            sums[i] = 0
        at = offsets[tile]
        while at < offsets[tile + 1]:
            top, end = wide(words[at]) << GROUP_BITS, at + 2 + 2 * wide(words[at + 1])
            low, high = load(sums, top), load(sums, top + LANES)
            for k in range(at + 2, end, 2):
                column, flags = wide(words[np.uint64(k)]), wide(halves[np.uint64(2 * k + 2)])
                start = column + (column >> shift)
                value = vector[start + halves[np.uint64(2 * k + 3)]] - vector[start]
                low = low + (load(masks, LANES * (flags & 255)) & value)
                high = high + (load(masks, LANES * (flags >> 8)) & value)
            store(sums, top, low)
            store(sums, top + LANES, high)
            at = end
        finish_tile(queue, tiling, tile, sums[: stop - first], finish)
