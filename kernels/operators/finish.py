"""What becomes of a tile's sums while they are still in cache.

Every representation's kernel ends a tile with `finish_tile`. That fuses an iteration into one
pass, and no representation knows what is being computed.
"""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U32, index, wide
from refmv.kernels.floats import as_float, nearest_int
from refmv.kernels.intrinsics import fetch_add
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.tiles import (
    TOTALS,
    Tiling,
    rows_of,
    running_sums_of,
    take,
    write_running_sums,
)

STEP, VALUES, PRODUCT, SUMS = range(4)


class Finish(NamedTuple):
    """A row's value is factor·sum + uniform + preferred·preference. By `mode`:

    STEP     value / max(divisor, 1) goes to the running sums `new`. The queue's totals receive the
             L1 change from `old`, and the mass of the rows whose divisor is 0.
    VALUES   value / unit goes to `out`.
    PRODUCT  factor·sum·unit goes to `out`. Both are powers of two; one alone could overflow.
    SUMS     The sum goes to `new`, as it is.
    """

    mode: int
    factor: float
    uniform: float
    preferred: float
    unit: float
    divisors: U32
    preference: F64  # may be empty
    old: I64
    new: I64
    out: F64


@inline
def finish_tile(queue: I64, tiling: Tiling, tile: int, sums: I64, finish: Finish) -> None:
    """Overwrites `sums`."""
    first, stop = rows_of(tiling, tile)
    mode, factor, uniform = finish.mode, finish.factor, finish.uniform
    preferred, unit = finish.preferred, finish.unit
    preference, out = finish.preference[first:stop], finish.out[first:stop]
    if mode == STEP:
        divisors, old = finish.divisors[first:stop], running_sums_of(tiling, tile, finish.old)
        change = undivided = 0
        for i in range(len(sums)):
            extra = preferred * preference[i] if len(preference) else 0.0
            divisor = index(divisors[i] + (divisors[i] == 0))
            value = factor * np.uint64(sums[i]) + uniform + extra
            share = nearest_int(np.floor(value / np.int32(divisor) + 0.5))
            change += abs(share - (old[i + 1] - old[i])) * wide(divisor)
            undivided += share if divisors[i] == 0 else 0
            sums[i] = share
        write_running_sums(sums, running_sums_of(tiling, tile, finish.new))
        fetch_add(queue, TOTALS, change)
        fetch_add(queue, TOTALS + 1, undivided)
    elif mode == VALUES:
        for i in range(len(sums)):
            extra = preferred * preference[i] if len(preference) else 0.0
            out[i] = (factor * np.uint64(sums[i]) + uniform + extra) / unit
    elif mode == PRODUCT:
        for i in range(len(sums)):
            out[i] = as_float(sums[i]) * factor * unit
    else:
        kept = finish.new[first:stop]
        for i in range(len(sums)):
            kept[i] = sums[i]


@jit
def finish_sums(queue: I64, scratch: I64, tiling: Tiling, sums: I64, finish: Finish) -> None:
    """Finish sums that are known already. Empty `sums` stand for zeros."""
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        known, copy = sums[first:stop], scratch[: stop - first]
        for i in range(len(copy)):
            copy[i] = known[i] if len(known) else 0
        finish_tile(queue, tiling, tile, copy, finish)
