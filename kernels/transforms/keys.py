"""Rows to sortable keys and back. A key is row << 32 | column, or row << 32 | cut."""

import numpy as np

from refmv.kernels.arrays import I64, U32, U64, wide
from refmv.kernels.jit import jit


@jit
def transposed_cuts(first: int, indptr: I64, cuts: U32, state: I64, keys: U64) -> int:
    """A column's run starts or stops wherever a row differs from the row above it.

    The first row given is only there to be compared with. Fills `keys`, and gives their
    number. `state` is the row and the column to go on from, and the row runs off the end last.
    """
    filled = 0
    while state[0] < len(indptr) - 1:
        row, resume = state[0], state[1]
        above, here, stop = indptr[row - 1], indptr[row], indptr[row + 1]
        column = differs = 0
        while above < indptr[row] or here < stop:
            cut_above = wide(cuts[above]) if above < indptr[row] else 1 << 32
            cut_here = wide(cuts[here]) if here < stop else 1 << 32
            cut = min(cut_above, cut_here)
            for changed in range(max(column, resume), cut if differs else 0):
                if filled == len(keys):
                    state[1] = changed
                    return filled
                keys[filled] = changed << 32 | first + row
                filled += 1
            above += cut_above == cut
            here += cut_here == cut
            differs ^= cut_above != cut_here
            column = cut
        state[0], state[1] = row + 1, 0
    return filled


@jit
def runs_of_arcs(keys: U64, first: int, indptr: I64, cuts: U32) -> int:
    """Count each row's cuts into a zeroed `indptr[1:]`. Gives the number of distinct arcs."""
    filled = distinct = 0
    previous = -2
    for k in range(len(keys)):
        key = wide(keys[k])
        column = key & 0xFFFFFFFF
        if key > previous + 1:
            cuts[filled] = column
            filled += 2
            indptr[(key >> 32) - first + 1] += 2
        cuts[filled - 1] = column + 1
        distinct += key != previous
        previous = key
    return distinct


@jit
def runs_of_cuts(keys: U64, first: int, indptr: I64, cuts: U32) -> None:
    """Count each row's cuts into a zeroed `indptr[1:]`. Two equal cuts cancel."""
    filled = k = 0
    while k < len(keys):
        key = wide(keys[k])
        if k + 1 < len(keys) and keys[k + 1] == keys[k]:
            k += 2
        else:
            cuts[filled] = key & 0xFFFFFFFF
            indptr[(key >> 32) - first + 1] += 1
            filled += 1
            k += 1


@jit
def count_columns(cuts: U32, steps: U32) -> None:
    """The running sum of `steps`, which wraps, is how many rows hold each column."""
    for k in range(0, len(cuts), 2):
        steps[cuts[k]] += np.uint32(1)
        steps[cuts[k + 1]] -= np.uint32(1)
