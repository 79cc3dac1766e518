"""Names of nodes: numbering them as they come, and ordering them by site."""

from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U8, U32, U64, wide
from refmv.kernels.intrinsics import eight_bytes, lent, prefetch
from refmv.kernels.jit import inline, jit

_POINT, _SLASH, _COLON, _QUERY, _HASH, _W = b"./:?#w"
_U = np.uint64
_AHEAD = 8  # names between one step of a look-up and the next, so that memory keeps up


@inline
def _compare(a: U8, a_start: int, a_stop: int, b: U8, b_start: int, b_stop: int) -> int:
    same, shorter = 0, min(a_stop - a_start, b_stop - b_start)
    while same + 8 <= shorter and eight_bytes(a, a_start + same) == eight_bytes(b, b_start + same):
        same += 8
    if same + 8 > shorter >= 8:
        last = shorter - 8
        same += 8 * (eight_bytes(a, a_start + last) == eight_bytes(b, b_start + last))
    for k in range(same, shorter):
        if a[_U(a_start + k)] != b[_U(b_start + k)]:
            return -1 if a[_U(a_start + k)] < b[_U(b_start + k)] else 1
    return (a_stop - a_start) - (b_stop - b_start)


@inline
def _mix(state: np.uint64, word: np.uint64) -> np.uint64:
    mixed = (state ^ word) * _U(0x9E3779B97F4A7C15)
    return mixed ^ (mixed >> _U(32))


@inline
def _hash(text: U8, start: int, stop: int) -> np.uint64:
    state, word = _mix(_U(0), _U(stop - start)), _U(0)
    if stop - start < 8:
        for at in range(start, stop):
            word = word << _U(8) | text[_U(at)]
    else:
        for at in range(start, stop - 8, 8):
            state = _mix(state, eight_bytes(text, at))
        word = eight_bytes(text, stop - 8)
    return _mix(_mix(state, word), _U(0))


@inline
def _candidate(table: U64, slot: int, hashed: np.uint64) -> tuple[int, int]:
    """The first slot from this one on that is free or has this hash, and its number or -1."""
    slot &= len(table) - 1
    while table[_U(slot)] and (table[_U(slot)] ^ hashed) >> _U(32):
        slot = (slot + 1) & (len(table) - 1)
    return slot, wide(table[_U(slot)] & _U(0xFFFFFFFF)) - 1


@jit
def number_names(
    spans: tuple[U8, I64, I64],
    hashes: U64,
    known: tuple[U64, I64, U8],
    count: int,
    adds: bool,
    numbers: U32,
) -> int:
    """Give each name its number. A new one follows the `count` that are known, or else gets -1.

    A slot of the table holds half a hash above a number plus one, and its size is a power of two.
    `hashes` is scratch. All have room. Gives the new count.
    """
    (text, starts, stops), (table, offsets, data) = lent((spans, known))
    for k in range(len(starts)):
        hashes[k] = _hash(text, starts[k], stops[k])
    last = len(starts) - 1
    for k in range(len(starts)):
        prefetch(table, wide(hashes[min(k + 3 * _AHEAD, last)]) & (len(table) - 1))
        hashed = hashes[min(k + 2 * _AHEAD, last)]
        prefetch(offsets, _candidate(table, wide(hashed), hashed)[1] + 1)
        hashed = hashes[min(k + _AHEAD, last)]
        number = max(_candidate(table, wide(hashed), hashed)[1], 0)
        prefetch(data, offsets[number])
        prefetch(data, offsets[min(number + 1, count)] - 1)

        start, stop, hashed = starts[k], stops[k], hashes[k]
        slot, number = _candidate(table, wide(hashed), hashed)
        while number >= 0 and _compare(
            text, start, stop, data, offsets[number], offsets[number + 1]
        ):
            slot, number = _candidate(table, slot + 1, hashed)
        if number < 0 and adds:
            number = count
            count += 1
            table[slot] = hashed >> _U(32) << _U(32) | _U(count)
            offsets[count] = offsets[number] + stop - start
            for at in range(stop - start):
                data[offsets[number] + at] = text[start + at]
        numbers[k] = number
    return count


@inline
def _host(data: U8, start: int, stop: int) -> tuple[int, int]:
    """The bounds of what follows any `scheme://`, up to a port or a path."""
    at = start
    while at < stop:
        byte = data[at]
        if byte == _COLON and at + 2 < stop and data[at + 1] == _SLASH and data[at + 2] == _SLASH:
            start = at = at + 3
        elif np.int64(byte) in (_SLASH, _COLON, _QUERY, _HASH):
            break
        else:
            at += 1
    return start, at


@jit
def site_keys(offsets: I64, data: U8, keys: U8, stops: I64) -> None:
    """Write `com.example.www/path` for `http://www.example.com/path`, from the same offset."""
    # Bare hosts may be reversed already, as Common Crawl's are. The short part is the top level.
    forward = 0
    for k in range(len(stops)):
        start, stop = _host(data, offsets[k], offsets[k + 1])
        if start == offsets[k] and stop - start > 4:
            forward += data[stop - 3] == _POINT or data[stop - 4] == _POINT
            forward -= data[start] != _W and (
                data[start + 2] == _POINT or data[start + 3] == _POINT
            )

    for k in range(len(stops)):
        start, stop = _host(data, offsets[k], offsets[k + 1])
        filled, rest = offsets[k], start
        if start > offsets[k] or forward > 0:
            rest = end = stop
            for at in range(stop - 1, start - 2, -1):
                if at < start or data[at] == _POINT:
                    for letter in range(at + 1, end):
                        keys[filled] = data[letter] + 32 * (65 <= data[letter] <= 90)
                        filled += 1
                    if at >= start:
                        keys[filled] = 1  # so that subdomains come before example-two.com
                        filled += 1
                    end = at
        for at in range(rest, offsets[k + 1]):
            keys[filled] = 0 if at == stop else data[at]  # and a host's pages before those
            filled += 1
        stops[k] = filled


@jit
def merge_by_key(offsets: I64, data: U8, keys: U8, stops: I64, run: int, part: Any) -> None:
    """One pass of a merge sort, over sorted runs of length `run`. Names break ties."""
    data, keys, (order, merged) = lent((data, keys, part))
    for first in range(0, len(order), 2 * run):
        middle, end = min(first + run, len(order)), min(first + 2 * run, len(order))
        left, right = first, middle
        for filled in range(first, end):
            for side in (left, right):
                prefetch(offsets, order[min(side + 2 * _AHEAD, end - 1)])
                prefetch(stops, order[min(side + 2 * _AHEAD, end - 1)])
                prefetch(keys, offsets[order[min(side + _AHEAD, end - 1)]] + 16)
            sign = -1 if right == end else 1
            if left < middle and right < end:
                a, b = order[left], order[right]
                sign = _compare(keys, offsets[a], stops[a], keys, offsets[b], stops[b])
                a_end, b_end = offsets[a + 1], offsets[b + 1]
                sign = sign or _compare(data, offsets[a], a_end, data, offsets[b], b_end)
            merged[filled] = order[left if sign < 0 else right]
            left += sign < 0
            right += sign >= 0
