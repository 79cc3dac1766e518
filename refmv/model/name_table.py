"""The names that occur in a text graph, and their order."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, U8, U32, read_only
from refmv.kernels.text.names import merge_by_key, number_names, site_keys
from refmv.model.ids import Names, Spans
from refmv.runtime.threads import ordered_map

_AT_ONCE = 2**16
Zeros = Callable[[int, Any], NDArray[Any]]
"""Makes the large arrays, as `np.zeros` does."""


class NameTable:
    """Numbers names in the order in which they first come."""

    def __init__(self, zeros: Zeros = np.zeros) -> None:
        self._zeros, self._count = zeros, 0
        self._arrays = np.zeros(1, np.uint64), np.zeros(1, np.int64), np.zeros(0, np.uint8)

    def __len__(self) -> int:
        return self._count

    def names(self) -> Names:
        _, offsets, data = self._arrays
        return Names(offsets[: self._count + 1], data[: offsets[self._count]])

    def add(self, names: Names) -> U32:
        parts = (names.slice(at, at + _AT_ONCE) for at in range(0, len(names) + 1, _AT_ONCE))
        return np.concatenate([self.add_spans(*Spans.of(part)) for part in parts])

    def add_spans(self, text: U8, starts: I64, stops: I64) -> U32:
        (table, offsets, data), most = self._arrays, self._count + len(starts)
        size = int(offsets[self._count] + (stops - starts).sum())
        self._arrays = table, self._grown(offsets, most + 1), self._grown(data, size)
        if 3 * most >= 2 * len(table):
            # Numbering the known names again writes each onto itself, and fills the new table.
            table = self._zeros(1 << (3 * most // 2 + 1).bit_length(), np.uint64)
            known, self._count, self._arrays = self.names(), 0, (table, *self._arrays[1:])
            for at in range(0, len(known), _AT_ONCE):
                self._number(*Spans.of(known).pick(slice(at, at + _AT_ONCE)), adds=True)
        return self._number(text, starts, stops, adds=True)

    def find(self, names: list[str]) -> NDArray[np.int32]:
        """The number of each, or -1."""
        return self._number(*Spans.of(Names.of(names)), adds=False).view(np.int32)

    def in_site_order(self, threads: int) -> tuple[Names, U32]:
        """The names in node order, and the position of each of the table's."""
        order, positions = site_order(self.names(), threads), np.empty(len(self), np.uint32)
        positions[order] = np.arange(len(order), dtype=np.uint32)
        return self.names().take(order.astype(np.int64)), positions

    def _number(self, text: U8, starts: I64, stops: I64, adds: bool) -> U32:
        numbers, hashes = np.empty(len(starts), np.uint32), np.empty(len(starts), np.uint64)
        spans = read_only(text), starts, stops
        self._count = number_names(spans, hashes, self._arrays, self._count, adds, numbers)
        return numbers

    def _grown(self, array: NDArray[Any], size: int) -> NDArray[Any]:
        if size <= len(array):
            return array
        grown = self._zeros(size + size // 2, array.dtype)
        grown[: len(array)] = array
        return grown


def site_order(names: Names, threads: int, zeros: Zeros = np.zeros) -> U32:
    """The order by reversed host, then by path, then by the whole name."""
    keys, stops = zeros(len(names.data), np.uint8), zeros(len(names), np.int64)
    site_keys(names.offsets, names.data, keys, stops)
    order, merged = np.arange(len(names), dtype=np.uint32), zeros(len(names), np.uint32)
    for run in (1 << level for level in range(max(len(names) - 1, 0).bit_length())):
        size = max(2 * run, _AT_ONCE)
        parts = ((order[k : k + size], merged[k : k + size]) for k in range(0, len(order), size))
        merge = partial(merge_by_key, names.offsets, names.data, keys, stops, run)
        list(ordered_map(merge, parts, threads))
        order, merged = merged, order
    return order
