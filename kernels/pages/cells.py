"""Renumber a page's columns as cells of its table.

The tile's own columns are the first cells. Each distinct run that leaves them gets slots, in the
order in which pieces first read it. So runs that are read together become neighbours, and one
range covers them.
"""

from typing import Any, NamedTuple

import numpy as np

from refmv.kernels.arrays import I32, I64, U32, unsigned, wide
from refmv.kernels.jit import jit
from refmv.kernels.pages.pieces import Pieces

LONGEST_SLOT = 255
_SCRAMBLER = -0x61C8864680B583EB  # 2^64 over the golden ratio


class Ranges(NamedTuple):
    """Each piece as disjoint ranges of cells: `ends` holds low, high, low, high, ..."""

    indptr: I64
    ends: I32


class Cells(NamedTuple):
    ranges: Ranges
    slot_starts: U32
    slot_lengths: U32


def number_cells(pieces: Pieces, own: range, tile_bits: int, room: int) -> Cells | None:
    """With one range for each run. None if there are more slots than `room`."""
    runs = len(pieces.cuts) // 2
    ends, far = np.empty(2 * runs, np.int32), np.empty(runs + 1, np.int32)
    starts, lengths = np.empty((2, room), np.uint32)
    seen = np.empty(4 << min(runs, room).bit_length(), np.int64)
    count = _number(pieces.cuts, own.start, len(own), tile_bits, (far, seen, starts, lengths, ends))
    return (
        None if count < 0 else Cells(Ranges(pieces.indptr, ends), starts[:count], lengths[:count])
    )


def regrouped(found: Cells, own_cells: int) -> Cells:
    """Slots with the same first reader go in the order of their last, so that more ranges touch."""
    (indptr, ends), cells = found.ranges, own_cells + len(found.slot_starts)
    pieces, lows = np.arange(len(indptr) - 1).repeat(np.diff(indptr) // 2), ends[0::2].astype("i8")
    first, last = np.full(cells, len(indptr)), np.full(cells, -1)
    np.minimum.at(first, lows, pieces)
    np.maximum.at(last, lows, pieces)
    slots = np.arange(own_cells, cells)
    heads = np.maximum.accumulate(slots * (last[own_cells:] >= 0))  # a long run's stay together
    order = np.sort(first[heads] << 32 | last[heads] << 16 | slots - own_cells) & 0xFFFF
    moved = np.arange(cells)
    moved[order + own_cells] = slots
    keys = np.sort(pieces << 32 | moved[lows] << 16 | ends[1::2] - lows)
    ends[0::2] = keys >> 16 & 0xFFFF
    ends[1::2] = ends[0::2] + (keys & 0xFFFF)
    return Cells(found.ranges, found.slot_starts[order], found.slot_lengths[order])


def joined(ranges: Ranges, own_cells: int) -> tuple[Ranges, int]:
    """With one range for any that touch and follow each other; and how many bring new slots."""
    indptr, notes = np.empty_like(ranges.indptr), np.zeros(len(ranges.ends) // 2 + 1, np.int32)
    bringing = _join(*ranges, own_cells, notes, indptr)
    return Ranges(indptr, ranges.ends[: indptr[-1]]), bringing


@jit
def _number(cuts: U32, own_start: int, own_cells: int, tile_bits: int, arrays: Any) -> int:
    notes, seen, starts, lengths, ends = arrays
    far = 0
    for run in range(len(cuts) // 2):
        low, high = cuts[unsigned(2 * run)] - own_start, cuts[unsigned(2 * run + 1)] - own_start
        ends[unsigned(2 * run)], ends[unsigned(2 * run + 1)], notes[unsigned(far)] = (
            low,
            high,
            2 * run,
        )
        far += (low < 0) | (high > own_cells)

    size = 2  # of a hash table, in which a run is followed by its range
    while size < 4 * far and size < len(seen):
        size *= 2
    for k in range(size):
        seen[k] = 0
    slots = 0
    for k in range(far):
        cut = unsigned(notes[k])
        column, stop = wide(cuts[cut]), wide(cuts[unsigned(notes[k] + 1)])
        key = column << 32 | stop
        place = key * _SCRAMBLER >> 40 & size - 2
        while seen[unsigned(place)] != key:
            if seen[unsigned(place)]:
                place = place + 2 & size - 2
                continue
            low = own_cells + slots
            while column < stop:
                if slots == len(starts):
                    return -1
                # Running sums restart with each tile, so no slot may cross into the next.
                length = min(stop - column, LONGEST_SLOT, (~column & (1 << tile_bits) - 1) + 1)
                starts[unsigned(slots)], lengths[unsigned(slots)] = column, length
                slots, column = slots + 1, column + length
            seen[unsigned(place)], seen[unsigned(place + 1)] = key, low << 32 | own_cells + slots
        found = seen[unsigned(place + 1)]
        ends[cut], ends[unsigned(notes[k] + 1)] = found >> 32, found
    return slots


@jit
def _join(indptr: I64, ends: I32, own_cells: int, notes: I32, new_indptr: I64) -> int:
    """Rows are short, so a loop for each would mostly wait for its end. This crosses them all."""
    for piece in range(len(indptr)):
        notes[unsigned(indptr[piece] >> 1)] = 1
    filled, high, top, bringing = 0, 0, own_cells, 0
    for run in range(len(ends) // 2):
        low, before, high = ends[unsigned(2 * run)], high, ends[unsigned(2 * run + 1)]
        opens = notes[run] | (low != before)
        notes[run], ends[unsigned(filled)] = filled, low
        filled += 2 * opens
        ends[unsigned(filled - 1)] = high
        bringing += opens & (high > top)
        top = max(top, high)
    notes[len(notes) - 1] = filled
    for piece in range(len(indptr)):
        new_indptr[piece] = notes[unsigned(indptr[piece] >> 1)]
    return bringing
