"""Pull: multiply the rows that pages hold by a vector."""

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32
from refmv.kernels.intrinsics import eight_bytes, lent, prefetch, prefetch_early, viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.finish import Finish, ask_before_finishing, finish_ranges
from refmv.kernels.operators.tiles import STOP, between, rows_of, running_sums_of, take
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles, page, page_end

SLOTS_AHEAD, _TERMS_AHEAD = 128, 256
_BLOCK, _ASKED = 16, 4  # terms, and the positions asked for meanwhile
_LAST_TILES = 16
MARK_BITS = 8


@jit
def add_terms(terms: U16, table: I64, last: int, vector: I64, coming: U32) -> int:
    """Append the terms to a table that ends at `last`.

    That leaves memory idle, so it asks for `coming` positions of a vector, and gives their number.
    """
    total, cells, pairs = table[last], table[last + 1 :], viewed(terms, np.uint32)
    blocks = len(pairs) // _BLOCK
    asking = min(blocks, len(coming) // _ASKED)
    for block in range(blocks):
        prefetch(pairs, _BLOCK * block + _TERMS_AHEAD)
        prefetch_early(pairs, _BLOCK * block + 8 * _TERMS_AHEAD)
        if block < asking:
            prefetch(coming, _ASKED * block + SLOTS_AHEAD)
            for j in range(_ASKED):
                prefetch_early(vector, coming[_ASKED * block + j])
        for j in range(_BLOCK // 2):
            k = _BLOCK * block + 2 * j
            both = eight_bytes(pairs, k)  # loads are scarcer than shifts
            cells[k] = total = total + between(table, both)
            cells[k + 1] = total = total + between(table, both >> np.uint64(32))
    for k in range(blocks * _BLOCK, len(pairs)):
        total += between(table, pairs[np.uint64(k)])
        cells[np.uint64(k)] = total
    return asking * _ASKED


@jit
def _add_slots(starts: U32, lengths: U8, vector: I64, total: int, cells: I64, asked: int) -> None:
    """Memory has been asked for the first slots already."""
    for block in range(asked // _ASKED):
        prefetch(starts, _ASKED * block + _TERMS_AHEAD)
        prefetch(lengths, _ASKED * block + _TERMS_AHEAD)
        for j in range(_ASKED):
            k = _ASKED * block + j
            total += vector[starts[k] + lengths[k]] - vector[starts[k]]
            cells[k] = total
    starts, lengths, cells = starts[asked:], lengths[asked:], cells[asked:]
    for k in range(len(starts)):
        prefetch(vector, starts[min(k + SLOTS_AHEAD, len(starts) - 1)])
        total += vector[starts[k] + lengths[k]] - vector[starts[k]]
        cells[k] = total


@inline
def add_sums(sums: U16, rows: U16, table: I64, out: I64, ends_tile: bool) -> U32:
    """A page that names no rows is its tile's first, and sets all of `out`.

    If it is the only one, as usual, its sums are given back for `finish_ranges`.
    """
    pairs: U32 = viewed(sums, np.uint32)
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
    """In a STEP, the vector must be `finish.old`."""
    table, tiles, vector, finish = lent((table, tiles, vector, finish))
    words, offsets, tiling = tiles
    tile, asked, is_first = take(queue), 0, True
    while tile >= 0:
        # Knowing the next tile lets memory work ahead, but must not leave another thread idle.
        looks_ahead = not is_first and queue[STOP] - tile > _LAST_TILES
        following = take(queue) if looks_ahead else -1
        first, stop = rows_of(tiling, tile)
        out = table[TABLE_SIZE : TABLE_SIZE + stop - first]
        own = running_sums_of(tiling, tile, vector)
        prefetch(words, offsets[max(following, tile)])
        for i in range(len(own)):
            table[i] = own[i]
        ask_before_finishing(tiling, tile, finish)
        clear_unless_dense(tiles, tile, out)
        at, pairs, ready, asked = offsets[tile], words[:0], asked, 0
        while at < offsets[tile + 1]:
            starts, lengths, terms, sums, rows = page(words, at)
            at = page_end(words, at)
            _add_slots(starts, lengths, vector, own[-1], table[len(own) :], ready)
            is_last, ready = at == offsets[tile + 1], 0
            coming = _first_slots(tiles, following if is_last else -1)
            asked = add_terms(terms, table, len(out) + len(starts), vector, coming)
            pairs = add_sums(sums, rows, table, out, is_last)
        following = following if looks_ahead else take(queue)
        next_own = running_sums_of(tiling, max(following, tile), vector)
        finish_ranges(queue, tiling, tile, out, pairs, table, finish, table, next_own)
        tile, is_first = following, False


@inline
def _first_slots(tiles: Tiles, tile: int) -> U32:
    """The slots' starts in a tile's first page. Tile -1 has none."""
    words, at = tiles.words, tiles.offsets[max(tile, 0)]
    return words[at + 4 :][: words[at] if at < tiles.offsets[tile + 1] else 0]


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
