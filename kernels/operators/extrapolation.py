"""A jump towards the limit of an iteration."""

import numpy as np

from refmv.kernels.arrays import F64, I16, I64, index, wide
from refmv.kernels.floats import as_float, bits_of, float_of, whole_part
from refmv.kernels.intrinsics import fetch_add, lent, viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.divisors import Divisors, widened
from refmv.kernels.operators.tiles import (
    GROUP,
    TOTALS,
    Tiling,
    rows_of,
    running_sums_of,
    take,
    write_running_sums,
)

# A whole number below 2^63 is kept as a float of 16 bits: a sign, six of exponent and nine more.
_BIAS, _DROPPED = 2.0**1022, 43


@jit
def note_moves(queue: I64, _: I64, tiling: Tiling, early: I64, late: I64, moves: I16) -> None:
    """How far each entry moved, to three digits. That is enough to fit a step by."""
    early, late, moves = lent((early, late, moves))
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        old, new = running_sums_of(tiling, tile, early), running_sums_of(tiling, tile, late)
        own = moves[first:stop]
        for i in range(len(own)):
            move = as_float(new[i + 1] - new[i] - (old[i + 1] - old[i]))
            size = bits_of(abs(move) / _BIAS) + (1 << _DROPPED - 1) >> _DROPPED
            own[i] = -size if move < 0 else size


@jit
def extrapolate(
    queue: I64,
    scratch: I64,
    tiling: Tiling,
    divisors: Divisors,
    iterates: tuple[I16, I64, I64],
    limits: tuple[float, float],
) -> None:
    """Overwrite the second of three evenly spaced iterates with a guess at their limit.

    The first is given by its moves. This is Aitken's step, fitted by least squares to each group
    of neighbouring nodes, which in a crawl converge alike. `limits` are the longest step, and the
    highest value. The totals get the mass, the undivided mass, and the mass over 2^32, which
    cannot wrap.
    """
    scratch, divisors, iterates = lent((scratch, divisors, iterates))
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        own, shares = widened(divisors, first, stop, scratch[3 << tiling.bits :]), scratch
        moves = iterates[0][first:stop]
        middle = running_sums_of(tiling, tile, iterates[1])
        late = running_sums_of(tiling, tile, iterates[2])
        terms = viewed(scratch[len(own) :], np.float64)
        along, across = terms[: len(own)], terms[len(own) : 2 * len(own)]
        for i in range(len(own)):
            divisor = np.float64(np.int32(own[i] + (own[i] == 0)))
            move = as_float(late[i + 1] - late[i] - (middle[i + 1] - middle[i])) * divisor
            size = float_of(abs(wide(moves[i])) << _DROPPED) * _BIAS
            bend = move - (-size if moves[i] < 0 else size) * divisor
            along[i], across[i] = move * bend, bend * bend
        for start in range(0, len(own), GROUP):
            group = slice(start, start + GROUP)
            slope = -_sum(along[group]) / (_sum(across[group]) + 1.0)
            slopes = along[group]
            for i in range(len(slopes)):
                slopes[i] = min(max(slope, -1.0), limits[0])
        mass = undivided = coarse = 0
        for i in range(len(own)):
            weight = wide(index(own[i] + (own[i] == 0)))
            last = late[i + 1] - late[i]
            guess = as_float(last) + along[i] * as_float(last - (middle[i + 1] - middle[i]))
            guess = min(max(guess, 0.0), limits[1] / np.int32(weight))
            shares[i] = share = whole_part(guess)
            mass += share * weight
            coarse += share * weight >> 32
            undivided += share if own[i] == 0 else 0
        write_running_sums(shares[: len(own)], middle)
        fetch_add(queue, TOTALS, mass)
        fetch_add(queue, TOTALS + 1, undivided)
        fetch_add(queue, TOTALS + 2, coarse)


@inline
def _sum(values: F64) -> float:
    """Four chains at once, in an order that no compiler may change."""
    a = b = c = d = 0.0
    for i in range(len(values) // 4):
        a, b = a + values[4 * i], b + values[4 * i + 1]
        c, d = c + values[4 * i + 2], d + values[4 * i + 3]
    for i in range(len(values) & -4, len(values)):
        a += values[i]
    return a + b + c + d
