"""Sets of integer ids that know each member's rank: a bitmap if dense, a hash table if not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, U32, U64
from refmv.kernels.intrinsics import count_bits, prefetch
from refmv.kernels.jit import inline, jit

FREE = -(2**63)  # no id has this value
_AHEAD = 16
_U = np.uint64


@jit
def mark(ids: NDArray[Any], low: int, bits: U64) -> None:
    for k in range(len(ids)):
        bit = _U(ids[k] - low)
        bits[bit >> _U(6)] |= _U(1) << (bit & _U(63))


@jit
def rank_marked(ids: NDArray[Any], low: int, bits: U64, before: U32, ranks: U32) -> None:
    """`before[i]` counts the bits in the words before word i."""
    for k in range(len(ids)):
        bit = _U(ids[k] - low)
        below = bits[bit >> _U(6)] & ((_U(1) << (bit & _U(63))) - _U(1))
        ranks[k] = before[bit >> _U(6)] + count_bits(below)


@inline
def _home(key: int, size: int) -> np.int64:
    mixed = _U(key) * _U(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> _U(32))) * _U(0xD6E8FEB86659FD93)
    return np.int64((mixed ^ (mixed >> _U(32))) & _U(size - 1))


@jit
def find_places(ids: I64, table: I64, slots: I64) -> int:
    """Find each id's slot, and count those added. The size is a power of two, and ample."""
    added = 0
    for k in range(len(ids)):
        prefetch(table, _home(ids[min(k + _AHEAD, len(ids) - 1)], len(table)))
        slot = _home(ids[k], len(table))
        while table[slot] != ids[k]:
            if table[slot] == FREE:
                table[slot] = ids[k]
                added += 1
            else:
                slot = (slot + 1) & (len(table) - 1)
        slots[k] = slot
    return added
