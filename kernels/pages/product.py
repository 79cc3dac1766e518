"""Products over a store's tiles, and the PageRank step that is fused with them.

All sums are int64 and wrap, so they are exact whatever the order, the method or the threads.
A vector is held as prefix sums that restart with each tile: tile t of T rows has the T + 1
entries from t·(T + 1) on. "Pull" multiplies the stored rows by a vector, and "push" runs the
same pages backwards, which multiplies a vector by the stored rows.

Every kernel takes tiles from a shared `queue` (the next tile, and the tile to stop at), so
threads balance themselves. Pages must have passed `check_tiles`: nothing here checks an index.
"""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U8, U16, U32, index, wide
from refmv.kernels.intrinsics import fetch_add, prefetch, running_sum_of_8
from refmv.kernels.jit import inline, jit

TABLE_SIZE = 2**16  # a 16-bit index cannot leave it
_SLOTS_AHEAD = 128
_GROUP = 64


class Tiles(NamedTuple):
    """Tile t is `words[offsets[t]:offsets[t + 1]]`."""

    words: U32
    offsets: I64
    rows: int
    tile_bits: int


class Step(NamedTuple):
    """score = damping·sum + uniform + preferred·preference, all in fixed-point units.

    A node passes on score / max(degree, 1), which goes into `new`. If `scores` is not empty, it
    receives score / unit instead. `preference` may be empty too.
    """

    degrees: U32
    preference: F64
    old: I64
    new: I64
    scores: F64
    damping: float
    uniform: float
    preferred: float
    unit: float


@inline
def _rows_of(tiles: Tiles, tile: int) -> tuple[int, int]:
    first = tile << tiles.tile_bits
    return first, min(first + (1 << tiles.tile_bits), tiles.rows)


@inline
def _prefix_of(tiles: Tiles, tile: int, vector: I64) -> I64:
    first, stop = _rows_of(tiles, tile)
    return vector[first + tile : stop + tile + 1]


