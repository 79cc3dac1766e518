"""What becomes of a tile's sums while they are still in cache.

Every representation's kernel ends a tile with `finish_tile`. That fuses an iteration into one
pass, and no representation knows what is being computed.
"""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U32, index, wide
from refmv.kernels.floats import as_float, bits_of, float_of, whole_part
from refmv.kernels.intrinsics import fetch_add
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.tiles import (
    CHUNK,
    TOTALS,
    Tiling,
    extend_running_sums,
    rows_of,
    running_sums_of,
    take,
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
def _to_values(values: I64, preference: F64, finish: Finish) -> None:
    """Replace each sum by the bits of its value."""
    factor, uniform, preferred = finish.factor, finish.uniform, finish.preferred
    for i in range(len(values)):
        values[i] = bits_of(factor * np.uint64(values[i]) + uniform)
    for i in range(len(preference)):
        values[i] = bits_of(float_of(values[i]) + preferred * preference[i])


@inline
def _step(queue: I64, first: int, sums: I64, old: I64, new: I64, finish: Finish) -> None:
    """Several short loops over a chunk: one long one would wait on its own chain of results."""
    change = undivided = new[0] = 0
    for start in range(0, len(sums), CHUNK):
        shares = sums[start : start + CHUNK]
        rows = slice(first + start, first + start + len(shares))
        divisors, before = finish.divisors[rows], old[start:]
        _to_values(shares, finish.preference[rows], finish)
        for i in range(len(shares)):
            shares[i] = whole_part(
                float_of(shares[i]) / np.int32(divisors[i] + (divisors[i] == 0)) + 0.5
            )
        for i in range(len(shares)):
            divisor = wide(index(divisors[i] + (divisors[i] == 0)))
            change += abs(shares[i] - (before[i + 1] - before[i])) * divisor
            undivided += shares[i] if divisors[i] == 0 else 0
        extend_running_sums(shares, new[start:])
    fetch_add(queue, TOTALS, change)
    fetch_add(queue, TOTALS + 1, undivided)


@inline
def finish_tile(queue: I64, tiling: Tiling, tile: int, sums: I64, finish: Finish) -> None:
    """Overwrites `sums`."""
    first, stop = rows_of(tiling, tile)
    mode, factor, unit, out = finish.mode, finish.factor, finish.unit, finish.out[first:stop]
    if mode == STEP:
        old, new = (
            running_sums_of(tiling, tile, finish.old),
            running_sums_of(tiling, tile, finish.new),
        )
        _step(queue, first, sums, old, new, finish)
    elif mode == VALUES:
        _to_values(sums, finish.preference[first:stop], finish)
        for i in range(len(out)):
            out[i] = float_of(sums[i]) / unit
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
