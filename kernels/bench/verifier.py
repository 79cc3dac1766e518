"""The paper's loops as they read. They share nothing with the fast kernels, and check them."""

import numpy as np

from refmv.kernels.arrays import F64, I32, I64
from refmv.kernels.jit import jit

Lists = tuple[I64, I32]
"""The offsets and the columns of consecutive rows."""


@jit
def paper_product(first: int, plus: Lists, minus: Lists, ref: I32, x: F64, y: F64) -> None:
    """Fill y = A·x for the rows from `first` on. Earlier rows must be filled already."""
    for i in range(len(ref)):
        total = y[ref[i]] if ref[i] >= 0 else 0.0
        for k in range(plus[0][i], plus[0][i + 1]):
            total += x[plus[1][k]]
        for k in range(minus[0][i], minus[0][i + 1]):
            total -= x[minus[1][k]]
        y[first + i] = total


@jit
def paper_left_product(plus: Lists, minus: Lists, ref: I32, x: F64) -> F64:
    """x·A, from all the rows."""
    weights, y = x.copy(), np.zeros(len(x))
    for i in range(len(ref) - 1, -1, -1):
        if ref[i] >= 0:
            weights[ref[i]] += weights[i]
        for k in range(plus[0][i], plus[0][i + 1]):
            y[plus[1][k]] += weights[i]
        for k in range(minus[0][i], minus[0][i + 1]):
            y[minus[1][k]] -= weights[i]
    return y
