"""The Boolean product on listed rows, and a step of many breadth-first searches at once.

Rows are listed in blocks that stay within a group of 2^GROUP_BITS nodes. A block's words are:

    its first row, and the row after its last
    the number of groups that its columns lie in, and those groups; or MANY, and none
    for each row, SAME if it repeats the one before, or else its length and its columns

A row of long runs has RUNS plus their number in place of its length, and then their cuts.
"""

import numpy as np

from refmv.kernels.arrays import I32, I64, U32, wide
from refmv.kernels.intrinsics import lent, prefetch
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, every, load, store
from refmv.kernels.operators.tiles import take

GROUP_BITS = 6
MOST_GROUPS = 127
BLOCK_WORDS = MOST_GROUPS + 4  # at most, besides its rows
SAME = MANY = 2**32 - 1
RUNS = 2**31
_LONG_RUN = 6
_AHEAD = 128


@jit
def list_rows(first: int, indptr: I64, cuts: U32, words: U32, ends: I64, met: I64) -> None:
    """`ends` gets the word after each block. `met` has the latest block that read each group."""
    at = row = 0
    for block in range(len(ends)):
        stop = min((((first + row) >> GROUP_BITS) + 1 << GROUP_BITS) - first, len(indptr) - 1)
        words[at], words[at + 1] = first + row, first + stop
        at, count, k = at + 3, 0, indptr[row]
        while k < indptr[stop] and count <= MOST_GROUPS:
            group, last = wide(cuts[k]) >> GROUP_BITS, wide(cuts[k + 1]) - 1 >> GROUP_BITS
            while group <= last and count <= MOST_GROUPS:
                if met[group] != first + stop:
                    met[group], words[at + count] = first + stop, group
                    count += 1
                group += 1
            k += 2
        words[at - 1] = count if count <= MOST_GROUPS else MANY
        at += count if count <= MOST_GROUPS else 0
        for i in range(row, stop):
            own = cuts[indptr[i] : indptr[i + 1]]
            same = i > row and len(own) == indptr[i] - indptr[i - 1]
            before, length = cuts[indptr[i] - len(own) * same : indptr[i]], 0
            for k in range(0, len(own), 2):
                length += wide(own[k + 1]) - wide(own[k])
                same = same and own[k] == before[k] and own[k + 1] == before[k + 1]
            at += 1
            if same:
                words[at - 1] = SAME
            elif 2 * length > _LONG_RUN * len(own):
                words[at - 1] = RUNS + len(own) // 2
                for k in range(len(own)):
                    words[at + k] = own[k]
                at += len(own)
            else:
                words[at - 1] = length
                for k in range(0, len(own), 2):
                    for column in range(own[k], own[k + 1]):
                        words[np.uint64(at)] = column
                        at += 1
        ends[block], row = at, stop


def most_words(cuts: int, rows: int, blocks: int) -> int:
    return _LONG_RUN * cuts // 2 + rows + BLOCK_WORDS * blocks


@inline
def _or_lanes(block: U32, at: int, bits: I64, width: int, lane: int, out: I64) -> None:
    found = every(0)
    for row in range(wide(block[0]), wide(block[1])):
        head, at = wide(block[np.uint64(at)]), at + 1
        if head < RUNS:
            found = every(0)
            for k in range(at, at + head):
                found = found | load(bits, wide(block[np.uint64(k)]) * width + lane)
            at += head
        elif head != SAME:
            found = every(0)
            for _ in range(head - RUNS):
                for column in range(wide(block[np.uint64(at)]), wide(block[np.uint64(at + 1)])):
                    found = found | load(bits, column * width + lane)
                at += 2
        store(out, row * width + lane, found)


@inline
def _or_words(block: U32, at: int, bits: I64, width: int, lane: int, out: I64) -> None:
    found = 0
    for row in range(wide(block[0]), wide(block[1])):
        head, at = wide(block[np.uint64(at)]), at + 1
        if head < RUNS:
            found = 0
            for k in range(at, at + head):
                prefetch(block, k + _AHEAD)  # also keeps LLVM from gathering, which is slower
                found |= bits[np.uint64(wide(block[np.uint64(k)]) * width + lane)]
            at += head
        elif head != SAME:
            found = 0
            for _ in range(head - RUNS):
                for column in range(wide(block[np.uint64(at)]), wide(block[np.uint64(at + 1)])):
                    found |= bits[np.uint64(column * width + lane)]
                at += 2
        out[np.uint64(row * width + lane)] = found


@jit
def or_rows(
    queue: I64,
    _: I64,
    words: U32,
    offsets: I64,
    units: I64,
    bits: I64,
    width: int,
    out: I64,
    level: int,
    changed: I32,
) -> None:
    """Each row of `out` becomes the OR of its columns' rows of `bits`. Both are flat.

    With a `level` above 0 a row keeps its own bits too, and `changed` has the latest level at
    which each group gained any. A block that nothing has changed for is skipped, so `out` must
    hold the level before `bits`.
    """
    queue, words, bits, out = lent((queue, words, bits, out))
    while True:
        unit = take(queue)
        if unit < 0:
            break
        for number in range(units[unit], units[unit + 1]):
            block = words[offsets[number] : offsets[number + 1]]
            first, stop, groups = wide(block[0]), wide(block[1]), wide(block[2])
            at = 3 if groups == MANY else 3 + groups
            if level and groups != MANY:
                latest = changed[first >> GROUP_BITS]
                for k in range(3, at):
                    latest = max(latest, changed[block[k]])
                if latest < level - 1:
                    continue
            if width >= LANES:
                for lane in range(0, width, LANES):
                    _or_lanes(block, at, bits, width, min(lane, width - LANES), out)
            else:
                for lane in range(width):
                    _or_words(block, at, bits, width, lane, out)
            gains = 0
            for k in range(first * width, stop * width if level else 0):
                gains |= out[np.uint64(k)] & ~bits[np.uint64(k)]
                out[np.uint64(k)] |= bits[np.uint64(k)]
            if gains:
                changed[first >> GROUP_BITS] = level
