"""Where a wide table keeps each cell.

Only about a third of a page's cells are ever read. The others are written to the spot of the
next one that is, so the table stays in the second cache. Spots are worked out once, in memory, for
each tile that is a single page with terms. In the other tiles every cell stays where it is.
"""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32, wide
from refmv.kernels.intrinsics import viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.tiles import rows_of, take
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles, page, page_end


class Spots(NamedTuple):
    """Tile t has `entries[offsets[t]:offsets[t + 1]]`, if any.

    Those are its terms and its sums, with spots for cells, and then each cell's spot. The first
    TABLE_SIZE entries count up from 0.
    """

    entries: U16
    offsets: I64


@jit
def spot_offsets(tiles: Tiles) -> I64:
    words, offsets = tiles.words, np.empty(len(tiles.offsets), np.int64)
    offsets[0] = TABLE_SIZE
    for tile in range(len(offsets) - 1):
        (first, stop), at = rows_of(tiles.tiling, tile), tiles.offsets[tile]
        offsets[tile + 1] = offsets[tile]
        if at < tiles.offsets[tile + 1] == page_end(words, at) and words[at + 1]:
            starts, _, terms, sums, _ = page(words, at)
            cells = stop - first + 1 + len(starts) + len(terms) // 2
            offsets[tile + 1] += len(terms) + len(sums) + cells
    return offsets


@jit
def assign_spots(queue: I64, scratch: I64, tiles: Tiles, where: Spots) -> None:
    is_read = viewed(scratch, np.uint8)
    while True:
        tile = take(queue)
        if tile < 0:
            break
        own = where.entries[where.offsets[tile] : where.offsets[tile + 1]]
        if not len(own):
            continue
        _, _, terms, sums, _ = page(tiles.words, tiles.offsets[tile])
        ends, spots = own[: len(terms) + len(sums)], own[len(terms) + len(sums) :]
        for k in range(len(terms)):
            ends[k] = terms[k]
        for k in range(len(sums)):
            ends[len(terms) + k] = sums[k]
        for cell in range(len(spots)):
            is_read[cell] = 0
        for k in range(len(ends)):
            is_read[ends[k]] = 1
        spot = 0
        for cell in range(len(spots)):
            spots[cell] = spot
            spot += is_read[cell]
        for k in range(len(ends)):
            ends[k] = spots[ends[k]]


@inline
def cell_spots(tiles: Tiles, where: Spots, tile: int) -> U16:
    start, at = where.offsets[tile], tiles.offsets[tile]
    if start == where.offsets[tile + 1] or at == tiles.offsets[tile + 1]:
        return where.entries
    return where.entries[start + 2 * wide(tiles.words[at + 1] + tiles.words[at + 2]) :]


@inline
def page_in_spots(tiles: Tiles, where: Spots, tile: int, at: int) -> tuple[U32, U8, U16, U16, U16]:
    """`page`, with spots in its terms and sums."""
    starts, lengths, terms, sums, rows = page(tiles.words, at)
    own = where.entries[where.offsets[tile] : where.offsets[tile + 1]]
    if len(own):
        terms, sums = own[: len(terms)], own[len(terms) :][: len(sums)]
    return starts, lengths, terms, sums, rows
