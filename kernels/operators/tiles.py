"""Tiles of rows, the queue from which threads take them, and vectors as running sums.

All sums are int64 and wrap, so they are exact whatever the order, the method or the threads.
A vector is held as running sums that restart with each tile: tile t of T rows has the T + 1
entries from t·(T + 1) on. So any run of columns within a tile costs one subtraction.
"""

from typing import Any, NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, index
from refmv.kernels.intrinsics import fetch_add
from refmv.kernels.jit import inline
from refmv.kernels.lanes import LANES, every, every_last, load, running_sums, store

NEXT, STOP, TOTALS = range(3)
"""A queue holds the next unit of work, the unit to stop at, and then totals that threads add to."""


class Tiling(NamedTuple):
    rows: int
    bits: int


@inline
def take(queue: I64) -> int:
    """The caller's next unit of work, or -1."""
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
        total = append_sums(running, at, total, load(values, at))
    for i in range(whole, len(values)):
        running[i + 1] = running[i] + values[i]


@inline
def append_sums(running: I64, at: int, total: Any, values: Any) -> Any:
    """Write the LANES sums after `running[at]`, which is `total`. Gives the new total."""
    sums = running_sums(values)
    store(running, at + 1, sums + total)
    return total + every_last(sums)


@inline
def between(table: I64, pair: Any) -> Any:
    """A low and a high end are read as one word, since loads are scarcer than shifts."""
    return table[index(pair) >> np.uint32(16)] - table[np.uint16(pair)]
