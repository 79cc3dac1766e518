"""What `bench` measures against: a threaded CSR product, and a plain read of memory."""

from typing import Any

import numpy as np

from refmv.kernels.arrays import F64, I64, U32, U64
from refmv.kernels.intrinsics import fetch_add
from refmv.kernels.jit import inline, jit


@inline
def _term(columns: U32, weights: F64 | None, x: F64, k: Any) -> Any:
    """Numba compiles the two cases apart, so neither pays for the other."""
    if weights is None:
        return x[columns[k]]
    return weights[k] * x[columns[k]]


@jit
def csr_product(
    bounds: I64, queue: I64, indptr: U32 | U64, columns: U32, weights: F64 | None, x: F64, y: F64
) -> None:
    """Threads take blocks of rows from `queue`. Four sums at once hide the latency of adding."""
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    while True:
        block = fetch_add(queue, 0, 1)
        if block >= len(bounds) - 1:
            return
        for row in range(np.uint64(bounds[block]), np.uint64(bounds[block + 1])):
            k, stop = np.uint64(indptr[row]), np.uint64(indptr[row + one])
            a = b = c = d = 0.0
            while k + four <= stop:
                a += _term(columns, weights, x, k)
                b += _term(columns, weights, x, k + one)
                c += _term(columns, weights, x, k + two)
                d += _term(columns, weights, x, k + three)
                k += four
            while k < stop:
                a += _term(columns, weights, x, k)
                k += one
            y[row] = (a + b) + (c + d)


@jit
def simple_csr_product(
    bounds: I64, queue: I64, indptr: U32 | U64, columns: U32, weights: F64 | None, x: F64, y: F64
) -> None:
    """One loop a row mispredicts less, which wins where rows are short."""
    while True:
        block = fetch_add(queue, 0, 1)
        if block >= len(bounds) - 1:
            return
        for row in range(np.uint64(bounds[block]), np.uint64(bounds[block + 1])):
            total = 0.0
            for k in range(np.uint64(indptr[row]), np.uint64(indptr[row + np.uint64(1)])):
                total += _term(columns, weights, x, k)
            y[row] = total


@jit
def csr_block_product(
    bounds: I64, queue: I64, indptr: U32 | U64, columns: U32, weights: F64 | None, x: F64, y: F64
) -> None:
    while True:
        block = fetch_add(queue, 0, 1)
        if block >= len(bounds) - 1:
            return
        for row in range(bounds[block], bounds[block + 1]):
            total = y[row]
            for j in range(len(total)):
                total[j] = 0
            for k in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
                values, weight = x[columns[k]], 1 if weights is None else weights[k]
                for j in range(len(total)):
                    total[j] += weight * values[j]


@jit
def read_memory(words: I64) -> int:
    total = 0
    for i in range(len(words)):
        total += words[i]
    return total
