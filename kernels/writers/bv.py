"""BV records with WebGraph's default settings, straight from the runs of each row.

Bits are ORed into zeroed words, highest first. The first word is spare, so streams start at bit 64.
With no words, the same code only counts bits.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from refmv.kernels.arrays import I64, U8, U32, U64, wide
from refmv.kernels.intrinsics import emitted, intrinsic, lent
from refmv.kernels.jit import inline, jit

WINDOW, LONGEST_CHAIN, SHORTEST_INTERVAL = 7, 3, 4
_NEVER = 1 << 62
_U = np.uint64


@intrinsic
def _leading_zeros(typing: Any, number: Any) -> Any:
    return emitted(types.int64(types.int64), lambda b, word: b.ctlz(word, ir.IntType(1)(1)))


@inline
def _put(words: U64, end: int, value: int) -> int:
    """`value` ends at bit `end`, and the zeros before it are there already."""
    if len(words):
        last, shift = (end - 1) >> 6, -end & 63
        words[_U(last)] |= _U(value) << _U(shift)
        words[_U(last - 1)] |= _U(value) >> _U(1) >> _U(63 - shift)
    return end


@inline
def _gamma(words: U64, at: int, value: int) -> int:
    return _put(words, at + 127 - 2 * _leading_zeros(value + 1), value + 1)


@inline
def _zeta(words: U64, at: int, value: int) -> int:
    level = (63 - _leading_zeros(value + 1)) * 43 >> 7  # a third
    low = 1 << 3 * level
    short = wide(value + 1 < 2 * low)
    width = 3 * level + 3 - short
    return _put(words, at + level + 1 + width, 1 << width | value + 1 - low * short)


@inline
def _gap(column: int, previous: int, node: int) -> int:
    """The first counts from the node, with its sign in the lowest bit."""
    return column - previous - 1 if previous >= 0 else (column - node) * 2 ^ (column - node) >> 63


@inline
def _walk(
    indptr: I64, cuts: U32, row: int, back: int, node: int, words: U64, starts: tuple[int, int, int]
) -> tuple[int, int, int, int, int, bool]:
    """One merge of a row with its reference writes blocks, intervals and residuals side by side.

    Gives where each of these ends, the numbers of the first two, and whether all was copied.
    """
    block_at, interval_at, residual_at = starts
    k, stop, theirs = indptr[row], indptr[row + 1], indptr[row - back]
    their_stop = indptr[row - back + 1] if back else theirs
    low, their_low = wide(cuts[k]), wide(cuts[theirs]) if back else _NEVER
    copying, block, blocks, intervals, last_interval, last_residual = True, 0, 0, 0, -1, -1
    while k < stop:
        high = wide(cuts[_U(k + 1)])
        if their_low <= low:
            if (their_low == low) != copying:
                block_at = _gamma(words, block_at, block - (blocks > 0))
                copying, block, blocks = not copying, 0, blocks + 1
            their_high = wide(cuts[_U(theirs + 1)])
            end = min(their_high, high if copying else low)
            block, their_low, low = block + end - their_low, end, max(low, end)
            if end == their_high:
                theirs += 2
                their_low = wide(cuts[_U(theirs)]) if theirs < their_stop else _NEVER
        else:
            end = min(high, their_low)
            if end - low >= SHORTEST_INTERVAL:
                interval_at = _gamma(words, interval_at, _gap(low, last_interval, node))
                interval_at = _gamma(words, interval_at, end - low - SHORTEST_INTERVAL)
                low, last_interval, intervals = end, end, intervals + 1
            while low < end:
                residual_at = _zeta(words, residual_at, _gap(low, last_residual, node))
                last_residual, low = low, low + 1
        if low == high:
            k += 2
            low = wide(cuts[_U(min(k, stop - 1))])
    if copying and theirs < their_stop:  # the last block goes without saying
        block_at, blocks = _gamma(words, block_at, block - (blocks > 0)), blocks + 1
    return (
        block_at,
        interval_at,
        residual_at,
        blocks,
        intervals,
        max(last_interval, last_residual) < 0,
    )


@inline
def _layout(
    indptr: I64, cuts: U32, row: int, back: int, node: int, words: U64, at: int
) -> tuple[tuple[int, int, int], int]:
    """Writes a record's reference and counts. Gives where its three lists start, and its end."""
    block_bits, interval_bits, residual_bits, blocks, intervals, all_copied = _walk(
        indptr, cuts, row, back, node, words[:0], (0, 0, 0)
    )
    at = _put(words, at + back + 1, 1)
    block_at = _gamma(words, at, blocks) if back else at
    at = block_at + block_bits
    at = at if all_copied else _gamma(words, at, intervals)
    return (block_at, at, at + interval_bits), at + interval_bits + residual_bits


@jit
def price(indptr: I64, cuts: U32, first: int, degrees: I64, bits: I64, nowhere: U64) -> None:
    """`bits[i, back]` becomes the length of node `first + i`'s record under each reference.

    Here and below, `WINDOW` earlier rows come before that of `first`. `nowhere` is empty.
    """
    indptr, cuts, nowhere = lent((indptr, cuts, nowhere))
    for i in range(len(degrees)):
        row, at = i + WINDOW, _gamma(nowhere, 0, degrees[i])
        for back in range(WINDOW + 1):
            bits[i, back] = _NEVER if back else at
            if degrees[i] and indptr[row - back] < indptr[row - back + 1]:
                bits[i, back] = _layout(indptr, cuts, row, back, first + i, nowhere, at)[1]


@jit
def choose(bits: I64, depths: U8, backs: U8) -> int:
    """The cheapest references whose chains stay short, and their bits in all."""
    total = 0
    for i in range(len(backs)):
        row, best = i + WINDOW, 0
        for back in range(1, WINDOW + 1):
            if depths[row - back] < LONGEST_CHAIN and bits[i, back] < bits[i, best]:
                best = back
        backs[i], depths[row] = best, depths[row - best] + 1 if best else 0
        total += bits[i, best]
    return total


@jit
def encode(
    indptr: I64, cuts: U32, first: int, degrees: I64, backs: U8, words: U64, offsets: U64
) -> int:
    """Writes the records, and their lengths as `.offsets` has them. Gives the bits of those."""
    indptr, cuts, words, offsets = lent((indptr, cuts, words, offsets))
    at = offset_at = 64
    for i in range(len(degrees)):
        row, back, start = i + WINDOW, wide(backs[i]), at
        at = _gamma(words, at, degrees[i])
        if degrees[i]:
            starts, at = _layout(indptr, cuts, row, back, first + i, words, at)
            _walk(indptr, cuts, row, back, first + i, words, starts)
        offset_at = _gamma(offsets, offset_at, at - start)
    return offset_at - 64
