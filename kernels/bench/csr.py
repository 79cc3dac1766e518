"""What `bench` measures against: a threaded CSR product, and a plain read of memory."""

import numpy as np

from refmv.kernels.arrays import F64, I64, U32, U64
from refmv.kernels.intrinsics import fetch_add
from refmv.kernels.jit import jit


@jit
def csr_product(bounds: I64, queue: I64, indptr: U32 | U64, columns: U32, x: F64, y: F64) -> None:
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
                a += x[columns[k]]
                b += x[columns[k + one]]
                c += x[columns[k + two]]
                d += x[columns[k + three]]
                k += four
            while k < stop:
                a += x[columns[k]]
                k += one
            y[row] = (a + b) + (c + d)


@jit
def simple_csr_product(
    bounds: I64, queue: I64, indptr: U32 | U64, columns: U32, x: F64, y: F64
) -> None:
    """One loop a row mispredicts less, which wins where rows are short."""
    while True:
        block = fetch_add(queue, 0, 1)
        if block >= len(bounds) - 1:
            return
        for row in range(np.uint64(bounds[block]), np.uint64(bounds[block + 1])):
            total = 0.0
            for k in range(np.uint64(indptr[row]), np.uint64(indptr[row + np.uint64(1)])):
                total += x[columns[k]]
            y[row] = total


@jit
def read_memory(words: I64) -> int:
    total = 0
    for i in range(len(words)):
        total += words[i]
    return total
