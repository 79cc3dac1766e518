"""The trees for some arcs of one tile of rows."""

import numpy as np

from refmv.kernels.arrays import I32, I64, U32, wide
from refmv.kernels.jit import inline, jit


def encode_trees(rows: U32, columns: U32, bits: int) -> tuple[U32, int]:
    """The words, and the number of nodes."""
    keys = _in_tree_order(rows, columns, bits)
    keys.sort()
    words = np.zeros(len(keys) * (3 + bits // 8), np.uint32)
    size, nodes = _write_trees(keys, bits, np.empty(4 * len(keys), np.int32), words)
    return words[:size].copy(), nodes


@inline
def _spread(number: int) -> int:
    """Bit i of 16 moves to place 2i."""
    number = (number | number << 8) & 0x00FF00FF
    number = (number | number << 4) & 0x0F0F0F0F
    number = (number | number << 2) & 0x33333333
    return (number | number << 1) & 0x55555555


@jit
def _in_tree_order(rows: U32, columns: U32, bits: int) -> I64:
    """Keys whose order makes the arcs of any node neighbours."""
    keys, mask = np.empty(len(rows), np.int64), (1 << bits) - 1
    for k in range(len(keys)):
        row, column = wide(rows[k]), wide(columns[k])
        keys[k] = column >> bits << 2 * bits | _spread(row & mask) << 1 | _spread(column & mask)
    return keys


@inline
def _end_of_node(keys: I64, start: int, stop: int, shift: int) -> int:
    """The end of the keys that agree with the first above their lowest `shift` bits."""
    low, last = start + 1, keys[start] | (1 << shift) - 1
    while low < stop:
        middle = low + stop >> 1
        low, stop = (middle + 1, stop) if keys[middle] <= last else (low, middle)
    return low


@jit
def _write_trees(keys: I64, bits: int, spans: I32, words: U32) -> tuple[int, int]:
    """`spans` holds the range of keys of each node, for two levels at a time."""
    at = end = total = 0
    while end < len(keys):
        spans[0], spans[1] = end, _end_of_node(keys, end, len(keys), 2 * bits)
        words[at], end = keys[end] >> 2 * bits, wide(spans[1])
        here, filled, nodes = 0, 2, 0
        for level in range(bits, 0, -1):
            parents, here = spans[here:filled], len(spans) // 2 - here
            filled = here
            for k in range(0, len(parents), 2):
                start, stop, code = wide(parents[k]), wide(parents[k + 1]), 0
                while start < stop and (code or level == 1 or stop - start < 1 << 2 * level):
                    code |= 1 << (keys[start] >> 2 * level - 2 & 3)
                    spans[filled] = start
                    spans[filled + 1] = start = _end_of_node(keys, start, stop, 2 * level - 2)
                    filled += 2
                words[at + 2 + (nodes >> 3)] |= code << 4 * (nodes & 7)
                nodes += 1
        words[at + 1] = nodes
        at, total = at + 2 + (nodes + 7 >> 3), total + nodes
    return at, total
