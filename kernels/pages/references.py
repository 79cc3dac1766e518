"""Choose each piece's reference, and write the differences as terms.

A piece's sum is the table's prefix sums at its high ends minus those at its low ends, so it
does not matter which low goes with which high. A piece is thus a set of keys, 2·low and
2·high + 1, and its difference from another piece takes one term for two unshared keys.
"""

import numpy as np

from refmv.kernels.arrays import I32, I64, unsigned, wide
from refmv.kernels.jit import jit
from refmv.kernels.pages.cells import Ranges

Notes = tuple[I32, ...]
_NONE = 1 << 62
_ORIGINAL, _DEPTH, _HEIR, _START, _STOP = range(5)


@jit
def given_references(rows: I32, distances: I32, piece_of_row: I32, parents: I32) -> None:
    """The piece that the file names for each, or -1. `piece_of_row` is all -1, and one longer."""
    for piece in range(len(rows)):
        row = unsigned(rows[piece])
        parents[piece] = piece_of_row[
            unsigned(max(row - distances[row] + 1, 0) * (distances[row] > 0))
        ]
        piece_of_row[unsigned(row + 1)] = piece


def best_references(ranges: Ranges, cells: int, rows: I32, window: int) -> I32:
    """For each piece, the one at most `window` rows back that leaves fewest terms, or -1."""
    marks, holders = np.full(2 * cells + 2, -1, np.int32), np.zeros(cells, np.int64)
    notes = tuple(np.zeros((5, len(rows) + 1), np.int32))
    _search(ranges, rows, window, marks, holders, notes)
    return notes[0][:-1]


@jit
def _search(ranges: Ranges, rows: I32, window: int, marks: I32, holders: I64, notes: Notes) -> None:
    """The last four pieces with the same low end vote; `holders` has their numbers plus one, or 0.

    That keeps the search linear, also for hubs. A piece that equals another gets no vote, and
    moves the other's `latest_row` on.
    """
    (indptr, ends), (parents, votes, candidates, continued, latest_row) = ranges, notes
    indexed, votes[0] = -1, 1
    for piece in range(len(rows)):
        start, stop, row = indptr[piece] >> 1, indptr[piece + 1] >> 1, rows[piece]
        best, fewest, cheapest = -1, -1, stop - start
        if cheapest > 1:
            previous, differs = indptr[unsigned(piece - (piece > 0))] >> 1, 1
            if start - previous == cheapest and 0 < row - rows[unsigned(piece - 1)] <= window:
                differs = 0
                for k in range(2 * start, 2 * stop):
                    differs |= ends[unsigned(k)] ^ ends[unsigned(k - 2 * cheapest)]
            if not differs:
                best, fewest = piece - 1 if indexed == piece - 1 else parents[piece - 1], 0
        if cheapest > 1 and fewest:
            found = 0
            for k in range(start, stop):
                low, high = ends[unsigned(2 * k)], ends[unsigned(2 * k + 1)]
                marks[unsigned(2 * low)] = marks[unsigned(2 * high + 1)] = piece
                voters = holders[unsigned(low)]
                for place in range(0, 64, 16):
                    voter = unsigned(voters >> place & 0xFFFF)
                    candidates[unsigned(found)] = voter
                    found += votes[voter] == 0
                    votes[voter] += 2
            # Votes undercount the shared keys, so the two most promising get an exact look.
            first = second = _NONE
            for k in range(found):
                other = unsigned(candidates[k] - 1)
                size = indptr[unsigned(candidates[k])] - indptr[other] >> 1
                cost = size - votes[unsigned(candidates[k])] + continued[other]
                votes[unsigned(candidates[k])] = 0
                fits = (size < 2 * cheapest) & (
                    unsigned(row - latest_row[other] - 1) < unsigned(window)
                )
                ranked = (cost << 16 | k) << 16 | wide(other) if fits else _NONE
                first, second = min(first, ranked), min(second, max(first, ranked))
            while first != _NONE and fewest:
                theirs, their_stop = indptr[first & 0xFFFF] >> 1, indptr[(first & 0xFFFF) + 1] >> 1
                terms = stop - start + their_stop - theirs
                for k in range(theirs, their_stop):
                    terms -= marks[unsigned(2 * ends[unsigned(2 * k)])] == piece
                    terms -= marks[unsigned(2 * ends[unsigned(2 * k + 1)] + 1)] == piece
                cost = terms + continued[first & 0xFFFF] * (terms > 0)
                if cost < cheapest:
                    best, fewest, cheapest = first & 0xFFFF, terms, cost
                first, second = second, _NONE
        parents[piece] = best
        if fewest == 0:
            latest_row[unsigned(best)] = row
            continue
        latest_row[piece], indexed, continued[piece] = row, piece, stop - start == 1
        if best >= 0:
            continued[unsigned(best)] = 1
        for k in range(start, stop):
            cell = unsigned(ends[unsigned(2 * k)])
            holders[cell] = holders[cell] << 16 | piece + 1


def write_terms(ranges: Ranges, cells: int, parents: I32) -> tuple[I32, I32, int, int]:
    """Terms, one range for each piece's sum, the nonzeros they stand for, and the longest chain.

    A piece keeps its parent only if the difference is the shorter, which is the paper's rule.
    Each term becomes the table's next cell. A piece whose terms follow its parent's only
    lengthens that range; any other parent costs one term, and an equal piece costs none.
    """
    notes, marks = np.empty((len(parents), 5), np.int32), np.zeros(2 * cells + 2, np.int32)
    written, terms = np.empty((2, 4 * len(ranges.ends) + 2 * len(parents) + 16), np.int32)
    sums = np.empty(2 * len(parents), np.int32)
    count, nonzeros, depth = _write(ranges, cells, parents, notes, (marks, written, terms, sums))
    return terms[:count], sums, nonzeros, depth


@jit
def _write(ranges: Ranges, cells: int, parents: I32, notes: I32, more: Notes) -> tuple[int, ...]:
    (indptr, ends), (marks, written, terms, sums) = ranges, more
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
                    marks[unsigned(2 * ends[unsigned(2 * k)])] = theirs_only
                    marks[unsigned(2 * ends[unsigned(2 * k + 1)] + 1)] = theirs_only
                for k in range(start >> 1, stop >> 1):
                    low, high = ends[unsigned(2 * k)], ends[unsigned(2 * k + 1)]
                    written[unsigned(lows)], written[unsigned(highs)] = low, high
                    lows += 2 * (marks[unsigned(2 * low)] != theirs_only)
                    highs += 2 * (marks[unsigned(2 * high + 1)] != theirs_only)
                    marks[unsigned(2 * low)] = marks[unsigned(2 * high + 1)] = mine
                for k in range(theirs >> 1, their_stop >> 1):
                    low, high = ends[unsigned(2 * k)], ends[unsigned(2 * k + 1)]
                    written[unsigned(highs)], written[unsigned(lows)] = low, high
                    highs += 2 * (marks[unsigned(2 * low)] == theirs_only)
                    lows += 2 * (marks[unsigned(2 * high + 1)] == theirs_only)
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
        start, parent = indptr[head], unsigned(parents[head])
        if indptr[head + 1] - start == 2:
            sums[2 * head], sums[2 * head + 1] = ends[unsigned(start)], ends[unsigned(start + 1)]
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
                    terms[unsigned(filled + k)] = written[unsigned(start + k)]
                filled, nonzeros = filled + stop - start, nonzeros + (stop - start >> 1)
                sums[2 * piece], sums[2 * piece + 1] = path_start, cells + (filled >> 1)
                piece = wide(notes[piece, _HEIR])
    return filled, nonzeros, deepest
