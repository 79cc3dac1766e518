"""A bin's words, as docs/internals/store.md lays them out, from its arcs and back."""

import numpy as np

from refmv.kernels.arrays import U16, U32, U64, wide
from refmv.kernels.bins.product import NEW_VALUE
from refmv.kernels.jit import jit


def encode_bin(rows: U32, columns: U32, strips: int, strip_bits: int) -> U32:
    """`rows` count from the start of the band."""
    keys = (columns.astype(np.int64) << 15 | rows).view(np.uint64)
    keys.sort()
    starts, (values, marked) = np.zeros(strips + 1, np.uint32), np.empty((2, len(keys)), np.uint16)
    count = _split_keys(keys, strip_bits, starts, values, marked)
    head = np.append(len(keys), starts.cumsum()).astype(np.uint32).view(np.uint16)
    padding = np.zeros((count + len(keys)) % 2, np.uint16)
    return np.concatenate([head, values[:count], marked, padding]).view(np.uint32)


def decode_bin(words: U32, strips: int, strip_bits: int) -> tuple[U32, U32]:
    """The rows and the columns of a checked bin's arcs."""
    starts, rest = words[1 : strips + 2], words[strips + 2 :].view(np.uint16)
    values, marked = rest[: starts[-1]], rest[starts[-1] :][: words[0]]
    columns = np.repeat(np.arange(strips, dtype=np.uint32) << strip_bits, np.diff(starts)) + values
    return (marked & NEW_VALUE - 1).astype(np.uint32), columns[(marked >> 15).cumsum() - 1]


@jit
def _split_keys(keys: U64, strip_bits: int, counts: U32, values: U16, marked: U16) -> int:
    count, previous = 0, -1
    for k in range(len(keys)):
        column = wide(keys[k]) >> 15
        new = wide(column != previous)
        count += new
        values[np.uint64(count - 1)] = column & (1 << strip_bits) - 1
        counts[np.uint64((column >> strip_bits) + 1)] += new
        marked[k] = wide(keys[k]) & NEW_VALUE - 1 | new << 15
        previous = column
    return count
