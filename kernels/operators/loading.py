"""From floats to fixed point, in layers.

Rounding could take more than 2^-25 of an entry that is SMALL at its scale. What it took from such
entries is the next layer, which has a finer scale. docs/reference/accuracy.md has the details.
"""

import math
from typing import Any

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.kernels.floats import add_in_any_order, bits_of, float_of, nearest_int
from refmv.kernels.intrinsics import lent, prefetch, viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    choose,
    every,
    every_last,
    lane,
    load,
    magnitudes,
    nearest_ints,
    running_sums,
)
from refmv.kernels.operators.tiles import (
    STREAMED_ROWS,
    Tiling,
    before_line,
    rows_of,
    running_sums_of,
    take,
    write_line,
)

SMALL = 2.0**24
NORM, LARGEST, LEAST = range(3)
"""What is measured of a tile: the sum of the magnitudes, the largest, and the least but for 0."""

Scale = tuple[float, float]
"""Two powers of two, since their product may not be a float."""

_HIGHEST = 2**63 - 1
_AHEAD = 256


@inline
def measure(values: F64) -> tuple[float, float, float]:
    """A NaN counts as the largest."""
    norm, largest, least = 0.0, 0, bits_of(math.inf) - 1
    for i in range(len(values)):
        size = abs(values[i])
        norm = add_in_any_order(norm, size)
        largest, least = max(largest, bits_of(size)), min(least, bits_of(size) - 1 & _HIGHEST)
    return norm, float_of(largest), float_of(least + 1)


@inline
def keep_residuals(values: F64, earlier: Scale, out: F64) -> None:
    """What rounding at the `earlier` scale took from the small values."""
    first, second = earlier
    for i in range(len(values)):
        scaled = values[i] * first * second
        lost = values[i] - np.rint(scaled) * (1 / first) * (1 / second)
        out[i] = lost if abs(scaled) < SMALL else 0.0


@inline
def measure_lanes(values: Any, norm: Any, largest: Any, least: Any) -> tuple[Any, Any, Any]:
    """A NaN shows only in the norm."""
    size = magnitudes(values)
    positive = choose(size == 0.0, least, size)
    return (
        norm + size,
        choose(size > largest, size, largest),
        choose(positive < least, positive, least),
    )


@inline
def load_values(
    values: F64, scale: Scale, running: I64, streams: bool
) -> tuple[float, float, float]:
    """Round the values into running sums, and `measure` them meanwhile."""
    (first, second), head = scale, before_line(running[1:][: len(values)])
    tail = head + (len(values) - head & -LANES)
    norms, largests, leasts = every(0.0), every(0.0), every(math.inf)
    running[0] = 0
    for i in range(head):
        running[i + 1] = running[i] + nearest_int(values[i] * first * second)
    total = every(running[head])
    for at in range(head, tail, LANES):
        prefetch(values, at + _AHEAD)
        own = load(values, at)
        norms, largests, leasts = measure_lanes(own, norms, largests, leasts)
        sums = running_sums(nearest_ints(own * first * second))
        write_line(running, at + 1, sums + total, streams)
        total = total + every_last(sums)
    last, norm, largest, least = lane(total, 0), 0.0, 0.0, math.inf
    for i in range(tail, len(values)):
        running[i + 1] = last = last + nearest_int(values[i] * first * second)
    for part in (values[:head], values[tail:]):
        found = measure(part)
        norm, largest, least = norm + found[0], max(largest, found[1]), min(least, found[2])
    for k in range(LANES):
        norm, least = norm + lane(norms, k), min(least, lane(leasts, k))
        largest = max(largest, lane(largests, k))
    return norm, largest if norm == norm else norm, least


@jit
def load_layer(
    queue: I64,
    scratch: I64,
    tiling: Tiling,
    x: F64,
    earlier: Scale,
    scale: Scale,
    vector: I64,
    measures: F64,
) -> None:
    """Load and measure what the `earlier` scale left of x, or x itself if that scale is zero."""
    scratch, x, vector, measures = lent((scratch, x, vector, measures))
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        values = x[first:stop]
        if earlier[0] != 0:
            keep_residuals(values, earlier, viewed(scratch, np.float64))
            values = viewed(scratch[: len(values)], np.float64)
        found = load_values(
            values, scale, running_sums_of(tiling, tile, vector), tiling.rows >= STREAMED_ROWS
        )
        measures[NORM, tile], measures[LARGEST, tile], measures[LEAST, tile] = found


@jit
def permute(queue: I64, _: I64, tiling: Tiling, values: F64, places: U32, out: F64) -> None:
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        own, written = places[first:stop], out[first:stop]
        for i in range(len(own)):
            written[i] = values[own[i]]
