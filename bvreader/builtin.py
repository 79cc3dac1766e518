"""The built-in decoder: every code of WebGraph and webgraph-rs, in either byte order."""

from typing import Any

import numpy as np
from numba import types

from refmv.bvreader.header import Code, Header, Kind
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
    PADDING,
    STOP,
    TAPE_FULL,
    Bound,
    Buffers,
)
from refmv.kernels.arrays import I64, U8, unsigned, wide
from refmv.kernels.intrinsics import emitted, intrinsic
from refmv.kernels.jit import inline, jit

DELTA, GAMMA, GOLOMB, UNARY, ZETA, NIBBLE, PI, OMEGA = map(int, Kind)
TOO_LARGE = 2**32 - 1

Stream = tuple[int, int, bool]
"""The address of the bytes, how many there are before the padding, and whether little-endian.

Helpers that took an array would count its references at every code, which doubles the time.
"""
Place = tuple[int, int]
"""A position, and the 64 bits from there on, so that no code waits for a load."""
Field = tuple[int, int, int]
"""A code's kind and parameter, and the leading zeros below which one peek holds a value of it."""


def decoder(header: Header, values: int) -> Bound:
    buffers = Buffers.of(header, values, lambda size: np.zeros(size, np.uint8))
    fields = tuple(map(_field, header.codes))
    sizes = header.nodes, header.window, header.min_interval
    return buffers, lambda: _decode(fields, header.little_endian or None, sizes, buffers)


def read_codes(data: U8, little: bool, code: Code, bits: I64, step: int) -> I64:
    """The value at each of the `bits`. The position after it goes `step` entries further on."""
    values = np.empty(len(bits) - step, np.int64)
    _read_codes(data, little, _field(code), bits, step, values)
    return values


def _field(code: Code) -> Field:
    """Gamma is zeta with k = 1."""
    k = 1 if code.kind == GAMMA else code.parameter
    return int(code.kind), k, 28 // k if code.kind in (GAMMA, ZETA) else 56 * (code.kind == UNARY)


@intrinsic
def _peek(typing: Any, stream: Any, bit: Any) -> Any:
    """At least 57 bits from `bit` on, and then zeros. Past the end they come from the padding."""

    def build(builder: Any, fields: Any, bit: Any) -> Any:
        address, size, little = (builder.extract_value(fields, k) for k in range(3))
        byte, used = builder.lshr(bit, bit.type(3)), builder.and_(bit, bit.type(7))
        byte = builder.select(builder.icmp_signed("<", byte, size), byte, size)
        place = builder.inttoptr(builder.add(address, byte), bit.type.as_pointer())
        word = builder.load(place, align=1)
        swapped = builder.shl(builder.bswap(word), used)
        return builder.select(little, builder.lshr(word, used), swapped)

    return emitted(types.int64(stream, types.int64), build)


@intrinsic
def _zeros(typing: Any, word: Any, little: Any) -> Any:
    """How many a word starts with."""

    def build(builder: Any, word: Any, little: Any) -> Any:
        defined = little.type(0)
        return builder.select(little, builder.cttz(word, defined), builder.ctlz(word, defined))

    return emitted(types.int64(types.int64, types.boolean), build)


@inline
def _seek(stream: Stream, bit: int) -> Place:
    first, rest = _peek(stream, bit), _peek(stream, bit + 32)
    return bit, first | (rest << 32 if stream[2] else rest >> 32 & 0xFFFFFFFF)


@inline
def _shifted(word: int, following: int, by: int, little: bool) -> int:
    if little:
        return wide(unsigned(word) >> unsigned(by)) | following << 64 - by
    return word << by | wide(unsigned(following) >> unsigned(64 - by))


@inline
def _read(stream: Stream, at: Place, field: Field) -> tuple[int, Place]:
    """One value and the place after it."""
    (kind, k, short), (bit, word), little = field, at, stream[2]
    zeros = _zeros(word, little)
    if zeros >= short:
        value, bit = _read_any(stream, bit, kind, k)
        return value, _seek(stream, bit)
    if k == 0:
        value, length = zeros, zeros + 1
    elif k == 1 and not little:  # the commonest code is its own value plus one
        value, length = wide(unsigned(word) >> unsigned(63 - 2 * zeros)) - 1, 2 * zeros + 1
    else:
        low, width = 1 << zeros * k, zeros * k + k - 1
        if little:
            value, extra = word >> zeros + 1 & (1 << width) - 1, word >> zeros + 1 + width & 1
        else:
            both = word >> 62 - zeros - width & (2 << width) - 1
            value, extra = both >> 1, both & 1
        long = value >= low
        value, length = value - 1 + (value + extra if long else low), zeros + 1 + width + long
    return value, (bit + length, _shifted(word, _peek(stream, bit + 64), length, little))


@jit
def _bits(stream: Stream, bit: int, width: int) -> int:
    """Up to 62 of them."""
    word = _seek(stream, bit)[1]
    return (word if stream[2] else word >> 1 >> 63 - width) & (1 << width) - 1


