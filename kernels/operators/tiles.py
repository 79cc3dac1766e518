"""Tiles of rows, the queue from which threads take them, and vectors as running sums.

All sums are int64 and wrap, so they are exact whatever the order, the method or the threads.
A vector is held as running sums that restart with each tile: tile t of T rows has the T + 1
entries from t·(T + 1) on. So any run of columns within a tile costs one subtraction.
"""

from typing import NamedTuple

from refmv.kernels.arrays import I64
from refmv.kernels.intrinsics import fetch_add, running_sum_of_8
from refmv.kernels.jit import inline

NEXT, STOP, TOTALS = range(3)
"""A queue holds the next unit of work, the unit to stop at, and then totals that threads add to."""
CHUNK = 512
"""Values that pass through several short loops together, few enough to stay in the first cache."""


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
    extend_running_sums(values, running)


@inline
def extend_running_sums(values: I64, running: I64) -> None:
    """Go on from `running[0]`."""
    total = running[0]
    whole = len(values) & -8
    for i in range(0, whole, 8):
        total = running_sum_of_8(values, i, running, i + 1, total)
    for i in range(whole, len(values)):
        total += values[i]
        running[i + 1] = total
