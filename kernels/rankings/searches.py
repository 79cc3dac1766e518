"""Breadth-first searches, along rows that are listed as cuts or as columns."""

import math

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, U8, U32, index, wide
from refmv.kernels.intrinsics import count_bits, lent
from refmv.kernels.jit import jit

HIT, LOG_UNIT = 1 << 32, 16
"""A trial adds HIT + LOG_UNIT·log2(distance) for each source that reaches a node."""
_UNMET, _MET, _FOUND = range(3)


@jit
def turn(indptr: I64, cuts: U32, others: U32, ends: I64, columns: U32) -> None:
    """`others` gets each row's length without a loop. If there is room in `columns`, it gets the
    transpose, and `ends` moves from the starts of its rows to their ends."""
    for row in range(len(others)):
        length = 0
        for k in range(indptr[row], indptr[row + 1], 2):
            length += wide(cuts[k + 1]) - wide(cuts[k]) - (cuts[k] <= row < cuts[k + 1])
            for column in range(cuts[k], cuts[k + 1] if len(columns) else cuts[k]):
                columns[ends[column]] = row
                ends[column] += 1
        others[row] = length


@jit
def spread(indptr: I64, cuts: U32, seeds: U32, starts: I64, values: I64, queue: U32) -> None:
    """Each seed is raised to its start, and each column to the value of its row less 1.

    `starts` must fall. The greatest value spreads first, so no node joins the queue twice.
    """
    seed = head = tail = 0
    while seed < len(seeds) or head < tail:
        if head < tail and (seed == len(seeds) or values[queue[head]] > starts[seed]):
            node, head = queue[head], head + 1
        else:
            node, seed = seeds[seed], seed + 1
            if values[node] >= starts[seed - 1]:
                continue
            values[node] = starts[seed - 1]
        value = values[node] - 1
        for k in range(indptr[node], indptr[node + 1], 2):
            for column in range(cuts[k], cuts[k + 1]):
                if values[column] < value:
                    values[column], queue[tail] = value, column
                    tail += 1


@jit
def search(
    indptr: I64,
    columns: U32,
    sources: U32,
    depths: I64,
    shifts: U8,
    spacings: NDArray[np.float32],
    shift: int,
    unit: int,
    words: I64,
    lists: U32,
    marks: U8,
) -> int:
    """Search from 64 sources at once, with a bit each. Gives the greatest distance met.

    No search enters a node that is further away than its entry of `depths`. At distance d a node
    counts one source in 2^s: d times its spacing, rounded down, with s at most its entry of
    `shifts`. If s is at most these sources' `shift`, each adds 2^s·unit/d to its sum. A `unit` of
    0 makes this a trial. The last three arrays start as zeros, and `words[0]` has the sums.
    """
    words, lists, marks = lent((words, lists, marks))
    sums, seen, settled = words[0], words[1], words[2]
    front, found, touched, deepest = lists[0], lists[1], lists[2], 0
    for first in range(0, len(sources), 64):
        count = met = level = 0
        for node in sources[first : first + 64]:
            seen[node], marks[node], found[count], touched[count] = 1 << count, _FOUND, node, node
            met = count = count + 1
        while count:
            worth = (unit + level // 2) // level if level > 1 else 0
            worth = worth if unit else HIT + int(LOG_UNIT * math.log2(max(level, 1)))
            _put_in_order(found, count, marks)
            for i in range(count):
                node = front[i] = found[i]
                gained = count_bits(seen[node] ^ settled[node])
                settled[node], marks[node] = seen[node], _MET
                own = min(wide(shifts[node]), shift + 1)
                while own and level * spacings[node] < 1 << own:
                    own -= 1
                if own <= shift:
                    sums[node] += gained * worth << own
            deepest, level, active, count = max(deepest, level), level + 1, count, 0
            for i in range(active):
                bits = settled[front[i]]
                for k in range(np.uint64(indptr[front[i]]), np.uint64(indptr[front[i] + 1])):
                    node = columns[k]
                    if bits & ~seen[node] and level <= depths[node]:
                        touched[index(met)] = found[index(count)] = node
                        met += marks[node] == _UNMET
                        count += marks[node] != _FOUND
                        seen[node], marks[node] = seen[node] | bits, _FOUND
        for node in touched[:met]:
            seen[node], settled[node], marks[node] = 0, 0, _UNMET
    return deepest


@jit
def _put_in_order(found: U32, count: int, marks: U8) -> None:
    """If they lie close enough together. A level in order takes half the time."""
    low = high = wide(found[0])
    for i in range(count):
        low, high = min(low, wide(found[i])), max(high, wide(found[i]))
    if high - low < 64 * count:
        count = 0
        for node in range(low, high + 1):
            found[index(count)] = node
            count += marks[index(node)] == _FOUND
