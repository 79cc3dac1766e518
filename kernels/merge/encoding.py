"""A tile's merged lists, as docs/internals/merge-and-k2tree.md lays them out, and its rows."""

import numpy as np

from refmv.kernels.arrays import I64, U32, U64, wide
from refmv.kernels.jit import jit
from refmv.kernels.merge.product import GROUP_BITS, GROUP_ROWS


def encode_lists(indptr: I64, cuts: U32, tile_bits: int) -> tuple[U32, int]:
    """The words, and the number of columns in all lists."""
    rows = np.repeat(np.arange(len(indptr) - 1), np.diff(indptr))
    keys = (rows >> GROUP_BITS << 32 | cuts) << GROUP_BITS | rows & GROUP_ROWS - 1
    keys.sort()
    order, lengths = np.empty((2, 0), np.int64)
    order, lengths = np.empty((2, _sweep(keys, tile_bits, order, lengths)), np.int64)
    _sweep(keys, tile_bits, order, lengths)
    lengths = lengths[by_flags := order.argsort()]
    order = order[by_flags]
    entries = order & 0xFFFFFFFFFFFF | lengths << 48
    groups, starts, counts = np.unique(order >> 48, return_index=True, return_counts=True)
    return np.insert(entries, starts, counts << 32 | groups).view(np.uint32), int(lengths.sum())


@jit
def _sweep(keys: I64, tile_bits: int, order: I64, lengths: I64) -> int:
    """Count the entries, and list them as group, flags and column if there is room."""
    count = flags = column = 0
    for key in keys:
        cut = key >> GROUP_BITS & 0xFFFFFFFF
        while flags and column < cut:
            stop = min(cut, (column >> tile_bits) + 1 << tile_bits)  # running sums restart there
            if count < len(order):
                order[count] = key >> 32 + GROUP_BITS << 48 | flags << 32 | column
                lengths[count] = stop - column
            count, column = count + 1, stop
        column, flags = cut, flags ^ 1 << (key & GROUP_ROWS - 1)
    return count


def list_cuts(words: U32, first: int) -> U64:
    """A checked tile's unsorted keys row << 32 | cut, of which equal ones cancel."""
    keys = np.empty(_cuts(words, first, np.empty(0, np.uint64)), np.uint64)
    _cuts(words, first, keys)
    return keys


@jit
def _cuts(words: U32, first: int, keys: U64) -> int:
    count = at = 0
    while at < len(words):
        top, end = first + (wide(words[at]) << GROUP_BITS), at + 2 + 2 * wide(words[at + 1])
        for k in range(at + 2, end, 2):
            for row in range(GROUP_ROWS):
                if words[k + 1] >> row & 1:
                    if count < len(keys):
                        start = top + row << 32 | words[k]
                        keys[count], keys[count + 1] = start, start + (words[k + 1] >> 16)
                    count += 2
        at = end
    return count
