"""Renumber a page's columns as cells of its table.

The tile's own columns are the first cells. The other columns that the page reads follow as
slots, each a run that no piece cuts in two. Slots are ordered by the first and the last piece
that reads them, so columns that are read together become neighbours, and one term covers them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I32, I64, U32, U64, wide
from refmv.kernels.jit import jit
from refmv.kernels.pages.pieces import Pieces

LONGEST_SLOT = 255


class Ranges(NamedTuple):
    """Each piece as disjoint ranges of cells: `ends` holds low, high, low, high, ..."""

    indptr: I64
    ends: I32


@dataclass(frozen=True)
class Slots:
    """Slots in ascending order, and for each cut of the pieces the number of slots before it."""

    starts: I64
    lengths: I64
    before_cut: I32

    def reads(self) -> int:
        return int(self.before_cut[1::2].sum()) - int(self.before_cut[0::2].sum())


def find_slots(pieces: Pieces, own: range, tile_bits: int, runs: bool) -> Slots:
    """Without `runs`, every slot is a single column."""
    events = _far_events(pieces.cuts, own.start, own.stop)
    events.sort()
    before_cut = np.zeros(len(pieces.cuts), np.int32)
    longest = LONGEST_SLOT if runs else 1
    starts = lengths = np.empty(0, np.int64)
    count = _sweep(events, own.start, own.stop, tile_bits, longest, starts, lengths, before_cut)
    starts, lengths = np.empty(count, np.int64), np.empty(count, np.int64)
    _sweep(events, own.start, own.stop, tile_bits, longest, starts, lengths, before_cut)
    return Slots(starts, lengths, before_cut)


def number_cells(pieces: Pieces, slots: Slots, own: range, runs: bool) -> tuple[I64, Ranges, int]:
    """The order of the slots, the pieces as ranges of cells, and how many read a slot first."""
    readers = _readers(pieces.indptr, slots.before_cut, len(slots.starts))
    readers.sort()
    order = readers & 0xFFFF
    cell_of_slot = np.empty(len(order), np.int32)
    cell_of_slot[order] = np.arange(len(own), len(own) + len(order))
    own_ranges = len(pieces.cuts) // 2 if runs else own_arcs(pieces, own)
    indptr = np.zeros(len(pieces) + 1, np.int64)
    ends = np.empty(2 * (slots.reads() + own_ranges), np.int32)
    _list_ranges(
        pieces.indptr,
        pieces.cuts,
        slots.before_cut,
        cell_of_slot,
        own.start,
        own.stop,
        runs,
        indptr,
        ends,
    )
    first_readers = int(np.count_nonzero(np.diff(readers >> 39, prepend=-1)))
    return order, Ranges(indptr, ends[: indptr[-1]]), first_readers


def own_arcs(pieces: Pieces, own: range) -> int:
    clipped = pieces.cuts.clip(own.start, own.stop)
    return int((clipped[1::2] - clipped[0::2]).sum())


@jit
def _far_events(cuts: U32, own_start: int, own_stop: int) -> U64:
    """Column and index of both cuts of each run that leaves the tile's own columns."""
    events = np.empty(len(cuts), np.uint64)
    filled = 0
    for k in range(0, len(cuts), 2):
        start, stop = wide(cuts[k]), wide(cuts[k + 1])
        events[filled] = start << 32 | k
        events[filled + 1] = stop << 32 | k + 1
        filled += 2 * ((start < own_start) | (stop > own_stop))
    return events[:filled]


@jit
def _sweep(
    events: U64,
    own_start: int,
    own_stop: int,
    tile_bits: int,
    longest: int,
    starts: I64,
    lengths: I64,
    before_cut: I32,
) -> int:
    """Count the slots, and list them if there is room."""
    count = open_runs = column = 0
    for k in range(len(events)):
        event = wide(events[k])
        next_column, cut = event >> 32, event & 0xFFFFFFFF
        while open_runs and column < next_column:
            if own_start <= column < own_stop:
                column = own_stop
                continue
            # Prefix sums restart with each tile, so no slot may cross into the next.
            stop = min(next_column, column + longest, (column >> tile_bits) + 1 << tile_bits)
            if count < len(starts):
                starts[count], lengths[count] = column, stop - column
            count += 1
            column = stop
        column = next_column
        before_cut[cut] = count
        open_runs += 1 - 2 * (cut & 1)
    return count


@jit
def _readers(indptr: I64, before_cut: I32, slots: int) -> I64:
    """Each slot's first reader, last reader and index, packed to sort in that order."""
    readers = np.empty(slots, np.int64)
    for slot in range(slots):
        readers[slot] = -1
    for piece in range(len(indptr) - 1):
        for k in range(indptr[piece], indptr[piece + 1], 2):
            for slot in range(before_cut[k], before_cut[k + 1]):
                first = piece if readers[slot] < 0 else readers[slot] >> 39
                readers[slot] = first << 39 | piece << 16 | slot
    return readers


@jit
def _list_ranges(
    indptr: I64,
    cuts: U32,
    before_cut: I32,
    cell_of_slot: I32,
    own_start: int,
    own_stop: int,
    runs: bool,
    new_indptr: I64,
    ends: I32,
) -> None:
    filled = 0
    for piece in range(len(indptr) - 1):
        for k in range(indptr[piece], indptr[piece + 1], 2):
            low = max(wide(cuts[k]), own_start) - own_start
            high = min(wide(cuts[k + 1]), own_stop) - own_start
            while low < high:
                stop = high if runs else low + 1
                ends[filled], ends[filled + 1] = low, stop
                filled += 2
                low = stop
            for slot in range(before_cut[k], before_cut[k + 1]):
                ends[filled], ends[filled + 1] = cell_of_slot[slot], cell_of_slot[slot] + 1
                filled += 2
        new_indptr[piece + 1] = filled
