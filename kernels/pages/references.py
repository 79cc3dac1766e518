"""Choose each piece's reference, and write the differences as terms.

A piece's sum is the table's prefix sums at its high ends minus those at its low ends, so it
does not matter which low goes with which high. A piece is thus a set of keys, 2·low and
2·high + 1, and its difference from another piece takes one term for two unshared keys.
"""

import numpy as np

from refmv.kernels.arrays import I32, I64, index
from refmv.kernels.jit import inline, jit

# How many earlier holders of each key get a vote. It keeps the search linear, also for hubs.
_VOTERS = 4


@inline
def full(length: int, value: int) -> I32:
    array = np.empty(length, np.int32)
    for i in range(length):
        array[i] = value
    return array


@inline
def key_of(ends: I32, k: int) -> np.uint32:
    return np.uint32(2 * ends[np.uint64(k)] + (k & 1))


@inline
def _mark(indptr: I64, ends: I32, piece: int, marks: I32) -> None:
    for k in range(indptr[piece], indptr[piece + 1]):
        marks[key_of(ends, k)] = piece


@inline
def _difference(indptr: I64, ends: I32, piece: int, other: int, marks: I32) -> int:
    """The terms that turn `other` into `piece`, whose keys are marked."""
    shared = 0
    for k in range(indptr[other], indptr[other + 1]):
        shared += marks[key_of(ends, k)] == piece
    keys: int = indptr[piece + 1] - indptr[piece] + indptr[other + 1] - indptr[other]
    return keys // 2 - shared


@inline
def _repeats(indptr: I64, ends: I32, piece: int, marks: I32) -> bool:
    """Whether `piece`, whose keys are marked, equals the one before it."""
    if indptr[piece + 1] - indptr[piece] != indptr[piece] - indptr[piece - 1]:
        return False
    return _difference(indptr, ends, piece, piece - 1, marks) == 0


@jit
def merge_neighbours(indptr: I64, ends: I32, cells: int) -> None:
    """Join, in place, the ranges of a piece that touch."""
    marks = full(2 * cells + 2, -1)
    start = filled = 0
    for piece in range(len(indptr) - 1):
        stop = indptr[piece + 1]
        for k in range(start, stop):
            marks[key_of(ends, k)] = piece
        lows, highs = filled, filled + 1
        for k in range(start, stop, 2):
            low, high = np.uint32(ends[k]), np.uint32(ends[k + 1])
            ends[lows], ends[highs] = low, high
            lows += 2 * (marks[2 * low + 1] != piece)
            highs += 2 * (marks[2 * high] != piece)
        start, filled = stop, lows
        indptr[piece + 1] = filled


@jit
def given_references(indptr: I64, ends: I32, cells: int, rows: I32, distances: I32) -> I32:
    """The paper's rule: a row keeps the file's reference if the difference is the smaller."""
    marks = full(2 * cells + 2, -1)
    parents = full(len(rows), -1)
    piece_of_row = full(len(distances), -1)
    for piece in range(len(rows)):
        row = rows[piece]
        if 0 < distances[row] <= row and piece_of_row[row - distances[row]] >= 0:
            other = piece_of_row[row - distances[row]]
            _mark(indptr, ends, piece, marks)
            alone = (indptr[piece + 1] - indptr[piece]) // 2
            # A single range is read as it stands, so no reference can improve on it.
            if alone > 1 and _difference(indptr, ends, piece, other, marks) < alone:
                parents[piece] = other
        piece_of_row[row] = piece
    return parents


