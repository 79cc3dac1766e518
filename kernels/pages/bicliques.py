"""Mine a page's bicliques, in the manner of Hernández and Navarro (KAIS 2014).

Each pass groups the pieces by a min-hash of their cells. In a group it walks down the heaviest
path of the trie that orders cells by frequency, takes the prefix that saves most, and gives
it to every piece of the page that holds all its cells. The saving asked for falls by the pass.

A clique is a biclique but for its diagonal. So a row without a self-loop is lent one, and if a
biclique takes the loan up, the row pays it back with one negative term.
"""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I32, I64, U8, wide
from refmv.kernels.jit import inline, jit
from refmv.kernels.pages.cells import Ranges

_SEED = 2014
_SAVINGS = (4096, 1024, 1024, 256, 256, 64, 64, 64, 16, 16, 16, 8, 4, 4, 2, 1, 1, 1)
_FEWEST_FOR_A_LOAN = 4  # a smaller clique saves nothing
_TRIE_DEPTH = 64
_BICLIQUES_PER_GROUP = 16


class Bicliques(NamedTuple):
    targets: Ranges
    """The cells of each biclique."""
    rest: Ranges
    """The pieces, with cell `cells + b` in place of the cells of biclique b."""
    covered_arcs: int


def mine(ranges: Ranges, cells: int, rows: I32) -> Bicliques:
    """`ranges` are single cells, and `rows` are also the cells of the pieces' diagonals."""
    indptr, items = ranges.indptr // 2, ranges.ends[0::2]
    arcs, owners = len(items), np.repeat(np.arange(len(rows)), np.diff(indptr))
    loans = np.where(np.diff(indptr) >= _FEWEST_FOR_A_LOAN, rows, np.int32(cells))
    loans[owners[items == rows[owners]]] = cells  # no loan: a cell that is never chosen
    items = np.insert(items, indptr[:-1][loans < cells], loans[loans < cells])
    indptr = indptr + np.append(0, (loans < cells).cumsum())
    live = np.diff(indptr)  # a piece's unmined cells come first, then its bicliques
    taken = np.zeros_like(live)
    holders = np.repeat(np.arange(len(live), dtype=np.int32), live)[items.argsort(kind="stable")]
    holder_ptr = np.append(0, np.bincount(items, minlength=cells).cumsum())
    target_ptr, targets = np.zeros(len(items) // 4 + 2, np.int64), np.empty_like(items)
    random = np.random.RandomState(_SEED)  # the one generator whose stream NumPy keeps fixed
    found = 0
    for saving in _SAVINGS:
        groups = _min_hashes(indptr, items, live, random.permutation(cells).astype(np.int64))
        groups.sort()
        found = _mine_groups(
            groups,
            saving,
            (indptr, live, taken, holder_ptr, target_ptr),
            (items, holders, targets, loans),
            found,
        )
    owners = np.repeat(np.arange(len(rows)), np.diff(indptr))
    kept = np.arange(len(items)) - indptr[owners] < (live + taken)[owners]
    unused = kept & (items == loans[owners]) & (items < cells)
    owing = loans < cells
    owing[owners[unused]] = False
    kept &= ~unused
    sizes = np.append(0, np.bincount(owners[kept], minlength=len(rows)).cumsum())
    rest = _single_cells(sizes, items[kept])
    repayments = np.stack([loans[owing] + 1, loans[owing]], axis=1).ravel()
    ends = np.insert(rest.ends, np.repeat(rest.indptr[1:][owing], 2), repayments)
    return Bicliques(
        _single_cells(target_ptr[: found + 1], targets[: target_ptr[found]]),
        Ranges(rest.indptr + 2 * np.append(0, owing.cumsum()), ends),
        arcs - int(live.sum()) + int(unused.sum()),
    )


def _single_cells(indptr: I64, cells: I32) -> Ranges:
    return Ranges(2 * indptr, np.stack([cells, cells + 1], axis=1).ravel())


@jit
def _min_hashes(indptr: I64, items: I32, live: I64, hashes: I64) -> I64:
    groups = np.empty(len(live), np.int64)
    filled = 0
    for piece in range(len(live)):
        if live[piece] >= 2:
            least = len(hashes)
            for k in range(indptr[piece], indptr[piece] + live[piece]):
                least = min(least, hashes[items[k]])
            groups[filled] = least << 32 | piece
            filled += 1
    return groups[:filled]


@jit
def _mine_groups(
    groups: I64,
    saving: int,
    counts: tuple[I64, I64, I64, I64, I64],
    lists: tuple[I32, I32, I32, I32],
    found: int,
) -> int:
    indptr, live, taken, holder_ptr, target_ptr = counts
    items, holders, targets, loans = lists
    cells = len(holder_ptr) - 1
    frequency, chosen = np.zeros(cells, np.int32), np.zeros(cells + 1, np.uint8)
    open_cells, prefix = np.empty(cells, np.int32), np.empty(cells, np.int32)
    members = np.empty(len(groups), np.int32)
    start = 0
    while start < len(groups):
        stop = start + 1
        while stop < len(groups) and groups[stop] >> 32 == groups[start] >> 32:
            stop += 1
        for _ in range(_BICLIQUES_PER_GROUP if stop - start > 1 else 0):
            for i in range(start, stop):
                members[i - start] = groups[i] & 0xFFFFFFFF
            group = members[: stop - start]
            length = _best_prefix(
                group, indptr, items, live, loans, chosen, frequency, open_cells, prefix, saving
            )
            if length == 0:
                break
            rarest = prefix[0]
            for i in range(length):
                cell = prefix[i]
                targets[target_ptr[found] + i] = cell
                chosen[cell] = 1
                spread = holder_ptr[cell + 1] - holder_ptr[cell]
                if spread < holder_ptr[rarest + 1] - holder_ptr[rarest]:
                    rarest = cell
            for piece in holders[holder_ptr[rarest] : holder_ptr[rarest + 1]]:
                own = items[indptr[piece] : indptr[piece + 1]]
                pays = length > 3 or not chosen[loans[piece]]
                if pays and _replace(own, live[piece], taken[piece], chosen, length, cells + found):
                    live[piece] -= length
                    taken[piece] += 1
            for cell in prefix[:length]:
                chosen[cell] = 0
            target_ptr[found + 1] = target_ptr[found] + length
            found += 1
        start = stop
    return found


@inline
def _best_prefix(
    members: I32,
    indptr: I64,
    items: I32,
    live: I64,
    loans: I32,
    chosen: U8,
    frequency: I32,
    open_cells: I32,
    prefix: I32,
    saving: int,
) -> int:
    """Fill `prefix` along the heaviest path; gives the length that saves most, or 0."""
    distinct = 0
    for piece in members:
        for cell in items[indptr[piece] : indptr[piece] + live[piece]]:
            if frequency[cell] == 0:
                open_cells[distinct] = cell
                distinct += 1
            frequency[cell] += 1
    size = len(members)
    depth = best = 0
    for _ in range(_TRIE_DEPTH):
        still_open = 0
        heaviest = -1
        for cell in open_cells[:distinct]:
            if frequency[cell] == size:
                prefix[depth], chosen[cell] = cell, 1
                depth += 1
            if frequency[cell] == size or frequency[cell] < 2:
                frequency[cell] = 0
                continue
            open_cells[still_open] = cell
            still_open += 1
            if heaviest < 0 or frequency[cell] > frequency[heaviest]:
                heaviest = cell
        distinct = still_open
        saved = size * depth - size - depth
        for piece in members[:size]:
            saved -= 2 * wide(chosen[loans[piece]])
        if saved >= saving:
            best, saving = depth, saved + 1
        if heaviest < 0:
            break
        remaining = 0
        for piece in members[:size]:
            own = items[indptr[piece] : indptr[piece] + live[piece]]
            follows = False
            for cell in own:
                follows |= cell == heaviest
            if follows:
                members[remaining] = piece
                remaining += 1
            else:
                for cell in own:
                    frequency[cell] -= frequency[cell] > 0
        size = remaining
    for cell in open_cells[:distinct]:
        frequency[cell] = 0
    for cell in prefix[:depth]:
        chosen[cell] = 0
    return best


@inline
def _replace(own: I32, live: int, taken: int, chosen: U8, length: int, biclique: int) -> bool:
    """If the piece still has all the chosen cells, put the biclique in their place."""
    held = 0
    for k in range(live if live >= length else 0):
        held += chosen[own[k]]
    if held < length:
        return False
    filled = 0
    for k in range(live + taken):
        if k >= live or not chosen[own[k]]:
            own[filled] = own[k]
            filled += 1
    own[filled] = biclique
    return True
