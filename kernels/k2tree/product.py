"""Products with k²-trees. A thread takes a tile of rows or, with `turned` trees, of columns."""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U32, index, wide
from refmv.kernels.intrinsics import lent
from refmv.kernels.jit import inline, jit
from refmv.kernels.k2tree.tree import SCRATCH_SIZE, code_at, descend, tree_end
from refmv.kernels.operators.finish import Finish, finish_tile
from refmv.kernels.operators.tiles import rows_of, running_sums_of, take
from refmv.kernels.pages.layout import Tiles

# For each code as stored and then turned, the range of the two columns that each row has.
_CODES = [*range(16), *(code & 9 | (code & 2) << 1 | (code & 4) >> 1 for code in range(16))]
_RANGES = [(0, 0), (0, 1), (1, 2), (0, 2)]
_ENDS = np.array([_RANGES[code & 3] + _RANGES[code >> 2] for code in _CODES], np.uint8).ravel()


class Forest(NamedTuple):
    """Tile t of the result has the trees from `starts[t]` on."""

    tiles: Tiles
    turned: bool
    starts: I64
    places: I64
    """Each tree's first word."""
    sources: U32
    """The tile of the vector that each tree reads."""


def forest_of(tiles: Tiles, turned: bool) -> tuple[Forest, I64]:
    """Also gives the running total of each tile's nodes."""
    starts, nodes = np.zeros((2, len(tiles.offsets)), np.int64)
    _list_trees(Forest(tiles, turned, starts[1:], starts[:0], tiles.words[:0].copy()), nodes[1:])
    starts = starts.cumsum()
    lists = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.uint32)
    _list_trees(Forest(tiles, turned, starts.copy(), *lists), np.zeros_like(nodes))
    return Forest(tiles, turned, starts, *lists), nodes.cumsum()


@jit
def _list_trees(forest: Forest, nodes: I64) -> None:
    """Advance each tile's start by its trees, and list them if there is room."""
    words, offsets, _ = forest.tiles
    for tile in range(len(offsets) - 1):
        at = offsets[tile]
        while at < offsets[tile + 1]:
            target, source = (wide(words[at]), tile) if forest.turned else (tile, wide(words[at]))
            if len(forest.places):
                forest.places[forest.starts[target]] = at
                forest.sources[forest.starts[target]] = source
            forest.starts[target] += 1
            nodes[target] += words[at + 1]
            at = tree_end(words, at)


@inline
def _corner(corner: int, turned: bool) -> tuple[int, int]:
    """The place in the result, and the place in the vector."""
    return corner >> 16 - 16 * turned & 0xFFFF, corner >> 16 * turned & 0xFFFF


@jit
def pull_trees(queue: I64, scratch: I64, forest: Forest, vector: I64, finish: Finish) -> None:
    scratch, forest, vector, finish = lent((scratch, forest, vector, finish))
    (words, _, tiling), turned, sums = forest.tiles, forest.turned, scratch[SCRATCH_SIZE:]
    while True:
        tile = take(queue)
        if tile < 0:
            break
        for i in range(len(sums)):
            sums[i] = 0
        for tree in range(forest.starts[tile], forest.starts[tile + 1]):
            squares, nodes, codes, number = descend(
                words, forest.places[tree], tiling.bits, scratch
            )
            running = running_sums_of(tiling, wide(forest.sources[tree]), vector)
            for square in squares:
                row, column = _corner(square, turned)
                value, own = running[column + (square >> 32)] - running[column], sums[row:]
                for i in range(square >> 32):
                    own[i] += value
            for k in range(len(nodes)):
                row, column = _corner(2 * wide(nodes[k]), turned)
                ends = 4 * code_at(codes, number + k) + 64 * turned
                for i in range(2):
                    low, high = _ENDS[index(ends + 2 * i)], _ENDS[index(ends + 2 * i + 1)]
                    sums[row + i] += running[column + high] - running[column + low]
        first, stop = rows_of(tiling, tile)
        finish_tile(queue, tiling, tile, sums[: stop - first], finish)
