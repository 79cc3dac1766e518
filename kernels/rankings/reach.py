"""The Boolean product on listed rows, and a step of many breadth-first searches at once."""

from typing import Any

from refmv.kernels.arrays import I32, I64, U32, unsigned, wide
from refmv.kernels.intrinsics import lent, prefetch
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, every, lanes_of, load_like, store
from refmv.kernels.operators.tiles import take

GROUP_BITS, UNIT_BITS = 6, 5  # nodes in a group, and groups in a unit of work
_AHEAD = 128


@jit
def list_groups(indptr: I64, columns: U32, met: I32, reads: I32) -> None:
    """A group's row of `reads` gets how many groups its columns lie in, and as many as fit."""
    for group in range(len(reads)):
        for k in range(indptr[group], indptr[group + 1]):
            other = columns[unsigned(k)] >> GROUP_BITS
            if met[other] <= group:
                met[other], reads[group, 0] = group + 1, reads[group, 0] + 1
                reads[group, min(reads[group, 0], reads.shape[1] - 1)] = other


@inline
def _or_lanes(zeros: Any, rows: Any, bits: I64, width: int, lane: int, out: I64) -> None:
    indptr, columns, first, stop = rows
    for row in range(first, stop):
        found = zeros
        for k in range(unsigned(indptr[unsigned(row)]), unsigned(indptr[unsigned(row + 1)])):
            prefetch(columns, wide(k) + _AHEAD)
            found = found | load_like(zeros, bits, wide(columns[k]) * width + lane)
        store(out, row * width + lane, found)


@jit
def or_rows(
    queue: I64,
    _: I64,
    indptr: I64,
    columns: U32,
    bits: I64,
    width: int,
    out: I64,
    level: int,
    reads: I32,
    changed: I32,
) -> None:
    """Each row of `out` becomes the OR of its columns' rows of `bits`. Both are flat.

    With a `level` above 0 a row keeps its own bits too, and `changed` has the latest level at
    which each group gained any. A group that nothing has changed for is skipped, so `out` must
    hold the level before `bits`.
    """
    queue, indptr, columns, bits, out = lent((queue, indptr, columns, bits, out))
    while True:
        unit = take(queue)
        if unit < 0:
            break
        for group in range(unit << UNIT_BITS, unit + 1 << UNIT_BITS):
            first, stop = group << GROUP_BITS, min(group + 1 << GROUP_BITS, len(indptr) - 1)
            if level and first < stop and reads[group, 0] < reads.shape[1]:
                latest = changed[group]
                for k in range(reads[group, 0]):
                    latest = max(latest, changed[reads[group, k + 1]])
                if latest < level - 1:
                    continue
            rows = indptr, columns, first, stop
            if width >= LANES:
                for lane in range(0, width, LANES):
                    _or_lanes(every(0), rows, bits, width, min(lane, width - LANES), out)
            else:
                for lane in range(width):
                    _or_lanes(lanes_of((0,)), rows, bits, width, lane, out)
            gains = 0
            for k in range(first * width, stop * width if level else 0):
                gains |= out[unsigned(k)] & ~bits[unsigned(k)]
                out[unsigned(k)] |= bits[unsigned(k)]
            if gains:
                changed[group] = level
