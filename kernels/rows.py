"""Counting and listing the columns of rows that are held as cuts."""

import numpy as np

from refmv.kernels.arrays import I64, U32, wide
from refmv.kernels.jit import jit


@jit
def row_lengths(indptr: I64, cuts: U32) -> I64:
    lengths = np.empty(len(indptr) - 1, np.int64)
    for row in range(len(lengths)):
        length = 0
        for k in range(indptr[row], indptr[row + 1], 2):
            length += wide(cuts[k + 1]) - wide(cuts[k])
        lengths[row] = length
    return lengths


@jit
def row_columns(cuts: U32, count: int) -> U32:
    columns = np.empty(count, np.uint32)
    filled = 0
    for k in range(0, len(cuts), 2):
        for column in range(cuts[k], cuts[k + 1]):
            columns[filled] = column
            filled += 1
    return columns


@jit
def next_arcs(first: int, indptr: I64, cuts: U32, state: I64, rows: U32, columns: U32) -> int:
    """`state` is the row, the cut and the least column to go on from."""
    row, k, column = state[0], state[1], state[2]
    filled = 0
    while k < len(cuts) and filled < len(rows):
        while indptr[row + 1] <= k:
            row += 1
        column, stop = max(column, wide(cuts[k])), wide(cuts[k + 1])
        while True:
            rows[np.uint64(filled)], columns[np.uint64(filled)] = first + row, column
            filled, column = filled + 1, column + 1
            if column == stop or filled == len(rows):
                break
        if column == stop:
            k, column = k + 2, 0
    state[0], state[1], state[2] = row, k, column
    return filled