@jit
def _read_any(stream: Stream, bit: int, kind: int, k: int) -> tuple[int, int]:
    if kind == NIBBLE:
        value = 0
        for _ in range(11):
            value, bit = value << 3 | _bits(stream, bit + 1, wide(3)), bit + 4
            if _bits(stream, bit - 4, wide(1)):
                return min(value, TOO_LARGE), bit
        return TOO_LARGE, bit
    if kind == OMEGA:
        value = wide(1)
        while _bits(stream, bit, wide(1)):
            if value > 32:
                return TOO_LARGE, bit
            value, bit = (1 << value) + _bits(stream, bit + 1, value), bit + 1 + value
        return min(value - 1, TOO_LARGE), bit + 1

    high, most = 0, 8 * stream[1] - bit if (kind == UNARY) | (kind == GOLOMB) else 0
    while True:
        zeros = min(_zeros(_peek(stream, bit + high), stream[2]), 56)
        high += zeros
        if zeros < 56 or high > most:
            break
    bit += high + 1
    if kind == UNARY:
        return min(high, TOO_LARGE), bit
    if (kind == GOLOMB) | (kind == ZETA):
        if high > (TOO_LARGE if kind == GOLOMB else 32) // k:
            return TOO_LARGE, bit
        base = high * k if kind == GOLOMB else (1 << high * k) - 1
        choices = k if kind == GOLOMB else (base + 1) * ((1 << k) - 1)
        width = 63 - _zeros(choices, False)
        value, short = _bits(stream, bit, width), (2 << width) - choices
        if value >= short:
            value = 2 * value + _bits(stream, bit + width, wide(1)) - short
            bit += 1
        return min(base + value, TOO_LARGE), bit + width

    width = high
    if high <= 32 and kind == DELTA:
        width, bit = (1 << high) + _bits(stream, bit, high) - 1, bit + high
    elif kind == PI:
        width, bit = high << k | _bits(stream, bit, k), bit + k
    if width > 32:
        return TOO_LARGE, bit
    return min((1 << width) + _bits(stream, bit, width) - 1, TOO_LARGE), bit + width


@jit
def _read_codes(data: U8, little: bool, field: Field, bits: I64, step: int, values: I64) -> None:
    stream = wide(data.ctypes.data), len(data) - PADDING, little
    for k in range(len(values)):
        values[k], (bits[unsigned(k + step)], _) = _read(stream, _seek(stream, bits[k]), field)


@jit
def _decode(fields: tuple[Field, ...], little: Any, sizes: tuple[int, ...], into: Buffers) -> int:
    """`little` is True or None. Those are two types, so no code has to ask for the byte order."""
    (nodes, window, min_interval), (data, tape, degrees, state) = sizes, into
    node, bit, end, head = state[NODE], state[BIT], state[END_BIT], state[FILLED]
    mask, stream = len(degrees) - 1, (wide(data.ctypes.data), end >> 3, little is not None)
    status, done, stop, at, unread = DONE, bit, state[STOP], _seek(stream, bit), 0
    while node < stop:
        filled = head + HEAD
        reference = blocks = intervals = 0
        degree, at = _read(stream, at, fields[0])
        if degree > nodes:
            status = BAD_DEGREE
            break
        rest = degree
        if degree > 0 and window > 0:
            reference, at = _read(stream, at, fields[1])
            if reference > window or reference > node:
                status = BAD_REFERENCE
                break
        if reference > 0:
            source = wide(degrees[(node - reference) & mask])
            blocks, at = _read(stream, at, fields[2])
            if blocks > source + 1 or blocks > end - at[0] or filled + blocks > len(tape):
                status = BAD_BLOCKS if blocks > source + 1 else TAPE_FULL
                unread = blocks * (status == TAPE_FULL)
                break
            for block in range(blocks):
                value, at = _read(stream, at, fields[3])
                tape[unsigned(filled + block)] = value
                value += block > 0
                source -= value
                rest -= value * (~block & 1)
            filled += blocks
            rest -= source * (~blocks & 1)
            if source < 0 or rest < 0:
                status = BAD_BLOCKS
                break
        if rest > 0 and min_interval > 0:
            intervals, at = _read(stream, at, fields[4])
            if intervals > rest or intervals > end - at[0] or filled + 2 * intervals > len(tape):
                status = BAD_INTERVALS if intervals > rest else TAPE_FULL
                unread = intervals * (status == TAPE_FULL)
                break
            for half in range(2 * intervals):
                value, at = _read(stream, at, fields[4])
                tape[unsigned(filled + half)] = value
                rest = max(rest - (value + min_interval) * (half & 1), -1)
            filled += 2 * intervals
            if rest < 0:
                status = BAD_INTERVALS
                break
        if rest > end - at[0] or filled + rest > len(tape):
            status = TAPE_FULL
            unread = rest
            break
        for residual in range(filled, filled + rest):
            tape[unsigned(residual)], at = _read(stream, at, fields[5])
        if at[0] > end:
            break
        tape[unsigned(head)], tape[unsigned(head + 1)] = degree, reference
        tape[unsigned(head + 2)], tape[unsigned(head + 3)] = blocks, intervals
        tape[unsigned(head + 4)] = rest
        degrees[node & mask] = degree
        node, head = node + 1, filled + rest
        done = at[0]
    state[NODE], state[BIT], state[FILLED] = node, done, head
    return OUT_OF_BITS if at[0] + unread > end else status  # each value takes a bit at least
