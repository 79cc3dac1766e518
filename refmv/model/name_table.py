"""The names that occur in a text graph, and their order."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, U8, U32
from refmv.kernels.text.names import merge_by_key, number_names, site_keys
from refmv.model.ids import Names, Spans

_AT_ONCE = 2**16
Zeros = Callable[[int, Any], NDArray[Any]]
"""Makes the large arrays, as `np.zeros` does."""


class NameTable:
    """Numbers names in the order in which they first come."""

    def __init__(self, zeros: Zeros = np.zeros) -> None:
        self._zeros, self._count = zeros, 0
        self._table = np.zeros(1, np.uint64)
        self._offsets = np.zeros(1, np.int64)
        self._data = np.zeros(0, np.uint8)

    def __len__(self) -> int:
        return self._count

    def names(self) -> Names:
        offsets = self._offsets[: self._count + 1]
        return Names(offsets, self._data[: offsets[-1]])

    def add(self, names: Names) -> U32:
        parts = (names.slice(at, at + _AT_ONCE) for at in range(0, len(names) + 1, _AT_ONCE))
        return np.concatenate([self.add_spans(*Spans.of(part)) for part in parts])

    def add_spans(self, text: U8, starts: I64, stops: I64) -> U32:
        most = self._count + len(starts)
        if 3 * most >= 2 * len(self._table):
            # Numbering the known names again writes each onto itself, and fills the new table.
            self._table = self._zeros(1 << (3 * most // 2 + 1).bit_length(), np.uint64)
            known, self._count = self.names(), 0
            for at in range(0, len(known), _AT_ONCE):
                self._number(*Spans.of(known).pick(slice(at, at + _AT_ONCE)))
        size = int(self._offsets[self._count] + (stops - starts).sum())
        self._offsets = _grown(self._offsets, most + 1, self._zeros)
        self._data = _grown(self._data, size, self._zeros)
        return self._number(text, starts, stops)

    def _number(self, text: U8, starts: I64, stops: I64) -> U32:
        text = text.view()
        text.flags.writeable = False  # one compiled version serves both kinds
        numbers, hashes = np.empty(len(starts), np.uint32), np.empty(len(starts), np.uint64)
        self._count = number_names(
            text,
            starts,
            stops,
            hashes,
            self._table,
            self._offsets,
            self._data,
            self._count,
            numbers,
        )
        return numbers


def _grown(array: NDArray[Any], size: int, zeros: Zeros) -> NDArray[Any]:
    if size <= len(array):
        return array
    grown = zeros(size + size // 2, array.dtype)
    grown[: len(array)] = array
    return grown


def site_order(names: Names, zeros: Zeros = np.zeros) -> U32:
    """The order by reversed host, then by path, then by the whole name."""
    keys, stops = zeros(len(names.data), np.uint8), zeros(len(names), np.int64)
    site_keys(names.offsets, names.data, keys, stops)
    order, merged = np.arange(len(names), dtype=np.uint32), zeros(len(names), np.uint32)
    for level in range(max(len(names) - 1, 0).bit_length()):
        merge_by_key(names.offsets, names.data, keys, stops, 1 << level, order, merged)
        order, merged = merged, order
    return order
