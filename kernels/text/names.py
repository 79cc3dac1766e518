"""Names of nodes: numbering them as they come, and ordering them by site."""

import numpy as np

from refmv.kernels.arrays import I64, U8, U32
from refmv.kernels.jit import inline, jit

_POINT, _SLASH, _COLON, _QUERY, _HASH, _W = b"./:?#w"
_U = np.uint64


@inline
def _compare(a: U8, a_start: int, a_stop: int, b: U8, b_start: int, b_stop: int) -> int:
    for k in range(min(a_stop - a_start, b_stop - b_start)):
        if a[_U(a_start + k)] != b[_U(b_start + k)]:
            return -1 if a[_U(a_start + k)] < b[_U(b_start + k)] else 1
    return (a_stop - a_start) - (b_stop - b_start)


@jit
def number_names(
    text: U8, starts: I64, stops: I64, table: U32, offsets: I64, data: U8, count: int, numbers: U32
) -> int:
    """Give each name its number, appending new ones to the `count` in `offsets` and `data`.

    `table` holds numbers plus one; its size is a power of two. All have room. Gives the new count.
    """
    for k in range(len(starts)):
        start, stop = starts[k], stops[k]
        mixed = _U(0xCBF29CE484222325)
        for at in range(start, stop):
            mixed = (mixed ^ text[_U(at)]) * _U(0x100000001B3)
        slot = np.int64((mixed ^ (mixed >> _U(32))) & _U(len(table) - 1))
        while table[slot]:
            number = np.int64(table[slot]) - 1
            if _compare(text, start, stop, data, offsets[number], offsets[number + 1]) == 0:
                break
            slot = (slot + 1) & (len(table) - 1)
        if not table[slot]:
            number = np.int64(count)
            count += 1
            table[slot] = count
            offsets[count] = offsets[number] + stop - start
            for at in range(stop - start):
                data[offsets[number] + at] = text[start + at]
        numbers[k] = table[slot] - 1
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
def merge_by_key(
    offsets: I64, data: U8, keys: U8, stops: I64, run: int, order: U32, merged: U32
) -> None:
    """One pass of a merge sort, over sorted runs of length `run`. Names break ties."""
    for first in range(0, len(order), 2 * run):
        middle, end = min(first + run, len(order)), min(first + 2 * run, len(order))
        left, right = first, middle
        for filled in range(first, end):
            sign = -1 if right == end else 1
            if left < middle and right < end:
                a, b = order[left], order[right]
                sign = _compare(keys, offsets[a], stops[a], keys, offsets[b], stops[b])
                if sign == 0:
                    sign = _compare(
                        data, offsets[a], offsets[a + 1], data, offsets[b], offsets[b + 1]
                    )
            merged[filled] = order[left if sign < 0 else right]
            left += sign < 0
            right += sign >= 0
