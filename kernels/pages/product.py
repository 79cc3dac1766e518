"""Pull: multiply the rows that pages hold by a vector."""

from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32, index
from refmv.kernels.intrinsics import prefetch
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.finish import Finish, finish_tile
from refmv.kernels.operators.tiles import rows_of, running_sums_of, take
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles, page, page_end

SLOTS_AHEAD = 128
MARK_BITS = 8


@inline
def _between(table: I64, pair: Any) -> Any:
    """A low and a high end are read as one word, since loads are scarcer than shifts."""
    return table[index(pair) >> np.uint32(16)] - table[np.uint16(pair)]


@inline
def add_terms(terms: U16, table: I64, last: int, words: U32, coming: int, writes: I64) -> None:
    """Append the terms to a table that ends at `last`.

    This loop works in cache, so it also asks memory for the words from `coming` on, and for
    what the caller will write.
    """
    total, cells, pairs = table[last], table[last + 1 :], terms.view(np.uint32)
    for block in range(len(terms) // 16):
        prefetch(words, coming + 16 * block)
        prefetch(writes, min(8 * block, len(writes)))
        for j in range(8):
            k = 8 * block + j
            total += _between(table, pairs[k])
            cells[k] = total
    for k in range(len(terms) // 16 * 8, len(terms) // 2):
        total += _between(table, pairs[k])
        cells[k] = total


@inline
def add_sums(sums: U16, rows: U16, table: I64, out: I64, next_own: I64, reads: U32) -> None:
    """A page that names no rows is its tile's first, and sets all of `out`."""
    pairs = sums.view(np.uint32)
    if len(rows):
        for k in range(len(rows)):
            out[rows[k]] += _between(table, pairs[k])
        return
    for block in range(len(out) // 8):
        prefetch(next_own, 8 * block)
        prefetch(reads, 8 * block)
        for j in range(8):
            k = 8 * block + j
            out[k] = _between(table, pairs[k])
    for k in range(len(out) // 8 * 8, len(out)):
        out[k] = _between(table, pairs[k])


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
        tile, following = following, take(queue)
        soon = following if following >= 0 else tile
        first, stop = rows_of(tiling, tile)
        out = table[TABLE_SIZE : TABLE_SIZE + stop - first]
        own, next_own = running_sums_of(tiling, tile, vector), running_sums_of(tiling, soon, vector)
        reads, writes = finish.divisors[first:stop], running_sums_of(tiling, tile, finish.new)
        for i in range(len(own)):
            table[i] = own[i]
        clear_unless_dense(tiles, tile, out)
        at = offsets[tile]
        while at < offsets[tile + 1]:
            starts, lengths, terms, sums, rows = page(words, at)
            at = page_end(words, at)
            total, cells = own[-1], table[len(own) :]
            for k in range(len(starts)):
                prefetch(vector, starts[min(k + SLOTS_AHEAD, len(starts) - 1)])
                total += vector[starts[k] + lengths[k]] - vector[starts[k]]
                cells[k] = total
            coming = at if at < offsets[tile + 1] else offsets[soon]
            add_terms(terms, table, len(out) + len(starts), words, coming, writes)
            add_sums(sums, rows, table, out, next_own, reads)
        finish_tile(queue, tiling, tile, out, finish)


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
