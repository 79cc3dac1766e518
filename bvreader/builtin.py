"""The built-in decoder: every code of WebGraph and webgraph-rs, in either byte order."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from refmv.bvreader.header import Header, Kind
from refmv.bvreader.records import (
    BAD_BLOCKS,
    BAD_DEGREE,
    BAD_INTERVALS,
    BAD_REFERENCE,
    BIT,
    DONE,
    END_BIT,
    FILLED,
    HEAD,
    NODE,
    OUT_OF_BITS,
    TAPE_FULL,
    Bound,
    Buffers,
)
from refmv.kernels.arrays import I64, U32, wide
from refmv.kernels.jit import inline, jit

DELTA, GAMMA, GOLOMB, UNARY, ZETA, NIBBLE, PI, OMEGA = map(int, Kind)
TOO_LARGE = 2**32 - 1

_leading_zeros: Any = numbers.leading_zeros
_trailing_zeros: Any = numbers.trailing_zeros


def decoder(header: Header, values: int) -> Bound:
    buffers = Buffers.of(header, values, lambda size: np.zeros(size, np.uint8))
    codes = np.array(header.codes, np.int64).ravel()
    words = buffers.data.view(np.int64)

    def decode() -> int:
        used = words[: (buffers.state[END_BIT] + 63) // 64 + 2]
        if header.little_endian != np.little_endian:
            used.byteswap(inplace=True)
        return _decode(
            used,
            header.little_endian,
            codes,
            header.nodes,
            header.window,
            header.min_interval,
            buffers.degrees,
            buffers.tape,
            buffers.state,
        )

    return buffers, decode


@inline
def _peek(words: I64, bit: int, little: bool) -> Any:
    """The 64 bits from `bit` on. Past the end they come from the two words of padding."""
    index = np.uint64(min(bit >> 6, len(words) - 2))
    first, second = np.uint64(words[index]), np.uint64(words[index + np.uint64(1)])
    # Shifts by 64 are undefined, so the second word moves in two steps.
    used, rest = np.uint64(bit & 63), np.uint64(63 - (bit & 63))
    if little:
        return first >> used | second << np.uint64(1) << rest
    return first << used | second >> np.uint64(1) >> rest


@inline
def _field(word: Any, width: int, little: bool) -> int:
    """The first `width` bits of a word, for widths from 0 to 62."""
    if little:
        return wide(word) & ((1 << width) - 1)
    return wide(word >> np.uint64(1) >> np.uint64(63 - width))


@inline
def _zeros(word: Any, little: bool) -> int:
    return wide(_trailing_zeros(word) if little else _leading_zeros(word))


@inline
def _read(words: I64, bit: int, little: bool, kind: int, k: int) -> tuple[int, int]:
    """One value and the position after it. The usual codes, when short, take a single peek."""
    word = _peek(words, bit, little)
    zeros = _zeros(word, little)
    if kind == UNARY and zeros < 64:
        return zeros, bit + zeros + 1
    if kind == GAMMA and zeros < 32:
        word = word >> np.uint64(zeros + 1) if little else word << np.uint64(zeros + 1)
        return (1 << zeros) + _field(word, zeros, little) - 1, bit + 2 * zeros + 1
    if kind == ZETA and (zeros + 1) * k < 32:
        word = word >> np.uint64(zeros + 1) if little else word << np.uint64(zeros + 1)
        low, width = 1 << (zeros * k), zeros * k + k - 1
        value = _field(word, width, little)
        word = word >> np.uint64(width) if little else word << np.uint64(width)
        long = value >= low
        value += value + _field(word, 1, little) if long else low
        return value - 1, bit + zeros + 1 + width + long
    return _read_any(words, bit, little, kind, k)


@inline
def _bits(words: I64, bit: int, little: bool, width: int) -> int:
    return _field(_peek(words, bit, little), width, little)


@jit
def _read_any(words: I64, bit: int, little: bool, kind: int, k: int) -> tuple[int, int]:
    one = wide(1)  # a literal would compile the callee a second time
    if kind == NIBBLE:
        value = 0
        for _ in range(11):
            value = value << 3 | _bits(words, bit + 1, little, 3 * one)
            bit += 4
            if _bits(words, bit - 4, little, one):
                return min(value, TOO_LARGE), bit
        return TOO_LARGE, bit
    if kind == OMEGA:
        value = one
        while _bits(words, bit, little, one):
            if value > 32:
                return TOO_LARGE, bit
            value, bit = (1 << value) + _bits(words, bit + 1, little, value), bit + 1 + value
        return min(value - 1, TOO_LARGE), bit + 1

    high = 0
    while True:
        zeros = _zeros(_peek(words, bit + high, little), little)
        high += zeros
        if zeros < 64 or bit + high >= 64 * len(words) or kind not in (UNARY, GOLOMB):
            break
    bit += high + 1
    if kind == UNARY:
        return min(high, TOO_LARGE), bit
    if kind in (GOLOMB, ZETA):
        if high > (TOO_LARGE if kind == GOLOMB else 32) // k:
            return TOO_LARGE, bit
        base = high * k if kind == GOLOMB else (1 << high * k) - 1
        choices = k if kind == GOLOMB else (base + 1) * ((1 << k) - 1)
        width = 63 - _leading_zeros(choices)
        value, short = _bits(words, bit, little, width), (2 << width) - choices
        if value >= short:
            value = 2 * value + _bits(words, bit + width, little, one) - short
            bit += 1
        return min(base + value, TOO_LARGE), bit + width

    width = high
    if high <= 32 and kind == DELTA:
        width, bit = (1 << high) + _bits(words, bit, little, high) - 1, bit + high
    elif kind == PI:
        width, bit = high << k | _bits(words, bit, little, k), bit + k
    if width > 32:
        return TOO_LARGE, bit
    return min((1 << width) + _bits(words, bit, little, width) - 1, TOO_LARGE), bit + width


@jit
def _decode(
    words: I64,
    little: bool,
    codes: I64,
    nodes: int,
    window: int,
    min_interval: int,
    degrees: U32,
    tape: U32,
    state: I64,
) -> int:
    node, bit, end, head = state[NODE], state[BIT], state[END_BIT], state[FILLED]
    mask = len(degrees) - 1
    status = DONE
    while node < nodes:
        filled = head + HEAD
        reference = blocks = intervals = 0
        degree, bit = _read(words, bit, little, codes[0], codes[1])
        if degree > nodes:
            status = BAD_DEGREE
            break
        rest = degree
        if degree > 0 and window > 0:
            reference, bit = _read(words, bit, little, codes[2], codes[3])
            if reference > window or reference > node:
                status = BAD_REFERENCE
                break
        if reference > 0:
            source = wide(degrees[(node - reference) & mask])
            blocks, bit = _read(words, bit, little, codes[4], codes[5])
            if blocks > source + 1 or blocks > end - bit or filled + blocks > len(tape):
                status = BAD_BLOCKS if blocks > source + 1 else TAPE_FULL
                bit += blocks * (status == TAPE_FULL)
                break
            for block in range(blocks):
                value, bit = _read(words, bit, little, codes[6], codes[7])
                tape[filled + block] = value
                value += block > 0
                source -= value
                rest -= value * (1 - block % 2)
            filled += blocks
            rest -= source * (1 - blocks % 2)
            if source < 0 or rest < 0:
                status = BAD_BLOCKS
                break
        if rest > 0 and min_interval > 0:
            intervals, bit = _read(words, bit, little, codes[8], codes[9])
            if intervals > rest or intervals > end - bit or filled + 2 * intervals > len(tape):
                status = BAD_INTERVALS if intervals > rest else TAPE_FULL
                bit += intervals * (status == TAPE_FULL)
                break
            for half in range(2 * intervals):
                value, bit = _read(words, bit, little, codes[8], codes[9])
                tape[filled + half] = value
                rest = max(rest - (value + min_interval) * (half % 2), -1)
            filled += 2 * intervals
            if rest < 0:
                status = BAD_INTERVALS
                break
        if rest > end - bit or filled + rest > len(tape):
            status = TAPE_FULL
            bit += rest
            break
        kind, k = codes[10], codes[11]
        for residual in range(filled, filled + rest):
            tape[residual], bit = _read(words, bit, little, kind, k)
        if bit > end:
            break
        tape[head], tape[head + 1], tape[head + 2] = degree, reference, blocks
        tape[head + 3], tape[head + 4] = intervals, rest
        degrees[node & mask] = degree
        node, head = node + 1, filled + rest
        state[NODE], state[BIT], state[FILLED] = node, bit, head
    # Each value takes a bit at least, so `bit` has been moved to the record's earliest end.
    return OUT_OF_BITS if bit > end else status
