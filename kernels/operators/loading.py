"""From floats to fixed point.

An entry that would lose more than 2^-25 of itself is "small". It is left for a later layer, which
has a finer scale. docs/reference/accuracy.md explains layers.
"""

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.kernels.floats import add_in_any_order, bits_of, float_of, nearest_int
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.tiles import (
    Tiling,
    rows_of,
    running_sums_of,
    take,
    write_running_sums,
)

SMALL = 2.0**24
NORM, LARGEST, LEFT_OUT = range(3)

Scale = tuple[float, float]
"""Two powers of two, since their product may not be a float."""


@inline
def is_small(value: float, scaled: float) -> bool:
    lost: bool = (np.rint(scaled) != scaled) | ((scaled == 0) & (value != 0))
    return (abs(scaled) < SMALL) & lost


@jit
def load_layer(
    queue: I64,
    scratch: I64,
    tiling: Tiling,
    x: F64,
    earlier: Scale,
    scale: Scale,
    rough: bool,
    vector: I64,
    measures: F64,
) -> None:
    """Load the entries that were small at the `earlier` scale, or all if that is zero.

    `measures` gets each tile's NORM, LARGEST magnitude, and how many entries are LEFT_OUT.
    If `rough`, none is.
    """
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        values, rounded = x[first:stop], scratch[: stop - first]
        norm, largest, left_out = 0.0, 0, 0
        for i in range(len(values)):
            value = values[i]
            if earlier[0] != 0:
                value = value if is_small(value, value * earlier[0] * earlier[1]) else 0.0
            norm = add_in_any_order(norm, abs(value))
            largest = max(largest, bits_of(abs(value)))
            scaled = value * scale[0] * scale[1]
            small = is_small(value, scaled) & (not rough)
            left_out += small
            rounded[i] = nearest_int(0.0 if small else scaled)
        write_running_sums(rounded, running_sums_of(tiling, tile, vector))
        measures[NORM, tile], measures[LARGEST, tile] = norm, float_of(largest)
        measures[LEFT_OUT, tile] = left_out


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
