"""Renumber a page's columns as cells of its table.

The tile's own columns are the first cells. Each distinct run that leaves them gets slots, in the
order in which pieces first read it. So runs that are read together become neighbours, and one
range covers them.
"""

from typing import NamedTuple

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
    joined_slots: int
    """Those that came in one range with the slot before them."""


def number_cells(
    pieces: Pieces, own: range, tile_bits: int, room: int, joins: bool
) -> Cells | None:
    """None if there are more slots than `room`. If it `joins`, ranges that touch become one."""
    runs = len(pieces.cuts) // 2
    indptr, ends = np.empty_like(pieces.indptr), np.empty(2 * runs, np.int32)
    slots, notes = np.empty((2, room), np.uint32), np.empty(runs + 1, np.int32)
    seen = np.empty(4 << min(runs, room).bit_length(), np.int64)
    given = pieces.indptr, pieces.cuts, own.start, len(own), tile_bits, joins
    count, joined = _number(*given, notes, seen, slots[0], slots[1], indptr, ends)
    if count < 0:
        return None
    return Cells(Ranges(indptr, ends[: indptr[-1]]), slots[0, :count], slots[1, :count], joined)


@jit
def _number(
    indptr: I64,
    cuts: U32,
    own_start: int,
    own_cells: int,
    tile_bits: int,
    joins: bool,
    notes: I32,
    seen: I64,
    starts: U32,
    lengths: U32,
    new_indptr: I64,
    ends: I32,
) -> tuple[int, int]:
    """Rows are short, so a loop for each would mostly wait for its end. These cross them all."""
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
                    return -1, 0
                # Running sums restart with each tile, so no slot may cross into the next.
                length = min(stop - column, LONGEST_SLOT, (~column & (1 << tile_bits) - 1) + 1)
                starts[unsigned(slots)], lengths[unsigned(slots)] = column, length
                slots, column = slots + 1, column + length
            seen[unsigned(place)], seen[unsigned(place + 1)] = key, low << 32 | own_cells + slots
        found = seen[unsigned(place + 1)]
        ends[cut], ends[unsigned(notes[k] + 1)] = found >> 32, found

    for run in range(len(notes)):
        notes[run] = not joins
    for piece in range(len(indptr)):
        notes[unsigned(indptr[piece] >> 1)] = 1
    filled, high, top, joined = 0, 0, own_cells, slots
    for run in range(len(cuts) // 2):
        low, before, high = ends[unsigned(2 * run)], high, ends[unsigned(2 * run + 1)]
        opens = notes[run] | (low != before)
        notes[run], ends[unsigned(filled)] = filled, low
        filled += 2 * opens
        ends[unsigned(filled - 1)] = high
        joined -= opens & (high > top)
        top = max(top, high)
    notes[len(notes) - 1] = filled
    for piece in range(len(indptr)):
        new_indptr[piece] = notes[unsigned(indptr[piece] >> 1)]
    return slots, joined
