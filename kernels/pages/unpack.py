"""Recover a tile's rows from its pages.

Entries are 0 or 1, so signs can be ignored: a sum is the set of cell boundaries that it uses an
odd number of times. A range of terms is known by its high end, and is worked out only once.
"""

import numpy as np

from refmv.kernels.arrays import I32, I64, U8, U16, U64
from refmv.kernels.jit import inline, jit

_MOST_ENDS = 1 << 26  # far above what a page is packed from; a forged one could ask for more


class UnpackError(Exception):
    """The page is safe to multiply by, but no method writes one like it."""


def page_cuts(
    own: range, tile_bits: int, starts: I64, lengths: U8, terms: U16, sums: U16, rows: I64
) -> U64:
    """Unsorted keys row << 32 | cut, of which equal ones cancel."""
    readers, slots, (owners, *ends) = page_slots(len(own), len(starts), terms, sums, rows)
    far = (readers + own.start << 32) + (starts - starts // ((1 << tile_bits) + 1))[slots]
    near = ((owners + own.start << 32) + own.start + np.minimum(end, len(own)) for end in ends)
    return np.concatenate([far, far + lengths[slots], *near]).view(np.uint64)


def page_slots(
    own_cells: int, slot_count: int, terms: U16, sums: U16, rows: I64
) -> tuple[I64, I64, tuple[I64, I64, I64]]:
    """Each row and slot that go together; and each row's ranges of cells, as row, low and high."""
    cells = own_cells + slot_count
    pairs = np.concatenate([terms, sums]).astype(np.int32)
    size = 4 * len(pairs) + 16
    while (ends := _boundaries(pairs, len(terms) // 2, cells, size)) is None:
        size *= 4
        if size > _MOST_ENDS:
            raise UnpackError
    ends.sort()
    owners, lows, highs = rows[ends[0::2] >> 32], ends[0::2] & 0xFFFF, ends[1::2] & 0xFFFF
    first_slots = np.maximum(lows - own_cells, 0)
    counts = np.maximum(highs - own_cells, 0) - first_slots
    if counts.sum() > _MOST_ENDS:
        raise UnpackError
    slots = np.arange(counts.sum()) + np.repeat(first_slots - (counts.cumsum() - counts), counts)
    return np.repeat(owners, counts), slots, (owners, lows, highs)


@inline
def _toggle(boundary: int, odd: U8, touched: I32, count: int) -> int:
    """Bit 0 of `odd` is the parity, and bit 1 says that the boundary is listed in `touched`."""
    touched[count] = boundary
    count += int(odd[boundary] == 0)
    odd[boundary] = (odd[boundary] ^ 1) | 2
    return count


@jit
def _boundaries(pairs: I32, terms: int, cells: int, size: int) -> I64 | None:
    """Keys sum << 32 | boundary, or None if `size` is too little room."""
    low_of = np.full(cells + terms + 1, -1, np.int32)
    for k in range(0, len(pairs), 2):
        low, high = pairs[k], pairs[k + 1]
        if max(low, high) > cells:
            if not cells <= low < high or 0 <= low_of[high] != low:
                return None
            low_of[high] = low
    spans = np.zeros((len(low_of), 2), np.int64)  # where in `known` a range's boundaries are
    reached = np.arange(len(low_of))  # the high end of the longest range so far from each low
    known = np.empty(size, np.int32)
    odd, touched = np.zeros(cells + 1, np.uint8), np.empty(cells + 2, np.int32)
    filled = 0
    for high in range(cells + 1, len(low_of)):
        low = low_of[high]
        if low < 0:
            continue
        count = 0
        if reached[low] > low:
            for boundary in known[spans[reached[low], 0] : spans[reached[low], 1]]:
                count = _toggle(boundary, odd, touched, count)
        for k in range(2 * (reached[low] - cells), 2 * (high - cells), 2):
            end = pairs[k + 1]
            for boundary in (
                known[spans[end, 0] : spans[end, 1]] if end > cells else pairs[k : k + 2]
            ):
                count = _toggle(boundary, odd, touched, count)
        if filled + count > size:
            return None
        reached[low], spans[high, 0] = high, filled
        for boundary in touched[:count]:
            known[filled] = boundary
            filled += odd[boundary] & 1
            odd[boundary] = 0
        spans[high, 1] = filled

    keys = np.empty(size, np.int64)
    filled = 0
    for k in range(2 * terms, len(pairs), 2):
        end = pairs[k + 1]
        for boundary in known[spans[end, 0] : spans[end, 1]] if end > cells else pairs[k : k + 2]:
            if filled == size:
                return None
            keys[filled] = (k // 2 - terms) << 32 | boundary
            filled += 1
    return keys[:filled]
