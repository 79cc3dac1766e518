"""Pull: multiply the rows that pages hold by a vector."""

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32
from refmv.kernels.intrinsics import prefetch
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.finish import Finish, finish_ranges
from refmv.kernels.operators.tiles import between, rows_of, running_sums_of, take
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles, page, page_end

SLOTS_AHEAD, _TERMS_AHEAD = 128, 256
MARK_BITS = 8


@inline
def add_terms(terms: U16, table: I64, last: int) -> None:
    """Append the terms to a table that ends at `last`."""
    total, cells, pairs = table[last], table[last + 1 :], terms.view(np.uint32)
    for block in range(len(terms) // 16):
        prefetch(pairs, 8 * block + _TERMS_AHEAD)
        for j in range(8):
            k = 8 * block + j
            total += between(table, pairs[k])
            cells[k] = total
    for k in range(len(terms) // 16 * 8, len(terms) // 2):
        total += between(table, pairs[k])
        cells[k] = total


@inline
def add_sums(sums: U16, rows: U16, table: I64, out: I64, ends_tile: bool) -> U32:
    """A page that names no rows is its tile's first, and sets all of `out`.

    If it is the only one, as usual, its sums are given back for `finish_ranges`.
    """
    pairs = sums.view(np.uint32)
    if len(rows):
        for k in range(len(rows)):
            out[rows[k]] += between(table, pairs[k])
    elif ends_tile:
        return pairs
    else:
        for k in range(len(out)):
            out[k] = between(table, pairs[k])
    return pairs[:0]


@inline
def clear_unless_dense(tiles: Tiles, tile: int, out: I64) -> None:
    at = tiles.offsets[tile]
    if at == tiles.offsets[tile + 1] or tiles.words[at + 3]:
        for i in range(len(out)):
            out[i] = 0


@jit
def pull(queue: I64, table: I64, tiles: Tiles, vector: I64, finish: Finish) -> None:
    words, offsets, tiling = tiles
    following = take(queue)
    while following >= 0:
        tile = following
        first, stop = rows_of(tiling, tile)
        out = table[TABLE_SIZE : TABLE_SIZE + stop - first]
        own = running_sums_of(tiling, tile, vector)
        for i in range(len(own)):
            table[i] = own[i]
        clear_unless_dense(tiles, tile, out)
        at, pairs = offsets[tile], words[:0]
        while at < offsets[tile + 1]:
            starts, lengths, terms, sums, rows = page(words, at)
            at = page_end(words, at)
            total, cells = own[-1], table[len(own) :]
            for k in range(len(starts)):
                prefetch(vector, starts[min(k + SLOTS_AHEAD, len(starts) - 1)])
                total += vector[starts[k] + lengths[k]] - vector[starts[k]]
                cells[k] = total
            add_terms(terms, table, len(out) + len(starts))
            pairs = add_sums(sums, rows, table, out, at == offsets[tile + 1])
        following = take(queue)
        next_own = running_sums_of(tiling, following if following >= 0 else tile, vector)
        finish_ranges(queue, tiling, tile, out, pairs, table, finish, next_own)


@jit
def mark_readers(queue: I64, _: I64, tiles: Tiles, marks: U8, readers: U8) -> None:
    """Mark the tiles with a slot that starts at a position p for which p >> MARK_BITS is marked."""
    while True:
        tile = take(queue)
        if tile < 0:
            break
        at, found = tiles.offsets[tile], 0
        while at < tiles.offsets[tile + 1]:
            starts = tiles.words[at + 4 : at + 4 + tiles.words[at]]
            for k in range(len(starts)):
                found |= marks[starts[k] >> MARK_BITS]
            at = page_end(tiles.words, at)
        readers[tile] |= found
