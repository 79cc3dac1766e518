"""k²-trees with k = 2, after Brisaboa, Ladra and Navarro (2014), one for each square of tiles.

A node is a square of the matrix. Its code has a bit for each quarter that holds an arc, or is 0 if
the square is full. A product needs all nodes, so it reads the codes in order, and needs no ranks.
docs/internals/merge-and-k2tree.md lays out the words.
"""

import numpy as np

from refmv.kernels.arrays import I64, U8, U32, U64, wide
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.tiles import rows_of, take
from refmv.kernels.pages.layout import Tiles

MOST_ARCS = 1 << 19  # in one tree, and so the most nodes on a level
SCRATCH_SIZE = 2 * MOST_ARCS + 4

_QUARTERS = [[q >> 1 << 16 | q & 1 for q in range(4) if code >> q & 1] for code in range(16)]
_CHILDREN = np.array([[*found, 0, 0, 0, 0][:4] for found in _QUARTERS], np.uint32).ravel()
_COUNTS = np.array([len(found) for found in _QUARTERS], np.uint8)


@inline
def tree_end(words: U32, at: int) -> int:
    return at + 2 + (wide(words[at + 1]) + 7 >> 3)


@inline
def code_at(codes: U8, node: int) -> int:
    return wide(codes[np.uint64(node >> 1)]) >> 4 * (node & 1) & 15


@inline
def descend(words: U32, at: int, bits: int, scratch: I64) -> tuple[I64, U32, U8, int]:
    """The full squares, the nodes of side 2, all codes, and the number of the first such node.

    A node is row << 16 | column, in units of its side. A square is side << 32 | its corner.
    """
    codes = words[at + 2 : tree_end(words, at)].view(np.uint8)
    squares, nodes = scratch[:MOST_ARCS], scratch[MOST_ARCS:SCRATCH_SIZE].view(np.uint32)
    first, count, full, here = 0, 1, 0, 0
    nodes[0] = 0
    for level in range(bits, 1, -1):
        filled = below = MOST_ARCS + 4 - here
        for k in range(count):
            code, node = code_at(codes, first + k), wide(nodes[np.uint64(here + k)])
            if code == 0:
                squares[full] = (1 << 32 | node) << level
                full += 1
            for j in range(4):  # what is written in excess is overwritten, which spares a branch
                nodes[np.uint64(filled + j)] = 2 * node + _CHILDREN[4 * code + j]
            filled += _COUNTS[code]
        first, count, here = first + count, filled - below, below
    return squares[:full], nodes[here : here + count], codes, first


@inline
def _has_whole_levels(words: U32, at: int, bits: int) -> bool:
    codes, total = words[at + 2 : tree_end(words, at)].view(np.uint8), wide(words[at + 1])
    first, count, full = 0, 1, 0
    for _ in range(bits - 1):
        if first + count > total:
            return False
        children = 0
        for node in range(first, first + count):
            children += _COUNTS[code_at(codes, node)]
            full += code_at(codes, node) == 0
        first, count = first + count, children
        if max(count, full) > MOST_ARCS:
            return False
    return first + count == total


@jit
def check_trees(queue: I64, scratch: I64, tiles: Tiles) -> int:
    """The first tile found that is not safe to run, or -1."""
    words, offsets, tiling = tiles
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        at, end = offsets[tile], offsets[tile + 1]
        while at < end:
            if at + 2 > end or tree_end(words, at) > end:
                return tile
            left, right = rows_of(tiling, wide(words[at]))
            if left >= right or not _has_whole_levels(words, at, tiling.bits):
                return tile
            height, width, bad = stop - first, right - left, False
            if min(height, width) < 1 << tiling.bits:
                squares, nodes, codes, number = descend(words, at, tiling.bits, scratch)
                for square in squares:
                    side = square >> 32
                    bad |= (square >> 16 & 0xFFFF) + side > height or (
                        square & 0xFFFF
                    ) + side > width
                for k in range(len(nodes)):
                    code, node = code_at(codes, number + k), 2 * wide(nodes[k])
                    bad |= (node >> 16) + (code & 12 > 0) >= height
                    bad |= (node & 0xFFFF) + (code & 10 > 0) >= width
            if bad:
                return tile
            at = tree_end(words, at)
    return -1


@jit
def tree_cuts(scratch: I64, tiles: Tiles, tile: int, keys: U64) -> int:
    """Count a tile's keys row << 32 | cut, of which equal ones cancel, and list any that fit."""
    words, offsets, tiling = tiles
    at, count = offsets[tile], 0
    while at < offsets[tile + 1]:
        squares, nodes, codes, number = descend(words, at, tiling.bits, scratch)
        origin = (tile << 32 | wide(words[at])) << tiling.bits
        for k in range(len(squares) + len(nodes)):
            code, side = 15, 2
            if k < len(nodes):
                code, corner = code_at(codes, number + k), 2 * wide(nodes[k])
            else:
                side, corner = squares[k - len(nodes)] >> 32, squares[k - len(nodes)] & 0xFFFFFFFF
            for row in range(side):
                pair = code >> 2 * (row & 1) & 3
                if pair and count < len(keys):
                    start = origin + ((corner >> 16) + row << 32) + (corner & 0xFFFF)
                    keys[count], keys[count + 1] = start + (pair == 2), start + side - (pair == 1)
                count += 2 * (pair > 0)
        at = tree_end(words, at)
    return count
