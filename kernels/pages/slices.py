"""Pull by slices: four parts of rows of about equal length, added side by side.

A slice is one word of four 16-bit columns for each step, a word of 0, and a word of their rows.
Columns count from 1 among those that have arcs, and 0 pads a shorter part.
"""

import numpy as np

from refmv.kernels.arrays import I64, U32, U64
from refmv.kernels.jit import jit
from refmv.kernels.operators.finish import Finish, finish_tile
from refmv.kernels.operators.tiles import Tiling, rows_of, take
from refmv.kernels.pages.layout import TABLE_SIZE

Slices = tuple[U64, I64, U32]
"""Words, each tile's offset in them, and the places in a vector of the columns that have arcs."""


@jit
def pull_slices(
    queue: I64, table: I64, tiling: Tiling, slices: Slices, vector: I64, finish: Finish
) -> None:
    words, offsets, places = slices
    tile, table[0] = take(queue), 0
    for k in range(len(places) if tile >= 0 else 0):
        table[k + 1] = vector[places[k] + np.uint32(1)] - vector[places[k]]
    while tile >= 0:
        first, stop = rows_of(tiling, tile)
        sums, at, end = table[TABLE_SIZE:][: stop - first], offsets[tile], offsets[tile + 1]
        for i in range(len(sums)):
            sums[i] = 0
        while at < end:
            a = b = c = d = 0
            word = words[np.uint64(at)]
            while word:
                a, b = a + table[np.uint16(word)], b + table[np.uint32(word) >> np.uint32(16)]
                c += table[np.uint16(word >> np.uint64(32))]
                d += table[word >> np.uint64(48)]
                word, at = words[np.uint64(at + 1)], at + 1
            word, at = words[np.uint64(at + 1)], at + 2
            sums[np.uint16(word)] += a
            sums[np.uint32(word) >> np.uint32(16)] += b
            sums[np.uint16(word >> np.uint64(32))] += c
            sums[word >> np.uint64(48)] += d
        finish_tile(queue, tiling, tile, sums, finish)
        tile = take(queue)
