"""Rows to sortable keys and back. A key is row << 32 | column, or row << 32 | cut."""

import numpy as np

from refmv.kernels.arrays import F64, I64, U32, U64, wide
from refmv.kernels.intrinsics import prefetch
from refmv.kernels.jit import jit


@jit
def join_keys(rows: U32, columns: U32, keys: U64) -> None:
    for k in range(len(keys)):
        keys[k] = wide(rows[k]) << 32 | wide(columns[k])


@jit
def count_keys(keys: U64, low: int, shift: int, counts: I64) -> None:
    for k in range(len(keys)):
        counts[np.uint64(wide(keys[k]) - low >> shift)] += 1


@jit
def deal_keys(
    keys: U64, weights: F64, low: int, shift: int, dealt: U64, dealt_weights: F64, places: I64
) -> None:
    """Put each key at the place of its bucket, and move that on."""
    for k in range(len(keys)):
        bucket = np.uint64(wide(keys[k]) - low >> shift)
        at = np.uint64(places[bucket])
        places[bucket] += 1
        dealt[at] = keys[k]
        if len(weights):
            dealt_weights[at] = weights[k]


@jit
def merge_repeats(keys: U64, weights: F64) -> tuple[int, int]:
    """Gives the number of distinct keys, and of repeats whose row is not beyond their column."""
    count, lower, previous = 0, 0, -1
    for k in range(len(keys)):
        key = wide(keys[k])
        if key == previous:
            lower += key >> 32 <= key & 0xFFFFFFFF
            if len(weights):
                weights[count - 1] += weights[k]
            continue
        keys[np.uint64(count)] = previous = key
        if len(weights):
            weights[count] = weights[k]
        count += 1
    return count, lower


@jit
def transposed_cuts(first: int, above: U32, indptr: I64, cuts: U32, state: I64, keys: U64) -> int:
    """A column's run starts or stops wherever a row differs from the row above it.

    Fills `keys`, and gives their number. `state` is the row and the column to go on from.
    """
    filled = 0
    while state[0] < len(indptr) - 1:
        row, resume = state[0], state[1]
        upper, lower = cuts[indptr[row - 1] : indptr[row]] if row else above, cuts[indptr[row] :]
        length = indptr[row + 1] - indptr[row]
        column = differs = a = b = 0
        while a < len(upper) or b < length:
            cut_above = wide(upper[np.uint64(a)]) if a < len(upper) else 1 << 32
            cut_here = wide(lower[np.uint64(b)]) if b < length else 1 << 32
            cut = min(cut_above, cut_here)
            for changed in range(max(column, resume), cut if differs else 0):
                if filled == len(keys):
                    state[1] = changed
                    return filled
                keys[filled] = changed << 32 | first + row
                filled += 1
            a += cut_above == cut
            b += cut_here == cut
            differs ^= cut_above != cut_here
            column = cut
        state[0], state[1] = row + 1, 0
    return filled


@jit
def runs_of_arcs(keys: U64, first: int, joins: bool, indptr: I64, cuts: U32) -> None:
    """Count each row's cuts into a zeroed `indptr[1:]`. Neighbours make one run if it `joins`."""
    filled, previous = 0, -2
    for k in range(len(keys)):
        key = wide(keys[k])
        column, opens = key & 0xFFFFFFFF, 2 * (key > previous + joins)
        cuts[np.uint64(filled)] = column
        filled += opens
        indptr[np.uint64((key >> 32) - first + 1)] += opens
        cuts[np.uint64(filled - 1)] = column + 1
        previous = key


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
        prefetch(steps, cuts[min(k + 64, len(cuts) - 1)])
        steps[cuts[k]] += np.uint32(1)
        steps[cuts[k + 1]] -= np.uint32(1)


@jit
def add_weights(places: U32, weights: F64, sums: F64, errors: F64) -> None:
    """Add each weight to the sum at its place, and keep what rounding took away."""
    for k in range(len(places)):
        old, weight = sums[places[k]], weights[k]
        sums[places[k]] = new = old + weight
        errors[places[k]] += (old - (new - (new - old))) + (weight - (new - old))
