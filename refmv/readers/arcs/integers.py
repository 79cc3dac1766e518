"""The integer ids that occur in a text graph, and their positions."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, U32
from refmv.kernels.text.integers import FREE, find_places, list_marked, mark, rank_marked

Integers = NDArray[Any]
"""Contiguous uint32 or int64 values, of any shape."""


class Ranking(NamedTuple):
    ids: I64
    rank: Callable[[Integers], U32]


def rank_integers(batches: Iterable[Integers], low: int, high: int, bitmap_bytes: int) -> Ranking:
    """Collect values between `low` and `high`, in a bitmap if that takes `bitmap_bytes` at most."""
    words = max(high - low, 0) // 64 + 1
    return _by_bitmap(batches, low, words) if 12 * words <= bitmap_bytes else _by_hashing(batches)


def _by_bitmap(batches: Iterable[Integers], low: int, words: int) -> Ranking:
    bits = np.zeros(words, np.uint64)
    for batch in batches:
        mark(batch.ravel(), low, bits)
    counts = np.bitwise_count(bits)
    before = counts.cumsum(dtype=np.uint32) - counts
    ids = np.empty(counts.sum(dtype=np.int64), np.int64)
    list_marked(bits, low, ids)
    gapless = len(ids) > 0 and ids[-1] - low == len(ids) - 1

    def rank(batch: Integers) -> U32:
        if gapless and batch.dtype == np.uint32 and 0 <= low < 2**32:
            return batch - np.uint32(low) if low else batch
        ranks = np.empty(batch.shape, np.uint32)
        rank_marked(batch.ravel(), low, bits, before, ranks.ravel())
        return ranks

    return Ranking(ids, rank)


def _by_hashing(batches: Iterable[Integers]) -> Ranking:
    table, count = np.full(1, FREE), 0
    for batch in batches:
        if 3 * (count + batch.size) >= 2 * len(table):
            known = table[table != FREE]
            table = np.full(1 << (2 * (count + batch.size)).bit_length(), FREE)
            _slots(known, table)
        count += _slots(batch, table)[1]
    ids = table[table != FREE]
    ids.sort()
    ranks = np.empty(len(table), np.uint32)
    ranks[_slots(ids, table)[0]] = np.arange(len(ids), dtype=np.uint32)
    return Ranking(ids, lambda batch: ranks[_slots(batch, table)[0]])


def _slots(batch: Integers, table: I64) -> tuple[I64, int]:
    slots = np.empty(batch.shape, np.int64)
    return slots, find_places(batch.astype(np.int64, copy=False).ravel(), table, slots.ravel())
