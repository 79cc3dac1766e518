"""Choose each piece's reference, and write the differences as terms.

A piece's sum is the table's prefix sums at its high ends minus those at its low ends, so it
does not matter which low goes with which high. A piece is thus a set of keys, 2·low and
2·high + 1, and its difference from another piece takes one term for two unshared keys.
"""

import numpy as np

from refmv.kernels.arrays import I32, I64, index, wide
from refmv.kernels.jit import inline, jit

# How many earlier holders of each key get a vote. It keeps the search linear, also for hubs.
_VOTERS = 4
_ORIGINAL, _DEPTH, _HEIR, _START, _STOP = range(5)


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
def given_references(rows: I32, distances: I32, piece_of_row: I32, parents: I32) -> None:
    """The piece that the file names for each, or -1. `piece_of_row` is all -1, and one longer."""
    for piece in range(len(rows)):
        row = index(rows[piece])
        parents[piece] = piece_of_row[
            index(max(row - distances[row] + 1, 0) * (distances[row] > 0))
        ]
        piece_of_row[index(row + 1)] = piece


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


def write_terms(indptr: I64, ends: I32, cells: int, parents: I32) -> tuple[I32, I32, int, int]:
    """Terms, one range for each piece's sum, the nonzeros they stand for, and the longest chain.

    A piece keeps its parent only if the difference is the shorter, which is the paper's rule.
    Each term becomes the table's next cell. A piece whose terms follow its parent's only
    lengthens that range; any other parent costs one term, and an equal piece costs none.
    """
    notes, marks = np.empty((len(parents), 5), np.int32), np.zeros(2 * cells + 2, np.int32)
    written, terms = np.empty((2, 4 * len(ends) + 2 * len(parents) + 16), np.int32)
    sums = np.empty(2 * len(parents), np.int32)
    count, nonzeros, depth = _write(
        indptr, ends, cells, parents, notes, marks, written, terms, sums
    )
    return terms[:count], sums, nonzeros, depth


@jit
def _write(
    indptr: I64,
    ends: I32,
    cells: int,
    parents: I32,
    notes: I32,
    marks: I32,
    written: I32,
    terms: I32,
    sums: I32,
) -> tuple[int, int, int]:
    for k in range(len(ends)):
        written[k] = ends[k]
    filled, nonzeros, deepest = len(ends), 0, 0
    for piece in range(len(parents)):
        start, stop, parent = indptr[piece], indptr[piece + 1], wide(parents[piece])
        original, depth, lows = piece, 0, filled
        if stop - start > 2:  # a single range is read as it stands
            theirs = their_stop = 0
            if parent >= 0:
                depth, parent = notes[parent, _DEPTH] + 1, wide(notes[parent, _ORIGINAL])
                theirs, their_stop = indptr[parent], indptr[parent + 1]
            if 0 < their_stop - theirs < 2 * (stop - start):
                highs, theirs_only, mine = lows + 1, 2 * piece + 1, 2 * piece + 2
                for k in range(theirs >> 1, their_stop >> 1):
                    marks[index(2 * ends[index(2 * k)])] = theirs_only
                    marks[index(2 * ends[index(2 * k + 1)] + 1)] = theirs_only
                for k in range(start >> 1, stop >> 1):
                    low, high = ends[index(2 * k)], ends[index(2 * k + 1)]
                    written[index(lows)], written[index(highs)] = low, high
                    lows += 2 * (marks[index(2 * low)] != theirs_only)
                    highs += 2 * (marks[index(2 * high + 1)] != theirs_only)
                    marks[index(2 * low)] = marks[index(2 * high + 1)] = mine
                for k in range(theirs >> 1, their_stop >> 1):
                    low, high = ends[index(2 * k)], ends[index(2 * k + 1)]
                    written[index(highs)], written[index(lows)] = low, high
                    highs += 2 * (marks[index(2 * low)] == theirs_only)
                    lows += 2 * (marks[index(2 * high + 1)] == theirs_only)
            else:
                lows += stop - start
            if lows - filled >= stop - start:
                parent, depth, lows = -1, 0, filled
            elif lows == filled:
                original = parent
            elif notes[parent, _HEIR] < 0 and their_stop - theirs > 2:
                notes[parent, _HEIR] = piece
        notes[piece, _START] = filled if lows > filled else start
        notes[piece, _STOP] = lows if lows > filled else stop
        parents[piece], filled, deepest = parent, lows, max(deepest, depth)
        notes[piece, _ORIGINAL], notes[piece, _DEPTH] = original, depth
        notes[piece, _HEIR] = -1

    filled = 0
    for head in range(len(parents)):
        start, parent = indptr[head], index(parents[head])
        if indptr[head + 1] - start == 2:
            sums[2 * head], sums[2 * head + 1] = ends[index(start)], ends[index(start + 1)]
            nonzeros += 1
        elif notes[head, _ORIGINAL] != head:
            sums[2 * head], sums[2 * head + 1] = sums[2 * parent], sums[2 * parent + 1]
        elif parents[head] < 0 or notes[parent, _HEIR] != head:
            path_start, piece = cells + (filled >> 1), head
            if parents[head] >= 0:
                terms[filled], terms[filled + 1] = sums[2 * parent], sums[2 * parent + 1]
                filled += 2
            while piece >= 0:
                start, stop = notes[piece, _START], notes[piece, _STOP]
                for k in range(stop - start):
                    terms[index(filled + k)] = written[index(start + k)]
                filled, nonzeros = filled + stop - start, nonzeros + (stop - start >> 1)
                sums[2 * piece], sums[2 * piece + 1] = path_start, cells + (filled >> 1)
                piece = wide(notes[piece, _HEIR])
    return filled, nonzeros, deepest