@inline
def _page_end(words: U32, at: int) -> int:
    slots, terms = wide(words[at]), wide(words[at + 1])
    sums, named = wide(words[at + 2]), wide(words[at + 3])
    return int(at + 4 + slots + (slots + 3) // 4 + terms + sums + (named + 1) // 2)


@inline
def _page(words: U32, at: int) -> tuple[U32, U8, U16, U16, U16]:
    """Slot starts, slot lengths, terms, sums, and the sums' rows unless the page is dense."""
    slots = wide(words[at])
    lengths = at + 4 + slots
    terms = lengths + (slots + 3) // 4
    sums = terms + wide(words[at + 1])
    rows = sums + wide(words[at + 2])
    return (
        words[at + 4 : lengths],
        words[lengths:terms].view(np.uint8),
        words[terms:sums].view(np.uint16),
        words[sums:rows].view(np.uint16),
        words[rows : _page_end(words, at)].view(np.uint16)[: words[at + 3]],
    )


@jit
def check_tiles(tiles: Tiles, queue: I64, vector_size: int) -> int:
    """The first tile found that is not safe to run, or -1."""
    words = tiles.words
    while True:
        tile: int = fetch_add(queue, 0, 1)
        if tile >= queue[1]:
            return -1
        first, stop = _rows_of(tiles, tile)
        at, end = tiles.offsets[tile], tiles.offsets[tile + 1]
        while at < end:
            if at + 4 > end or _page_end(words, at) > end:
                return tile
            starts, lengths, terms, sums, rows = _page(words, at)
            dense = len(sums) == 2 * (stop - first) and at == tiles.offsets[tile]
            cells = stop - first + len(starts)
            if cells + len(terms) // 2 >= TABLE_SIZE:
                return tile
            if not (2 * len(rows) == len(sums) if len(rows) else dense):
                return tile
            bad = False
            for k in range(len(starts)):
                bad |= wide(starts[k]) + wide(lengths[k]) >= vector_size
            pairs = terms.view(np.uint32)
            for k in range(len(pairs)):
                bad |= index(max(pairs[k] & 0xFFFF, pairs[k] >> 16)) > index(cells + k)
            last_cell, last_row = np.uint16(cells + len(pairs)), np.uint16(stop - first - 1)
            for k in range(len(sums)):
                bad |= sums[k] > last_cell
            for k in range(len(rows)):
                bad |= rows[k] > last_row
            if bad:
                return tile
            at = _page_end(words, at)


@jit
def slot_table(tiles: Tiles) -> I64:
    """For each page, the word at which its slots start, and their number."""
    table = np.empty((0, 2), np.int64)
    for _ in range(2):
        pages, at = 0, tiles.offsets[0]
        while at < tiles.offsets[-1]:
            if pages < len(table):
                table[pages, 0], table[pages, 1] = at + 4, tiles.words[at]
            pages, at = pages + 1, _page_end(tiles.words, at)
        if len(table) < pages:
            table = np.empty((pages, 2), np.int64)
    return table


@inline
def _write_prefix(values: I64, prefix: I64) -> None:
    prefix[0] = total = 0
    whole = len(values) & -8
    for i in range(0, whole, 8):
        total = running_sum_of_8(values, i, prefix, i + 1, total)
    for i in range(whole, len(values)):
        total += values[i]
        prefix[i + 1] = total


@inline
def _pull_tile(
    tiles: Tiles, tile: int, vector: I64, table: I64, out: I64, soon: tuple[int, U32, I64]
) -> None:
    """`soon` is the caller's next tile, and what it will read and write for this one.

    Each loop below works in cache, so it also asks for a share of all that from memory.
    """
    following, reads, writes = soon
    next_word, last_word = tiles.offsets[following], tiles.offsets[following + 1]
    own, next_own = _prefix_of(tiles, tile, vector), _prefix_of(tiles, following, vector)
    for i in range(len(own)):
        table[i] = own[i]
    at, end = tiles.offsets[tile], tiles.offsets[tile + 1]
    if at == end or tiles.words[at + 3]:
        for i in range(len(out)):
            out[i] = 0
    while at < end:
        starts, lengths, terms, sums, rows = _page(tiles.words, at)
        at = _page_end(tiles.words, at)
        total = own[-1]
        cells = table[len(own) :]
        for k in range(len(starts)):
            prefetch(vector, starts[min(k + _SLOTS_AHEAD, len(starts) - 1)])
            total += vector[starts[k] + lengths[k]] - vector[starts[k]]
            cells[k] = total
        cells = cells[len(starts) :]
        for block in range(len(terms) // 16):
            prefetch(tiles.words, min(next_word, last_word))
            prefetch(writes, min(8 * block, len(out)))
            next_word += 16
            for j in range(8):
                k = 8 * block + j
                total += table[terms[2 * k + 1]] - table[terms[2 * k]]
                cells[k] = total
        for k in range(len(terms) // 16 * 8, len(terms) // 2):
            total += table[terms[2 * k + 1]] - table[terms[2 * k]]
            cells[k] = total
        if len(rows):
            for k in range(len(rows)):
                out[rows[k]] += table[sums[2 * k + 1]] - table[sums[2 * k]]
            continue
        for block in range(len(out) // 8):
            prefetch(next_own, 8 * block)
            prefetch(reads, 8 * block)
            for j in range(8):
                k = 8 * block + j
                out[k] = table[sums[2 * k + 1]] - table[sums[2 * k]]
        for k in range(len(out) // 8 * 8, len(out)):
            out[k] = table[sums[2 * k + 1]] - table[sums[2 * k]]


@inline
def _step_tile(tiles: Tiles, tile: int, step: Step, sums: I64, totals: I64) -> None:
    """Adds the L1 change and the dangling mass to `totals`. Overwrites `sums`."""
    first, stop = _rows_of(tiles, tile)
    degrees, preference = step.degrees[first:stop], step.preference[first:stop]
    damping, uniform, preferred = step.damping, step.uniform, step.preferred
    scores = step.scores[first:stop]
    for i in range(len(scores)):
        extra = preferred * preference[i] if len(preference) else 0.0
        scores[i] = (damping * np.uint64(sums[i]) + uniform + extra) / step.unit
    if len(scores):
        return
    old = _prefix_of(tiles, tile, step.old)
    change = dangling = 0
    for i in range(len(sums)):
        extra = preferred * preference[i] if len(preference) else 0.0
        divisor = max(wide(degrees[i]), 1)
        share = wide((damping * np.uint64(sums[i]) + uniform + extra) / divisor + 0.5)
        change += abs(share - (old[i + 1] - old[i])) * divisor
        dangling += share if degrees[i] == 0 else 0
        sums[i] = share
    _write_prefix(sums, _prefix_of(tiles, tile, step.new))
    totals[0] += change
    totals[1] += dangling


@jit
def pull_step(tiles: Tiles, queue: I64, scratch: I64, step: Step, totals: I64) -> None:
    """One whole iteration, in one pass over stored rows that hold in-links."""
    following = fetch_add(queue, 0, 1)
    while following < queue[1]:
        tile, following = following, fetch_add(queue, 0, 1)
        first, stop = _rows_of(tiles, tile)
        sums = scratch[TABLE_SIZE : TABLE_SIZE + stop - first]
        new = _prefix_of(tiles, tile, step.new)
        soon = min(following, queue[1] - 1), step.degrees[first:stop], new
        _pull_tile(tiles, tile, step.old, scratch, sums, soon)
        _step_tile(tiles, tile, step, sums, totals)


@jit
def finish_step(tiles: Tiles, queue: I64, scratch: I64, step: Step, totals: I64, sums: I64) -> None:
    """The rest of an iteration whose `sums` are known. Empty `sums` stand for zeros."""
    while True:
        tile = fetch_add(queue, 0, 1)
        if tile >= queue[1]:
            return
        first, stop = _rows_of(tiles, tile)
        known, copy = sums[first:stop], scratch[: stop - first]
        for i in range(len(copy)):
            copy[i] = known[i] if len(known) else 0
        _step_tile(tiles, tile, step, copy, totals)


@jit
def pull(tiles: Tiles, queue: I64, scratch: I64, vector: I64, sums: I64) -> None:
    following = fetch_add(queue, 0, 1)
    while following < queue[1]:
        tile, following = following, fetch_add(queue, 0, 1)
        first, stop = _rows_of(tiles, tile)
        soon = min(following, queue[1] - 1), tiles.words, sums[first:stop]
        _pull_tile(tiles, tile, vector, scratch, sums[first:stop], soon)


@jit
def push(tiles: Tiles, queue: I64, scratch: I64, vector: I64, sums: I64, spread: I64) -> None:
    """A tile's own columns go to `sums`, and its slots to `spread`, for `collect` to add."""
    while True:
        tile = fetch_add(queue, 0, 1)
        if tile >= queue[1]:
            return
        first, stop = _rows_of(tiles, tile)
        own, table = _prefix_of(tiles, tile, vector), scratch
        for i in range(len(own)):
            table[i] = 0
        at, end = tiles.offsets[tile], tiles.offsets[tile + 1]
        while at < end:
            starts, lengths, terms, ranges, rows = _page(tiles.words, at)
            at = _page_end(tiles.words, at)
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
                prefetch(spread, starts[max(k - _SLOTS_AHEAD, 0)])
                total += cells[k]
                fetch_add(spread, wide(starts[k]) + lengths[k], total)
                fetch_add(spread, starts[k], -total)
            table[len(own) - 1] += total
        out, total = sums[first:stop], 0
        for i in range(len(out) - 1, -1, -1):
            total += table[np.uint64(i + 1)]
            out[np.uint64(i)] = total


@jit
def collect(tiles: Tiles, queue: I64, spread: I64, sums: I64) -> None:
    """Add what `push` spread to `sums`, and leave `spread` zero."""
    while True:
        tile = fetch_add(queue, 0, 1)
        if tile >= queue[1]:
            return
        first, stop = _rows_of(tiles, tile)
        own, out, total = _prefix_of(tiles, tile, spread), sums[first:stop], 0
        for i in range(len(out) - 1, -1, -1):
            total += own[np.uint64(i + 1)]
            out[np.uint64(i)] += total
        for i in range(len(own)):
            own[i] = 0


@jit
def load_vector(
    tiles: Tiles, queue: I64, scratch: I64, x: F64, scales: tuple[float, float], vector: I64
) -> None:
    """Round x times both scales to integers. One factor alone could overflow."""
    while True:
        tile = fetch_add(queue, 0, 1)
        if tile >= queue[1]:
            return
        first, stop = _rows_of(tiles, tile)
        values, rounded = x[first:stop], scratch[: stop - first]
        for i in range(len(values)):
            rounded[i] = wide(np.rint(values[i] * scales[0] * scales[1]))
        _write_prefix(rounded, _prefix_of(tiles, tile, vector))


@jit
def extrapolate(
    tiles: Tiles,
    queue: I64,
    scratch: I64,
    degrees: U32,
    iterates: tuple[I64, I64, I64],
    limits: tuple[float, float],
    totals: I64,
) -> None:
    """Overwrite the first of three evenly spaced iterates with a guess at their limit.

    This is Aitken's step, fitted by least squares to each group of neighbouring nodes, which in
    a crawl converge alike. `limits` are the longest step, and the highest score. Adds to `totals`
    the mass, the dangling mass, and the mass over 2^32, which cannot wrap.
    """
    while True:
        tile = fetch_add(queue, 0, 1)
        if tile >= queue[1]:
            return
        first, stop = _rows_of(tiles, tile)
        own, shares = degrees[first:stop], scratch[: stop - first]
        early = _prefix_of(tiles, tile, iterates[0])
        middle = _prefix_of(tiles, tile, iterates[1])
        late = _prefix_of(tiles, tile, iterates[2])
        terms = scratch[TABLE_SIZE // 2 :].view(np.float64)
        along, across = terms[: len(own)], terms[len(own) : 2 * len(own)]
        for i in range(len(own)):
            divisor = np.float64(max(wide(own[i]), 1))
            halfway = middle[i + 1] - middle[i]
            move = (late[i + 1] - late[i] - halfway) * divisor
            bend = move - (halfway - (early[i + 1] - early[i])) * divisor
            along[i], across[i] = move * bend, bend * bend
        for start in range(0, len(own), _GROUP):
            group = slice(start, start + _GROUP)
            slope = -_sum(along[group]) / (_sum(across[group]) + 1.0)
            along[group] = min(max(slope, -1.0), limits[0])
        mass = dangling = coarse = 0
        for i in range(len(own)):
            weight = max(wide(own[i]), 1)
            last = late[i + 1] - late[i]
            guess = last + along[i] * (last - (middle[i + 1] - middle[i]))
            shares[i] = share = wide(min(max(guess, 0.0), limits[1] / weight))
            mass += share * weight
            coarse += share * weight >> 32
            dangling += share if own[i] == 0 else 0
        _write_prefix(shares, early)
        totals[0] += mass
        totals[1] += dangling
        totals[2] += coarse


@inline
def _sum(values: F64) -> float:
    """Four chains at once, in an order that no compiler may change."""
    a = b = c = d = 0.0
    for i in range(len(values) // 4):
        a, b = a + values[4 * i], b + values[4 * i + 1]
        c, d = c + values[4 * i + 2], d + values[4 * i + 3]
    for value in values[len(values) & -4 :]:
        a += value
    return a + b + c + d
