"""Where a page's parts lie, and the check after which no kernel need check an index."""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32, index, wide
from refmv.kernels.intrinsics import viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.tiles import Tiling, rows_of, take

TABLE_SIZE = 2**16  # a 16-bit index cannot leave it


class Tiles(NamedTuple):
    """Tile t is `words[offsets[t]:offsets[t + 1]]`."""

    words: U32
    offsets: I64
    tiling: Tiling


@inline
def page_end(words: U32, at: int) -> int:
    slots, terms = wide(words[at]), wide(words[at + 1])
    sums, named = wide(words[at + 2]), wide(words[at + 3])
    return int(at + 4 + slots + (slots + 3) // 4 + terms + sums + (named + 1) // 2)


@inline
def page(words: U32, at: int) -> tuple[U32, U8, U16, U16, U16]:
    """Slot starts, slot lengths, terms, sums, and the sums' rows unless the page is dense."""
    slots = wide(words[at])
    lengths = at + 4 + slots
    terms = lengths + (slots + 3) // 4
    sums = terms + wide(words[at + 1])
    rows = sums + wide(words[at + 2])
    return (
        words[at + 4 : lengths],
        viewed(words[lengths:terms], np.uint8),
        viewed(words[terms:sums], np.uint16),
        viewed(words[sums:rows], np.uint16),
        viewed(words[rows : page_end(words, at)], np.uint16)[: words[at + 3]],
    )


@inline
def is_safe(cells: int, terms: U16, sums: U16, rows: U16, tile_rows: int, opens_tile: bool) -> bool:
    """Whether terms and sums stay within a table that starts with `cells` values."""
    if cells + len(terms) // 2 >= TABLE_SIZE:
        return False
    if not (2 * len(rows) == len(sums) if len(rows) else opens_tile and len(sums) == 2 * tile_rows):
        return False
    bad = False
    for k in range(len(terms) // 2):
        bad |= (terms[2 * k] > index(cells + k)) | (terms[2 * k + 1] > index(cells + k))
    last_cell, last_row = np.uint16(cells + len(terms) // 2), np.uint16(tile_rows - 1)
    for k in range(len(sums)):
        bad |= sums[k] > last_cell
    for k in range(len(rows)):
        bad |= rows[k] > last_row
    return not bad


@jit
def check_tiles(queue: I64, tiles: Tiles, vector_size: int) -> int:
    """The first tile found that is not safe to run, or -1."""
    words = tiles.words
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiles.tiling, tile)
        at, end = tiles.offsets[tile], tiles.offsets[tile + 1]
        while at < end:
            if at + 4 > end or page_end(words, at) > end:
                return tile
            starts, lengths, terms, sums, rows = page(words, at)
            bad = False
            for k in range(len(starts)):
                bad |= wide(starts[k]) + wide(lengths[k]) >= vector_size
            cells, opens_tile = stop - first + len(starts), at == tiles.offsets[tile]
            if bad or not is_safe(cells, terms, sums, rows, stop - first, opens_tile):
                return tile
            at = page_end(words, at)
    return -1


@jit
def slot_table(tiles: Tiles) -> I64:
    """For each page, the word at which its slots start, and their number."""
    table = np.empty((0, 2), np.int64)
    for _ in range(2):
        pages, at = 0, tiles.offsets[0]
        while at < tiles.offsets[-1]:
            if pages < len(table):
                table[pages, 0], table[pages, 1] = at + 4, tiles.words[at]
            pages, at = pages + 1, page_end(tiles.words, at)
        if len(table) < pages:
            table = np.empty((pages, 2), np.int64)
    return table
