"""From floats to fixed point, in layers.

Rounding could take more than 2^-25 of an entry that is SMALL at its scale. What it took from such
entries is the next layer, which has a finer scale. docs/reference/accuracy.md has the details.
"""

import math

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.kernels.floats import (
    NARROW,
    add_in_any_order,
    bits_of,
    float_of,
    nearest_int,
    nearest_narrow_int,
)
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.tiles import (
    CHUNK,
    Tiling,
    extend_running_sums,
    rows_of,
    running_sums_of,
    take,
)

SMALL = 2.0**24
NORM, LARGEST, LEAST = range(3)
"""What is measured of a tile: the sum of the magnitudes, the largest, and the least but for 0."""

Scale = tuple[float, float]
"""Two powers of two, since their product may not be a float."""

_HIGHEST = 2**63 - 1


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
def round_all(values: F64, scale: Scale, largest: float, out: I64) -> None:
    first, second = scale
    if largest * first * second < NARROW:
        for i in range(len(values)):
            out[i] = nearest_narrow_int(values[i] * first * second)
    else:
        for i in range(len(values)):
            out[i] = nearest_int(values[i] * first * second)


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
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        running = running_sums_of(tiling, tile, vector)
        norm, largest, least, running[0] = 0.0, 0.0, math.inf, 0
        for start in range(first, stop, CHUNK):
            values = x[start : min(start + CHUNK, stop)]
            rounded = scratch[: len(values)]
            if earlier[0] != 0:
                keep_residuals(values, earlier, scratch[len(values) :].view(np.float64))
                values = scratch[len(values) : 2 * len(values)].view(np.float64)
            more, high, low = measure(values)
            norm, least = norm + more, min(least, low)
            largest = float_of(max(bits_of(largest), bits_of(high)))
            round_all(values, scale, high, rounded)
            extend_running_sums(rounded, running[start - first :])
        measures[NORM, tile], measures[LARGEST, tile], measures[LEAST, tile] = norm, largest, least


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
