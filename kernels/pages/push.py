"""Push: run the pages backwards, which multiplies by the transpose of the rows that they hold."""

import numpy as np

from refmv.kernels.arrays import I64, wide
from refmv.kernels.intrinsics import fetch_add, prefetch
from refmv.kernels.jit import jit
from refmv.kernels.operators.finish import Finish, finish_tile
from refmv.kernels.operators.tiles import Tiling, rows_of, running_sums_of, take
from refmv.kernels.pages.layout import Tiles, page, page_end
from refmv.kernels.pages.product import SLOTS_AHEAD


@jit
def push(queue: I64, table: I64, tiles: Tiles, vector: I64, sums: I64, spread: I64) -> None:
    """A tile's own columns go to `sums`, and its slots to `spread`, for `collect` to add."""
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiles.tiling, tile)
        own = running_sums_of(tiles.tiling, tile, vector)
        for i in range(len(own)):
            table[i] = 0
        at, end = tiles.offsets[tile], tiles.offsets[tile + 1]
        while at < end:
            starts, lengths, terms, ranges, rows = page(tiles.words, at)
            at = page_end(tiles.words, at)
            cells = table[len(own) : len(own) + len(starts) + len(terms) // 2]
            for k in range(len(cells)):
                cells[k] = 0
            for k in range(len(ranges) // 2):
                row = np.uint32(rows[k] if len(rows) else k)
                value = own[row + np.uint32(1)] - own[row]
                table[ranges[2 * k + 1]] += value
                table[ranges[2 * k]] -= value
            total = 0
            for k in range(len(terms) // 2 - 1, -1, -1):
                total += cells[np.uint64(len(starts) + k)]
                table[terms[np.uint64(2 * k + 1)]] += total
                table[terms[np.uint64(2 * k)]] -= total
            for k in range(len(starts) - 1, -1, -1):
                prefetch(spread, starts[max(k - SLOTS_AHEAD, 0)])
                total += cells[k]
                fetch_add(spread, wide(starts[k]) + lengths[k], total)
                fetch_add(spread, starts[k], -total)
            table[len(own) - 1] += total
        out = sums[first:stop]
        for i in range(len(out)):
            out[i] = table[i + 1]


@jit
def collect(
    queue: I64, scratch: I64, tiling: Tiling, sums: I64, spread: I64, finish: Finish
) -> None:
    """Add up what `push` left, and leave `spread` zero."""
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        far, near = running_sums_of(tiling, tile, spread), sums[first:stop]
        out, total = scratch[: stop - first], 0
        for i in range(len(out) - 1, -1, -1):
            total += far[np.uint64(i + 1)] + near[np.uint64(i)]
            out[np.uint64(i)] = total
        for i in range(len(far)):
            far[i] = 0
        finish_tile(queue, tiling, tile, out, finish)
