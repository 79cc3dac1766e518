"""Tiles of rows, the queue from which threads take them, and vectors as running sums.

All sums are int64 and wrap, so they are exact whatever the order, the method or the threads.
A vector is held as running sums that restart with each tile: tile t of T rows has the T + 1
entries from t·(T + 1) on. So any run of columns within a tile costs one subtraction.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, index, wide
from refmv.kernels.intrinsics import fetch_add, prefetch_to_write
from refmv.kernels.jit import inline
from refmv.kernels.lanes import LANES, every, every_last, load, running_sums, store, stream

GROUP = 64  # neighbouring rows that are fitted, measured or skipped together
STREAMED_ROWS = 1 << 20  # a shorter vector may still be in cache when it is read
_AHEAD = 128

NEXT, STOP, TOTALS = range(3)
"""A queue holds the next unit of work, the unit to stop at, and then totals that threads add to."""


class Tiling(NamedTuple):
    rows: int
    bits: int


@inline
def take(queue: I64) -> int:
    """The caller's next unit of work, or -1. A generator would leak memory in Numba."""
    unit: int = fetch_add(queue, NEXT, 1)
    return unit if unit < queue[STOP] else -1


@inline
def rows_of(tiling: Tiling, tile: int) -> tuple[int, int]:
    first = tile << tiling.bits
    stop = first + (1 << tiling.bits)
    return first, stop if stop < tiling.rows else tiling.rows


@inline
def running_sums_of(tiling: Tiling, tile: int, vector: I64) -> I64:
    first, stop = rows_of(tiling, tile)
    return vector[first + tile : stop + tile + 1]


@inline
def write_running_sums(values: I64, running: I64) -> None:
    running[0] = 0
    total, whole = every(0), len(values) & -LANES
    for at in range(0, whole, LANES):
        sums = running_sums(load(values, at))
        store(running, at + 1, sums + total)
        total = total + every_last(sums)
    for i in range(whole, len(values)):
        running[i + 1] = running[i] + values[i]


@inline
def before_line(vector: NDArray[Any]) -> int:
    """How many entries of 8 bytes come before the first whole cache line."""
    return min(-wide(vector.ctypes.data) // 8 % LANES, len(vector))


@inline
def write_line(vector: NDArray[Any], at: int, values: Any, streams: bool) -> None:
    """The next cache line of a vector that is written from start to end."""
    if streams:
        stream(vector, at, values)
    else:
        store(vector, at, values)
        prefetch_to_write(vector, at + _AHEAD)


@inline
def between(table: I64, pair: Any) -> Any:
    """A low and a high end are read as one word, since loads are scarcer than shifts."""
    return table[index(pair) >> np.uint32(16)] - table[np.uint16(pair)]