@jit
def best_references(indptr: I64, ends: I32, cells: int, rows: I32, window: int) -> I32:
    """For each piece, the one at most `window` rows back that leaves fewest terms, or -1."""
    pieces = len(rows)
    marks = full(2 * cells + 2, -1)
    parents = full(pieces, -1)
    votes = full(pieces, 0)
    continued = full(pieces, 0)
    latest_row = full(pieces, 0)  # of the pieces equal to this one, which stay out of the index
    candidates = np.empty(pieces + 1, np.int32)
    last_seen = full(2 * cells + 2, -1)
    earlier = np.empty((len(ends), 2), np.int32)  # holder of an entry, and the entry before it
    indexed = -1
    for piece in range(pieces):
        start, stop = indptr[piece], indptr[piece + 1]
        best, fewest, cheapest = -1, -1, (stop - start) // 2
        _mark(indptr, ends, piece, marks)
        near = piece > 0 and 0 < rows[piece] - rows[piece - 1] <= window
        if near and cheapest > 1 and _repeats(indptr, ends, piece, marks):
            parents[piece] = original = piece - 1 if indexed == piece - 1 else parents[piece - 1]
            latest_row[original] = rows[piece]
            continue
        found = 0
        for k in range(start, stop if cheapest > 1 else start):
            entry = last_seen[key_of(ends, k)]
            for _ in range(_VOTERS):
                if entry < 0:
                    break
                other = index(earlier[np.uint32(entry), 0])
                entry = earlier[np.uint32(entry), 1]
                candidates[found] = other
                found += votes[other] == 0
                votes[other] += 1
        # Votes undercount the shared keys, so the two most promising get an exact look.
        first = second = -1
        first_cost = second_cost = 1 << 40
        for other in candidates[:found]:
            size = indptr[other + 1] - indptr[other]
            cost = size // 2 - votes[other] + continued[other]
            votes[other] = 0
            if size >= 2 * (stop - start) or not 0 < rows[piece] - latest_row[other] <= window:
                continue
            if cost < first_cost:
                second, second_cost, first, first_cost = first, first_cost, other, cost
            elif cost < second_cost:
                second, second_cost = other, cost
        for other in (first, second):
            if other >= 0 and fewest != 0:
                terms = _difference(indptr, ends, piece, other, marks)
                cost = terms + continued[other] if terms else 0
                if cost < cheapest:
                    best, fewest, cheapest = other, terms, cost
        parents[piece] = best
        if fewest == 0:
            latest_row[best] = rows[piece]
            continue
        latest_row[piece], indexed = rows[piece], piece
        continued[piece] = stop - start == 2
        if best >= 0:
            continued[best] = 1
        for k in range(start, stop):
            earlier[k, 0], earlier[k, 1] = piece, last_seen[key_of(ends, k)]
            last_seen[key_of(ends, k)] = k
    return parents


@jit
def write_terms(indptr: I64, ends: I32, cells: int, parents: I32) -> tuple[I32, I32, int]:
    """Terms and one range per piece that holds its sum, and how many nonzeros they stand for.

    Each term becomes the table's next cell. A piece whose terms follow its reference's only
    lengthens that range; any other reference costs one term, and an equal piece costs none.
    """
    pieces = len(parents)
    marks = full(2 * cells + 2, -1)
    original = np.empty(pieces, np.int32)
    heir = full(pieces, -1)
    for piece in range(pieces):
        original[piece] = piece
        if parents[piece] >= 0:
            parent = original[parents[piece]]
            _mark(indptr, ends, piece, marks)
            if _difference(indptr, ends, piece, parent, marks) == 0:
                original[piece] = parent
            elif heir[parent] < 0 and indptr[parent + 1] - indptr[parent] > 2:
                heir[parent] = piece

    terms = np.empty(len(ends) + 2 * pieces + 2, np.int32)
    sums = np.empty(2 * pieces, np.int32)
    filled = nonzeros = 0
    for head in range(pieces):
        parent = original[parents[head]] if parents[head] >= 0 else -1
        if original[head] != head:
            sums[2 * head], sums[2 * head + 1] = sums[2 * parent], sums[2 * parent + 1]
        elif indptr[head + 1] - indptr[head] == 2:
            sums[2 * head], sums[2 * head + 1] = ends[indptr[head]], ends[indptr[head] + 1]
            nonzeros += 1
        elif parent < 0 or heir[parent] != head:
            path_start = cells + filled // 2
            if parent >= 0:
                terms[filled], terms[filled + 1] = sums[2 * parent], sums[2 * parent + 1]
                filled += 2
            piece = head
            while piece >= 0:
                stop = _write_difference(indptr, ends, piece, parent, marks, terms, filled)
                nonzeros += (stop - filled) // 2
                filled = stop
                sums[2 * piece], sums[2 * piece + 1] = path_start, cells + filled // 2
                parent, piece = piece, heir[piece]
    return terms[:filled], sums, nonzeros


@inline
def _write_difference(
    indptr: I64, ends: I32, piece: int, parent: int, marks: I32, terms: I32, filled: int
) -> int:
    lows, highs = filled, filled + 1
    if parent >= 0:
        _mark(indptr, ends, piece, marks)
        for k in range(indptr[parent], indptr[parent + 1], 2):
            low, high = key_of(ends, k), key_of(ends, k + 1)
            terms[highs], terms[lows] = ends[k], ends[k + 1]
            highs += 2 * (marks[low] != piece)
            lows += 2 * (marks[high] != piece)
            marks[low] = marks[high] = -2 - piece
    for k in range(indptr[piece], indptr[piece + 1], 2):
        terms[lows], terms[highs] = ends[k], ends[k + 1]
        lows += 2 * (marks[key_of(ends, k)] != -2 - piece)
        highs += 2 * (marks[key_of(ends, k + 1)] != -2 - piece)
    return lows


@jit
def chain_depth(parents: I32) -> int:
    depths = full(len(parents), 0)
    deepest = 0
    for piece in range(len(parents)):
        if parents[piece] >= 0:
            depths[piece] = depths[parents[piece]] + 1
            deepest = max(deepest, depths[piece])
    return deepest
