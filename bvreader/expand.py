"""The stage that both readers share: it checks raw records and expands them into runs.

A *run* is a range of consecutive successors, kept as two *cuts*: its start and its end.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from refmv.bvreader.errors import BVError
from refmv.bvreader.header import Header
from refmv.bvreader.records import HEAD, Records
from refmv.kernels.arrays import I32, I64, U32, unsigned, wide
from refmv.kernels.jit import inline, jit
from refmv.model.rows import Rows

CHUNK_ROWS = 1 << 16

# A few bits can copy a long row, so the window's rows may take only so much memory.
WINDOW_CUTS = 1 << 25
WINDOW_CUTS_PER_BYTE = 64

PAUSED, OUT_OF_RANGE, OVERLAP = range(3)
_FAULTS = {OUT_OF_RANGE: "links to a node that does not exist", OVERLAP: "repeats a successor"}

# The slots of the kernel's state.
CURSOR, ROW, NEEDED, ARCS, INTERVAL_ARCS, RESIDUAL_ARCS = range(6)


@dataclass(frozen=True)
class ExpandedRows:
    """Rows `start` to `stop` of a work area that also holds every row they refer to.

    Row 0 of the area is node `origin`.
    """

    origin: int
    start: int
    stop: int
    indptr: I64
    cuts: U32
    refs: I32
    totals: I64
    """The arcs so far: all, those in intervals, and the residual ones."""

    def to_rows(self) -> Rows:
        return Rows(self.origin, self.indptr, self.cuts, self.refs).slice(self.start, self.stop)


def expand(
    header: Header, chunks: Iterable[Records], chunk_cuts: int, origin: int
) -> Iterator[ExpandedRows]:
    indptr, cuts, refs = np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty(0, np.int32)
    state, rows = np.zeros(6, np.int64), min(header.nodes, header.window + CHUNK_ROWS)
    for records in chunks:
        state[CURSOR] = 0
        while origin + state[ROW] < records.stop:
            start, sizes = int(state[ROW]), (origin, header.nodes, header.min_interval, chunk_cuts)
            status = _expand(records.tape, sizes, indptr, cuts, refs, state)
            stop = int(state[ROW])
            if status != PAUSED:
                raise header.mismatch(f"node {origin + stop:,} {_FAULTS[status]}")
            if stop > start:
                yield ExpandedRows(origin, start, stop, indptr, cuts, refs, state[ARCS:].copy())
                continue
            # The area is full. A new one starts with the window, and has room for the next row.
            dropped = max(stop - header.window, 0)
            window, ends = cuts[indptr[dropped] : indptr[stop]], indptr[dropped : stop + 1]
            _check_window(header, origin + stop, len(window))
            room = 2 * len(window) + int(state[NEEDED]) + min(chunk_cuts, 1 << 21)
            cuts, refs = np.empty(room, np.uint32), np.empty(rows, np.int32)
            indptr = np.empty(rows + 1, np.int64)
            cuts[: len(window)], indptr[: len(ends)] = window, ends - ends[0]
            origin, state[ROW] = origin + dropped, stop - dropped
            del window, ends


def counted(header: Header, chunks: Iterable[ExpandedRows]) -> Iterator[ExpandedRows]:
    """A whole pass, held against the totals of the properties."""
    if header.nodes == 0:
        _check_totals(header, np.zeros(3, np.int64))
    for rows in chunks:
        if rows.totals[0] > header.arcs:
            raise header.mismatch(f"there are more than the stated {header.arcs:,} arcs")
        if rows.origin + rows.stop == header.nodes:
            _check_totals(header, rows.totals)
        yield rows


def _check_window(header: Header, node: int, cuts: int) -> None:
    limit = WINDOW_CUTS + WINDOW_CUTS_PER_BYTE * header.size
    if cuts > limit:
        raise BVError(
            f"{header.graph}: the {header.window:,} rows before node {node:,} hold more than "
            f"{limit // 2:,} runs, the limit for a file of this size. "
            "Compress the graph again with a smaller window."
        )


def _check_totals(header: Header, totals: I64) -> None:
    arcs, interval, residual = totals.tolist()
    found = {
        "arcs": arcs,
        "copiedarcs": arcs - interval - residual,
        "intervalisedarcs": interval,
        "residualarcs": residual,
    }
    for key, count in found.items():
        if header.totals.get(key, count) != count:
            raise header.mismatch(f"{key} is {count:,}, not the stated {header.totals[key]:,}")


@inline
def _signed(value: int) -> int:
    return (value >> 1) ^ -(value & 1)


@jit
def _expand(
    tape: U32, sizes: tuple[int, ...], indptr: I64, cuts: U32, refs: I32, state: I64
) -> int:
    """Appends rows to the work area until the tape, the budget of cuts or the area runs out."""
    (origin, nodes, min_interval, budget), cursor, row = sizes, state[CURSOR], state[ROW]
    first_row, filled, never = row, indptr[row], 1 << 40
    arcs = interval_arcs = residual_arcs = needed = 0
    while cursor < len(tape):
        reference, blocks = wide(tape[unsigned(cursor + 1)]), wide(tape[unsigned(cursor + 2)])
        intervals, residuals = wide(tape[unsigned(cursor + 3)]), wide(tape[unsigned(cursor + 4)])
        source = indptr[unsigned(row - reference)]
        source_end = indptr[unsigned(row - reference + (reference > 0))]
        needed = source_end - source + 2 * (blocks + intervals + residuals)
        budget -= needed
        if row == len(refs) or filled + needed + 2 > len(cuts) or (budget < 0 and row > first_row):
            break

        # The copied runs go far enough ahead that the merge never overtakes them.
        copied = copied_end = filled + 2 * (intervals + residuals)
        block, interval = cursor + HEAD, cursor + HEAD + blocks
        left, step = wide(tape[unsigned(block)]) if blocks else never, 2
        while source < source_end:
            low, high = wide(cuts[unsigned(source)]), wide(cuts[unsigned(source + 1)])
            while left < high - low:  # a block ends within this run, or just before it
                cuts[unsigned(copied_end)], cuts[unsigned(copied_end + 1)] = low, low + left
                copied_end += step * (left > 0)  # a skipped run is overwritten
                low, block, step = low + left, block + 1, 2 - step
                left = wide(tape[unsigned(block)]) + 1 if block < interval else never
            cuts[unsigned(copied_end)], cuts[unsigned(copied_end + 1)] = low, high
            copied_end, source, left = copied_end + step, source + 2, left - (high - low)

        residual = interval_end = interval + 2 * intervals
        residual_end, reach = residual + residuals, -1
        next_interval = next_residual = never
        if intervals:
            next_interval = origin + row + _signed(wide(tape[unsigned(interval)]))
        if residuals:
            next_residual = origin + row + _signed(wide(tape[unsigned(residual)]))
        if next_interval < 0 or next_residual < 0:
            state[ROW] = row
            return OUT_OF_RANGE
        if copied == filled:  # there is nothing to merge
            copied = filled = copied_end
        while True:
            low = next_interval if next_interval < next_residual else next_residual
            if copied < copied_end and wide(cuts[unsigned(copied)]) < low:
                low, high = wide(cuts[unsigned(copied)]), wide(cuts[unsigned(copied + 1)])
                copied += 2
            elif next_residual < next_interval:
                high, residual, next_residual = low + 1, residual + 1, never
                if residual < residual_end:
                    next_residual = high + wide(tape[unsigned(residual)])
            elif low == never:
                break
            else:
                high = low + wide(tape[unsigned(interval + 1)]) + min_interval
                interval_arcs, interval, next_interval = (
                    interval_arcs + high - low,
                    interval + 2,
                    never,
                )
                if interval < interval_end:
                    next_interval = high + 1 + wide(tape[unsigned(interval)])
            if high > nodes or low < reach:
                state[ROW] = row
                return OUT_OF_RANGE if high > nodes else OVERLAP
            cuts[unsigned(filled)] = low
            filled += 2 * (low > reach)
            cuts[unsigned(filled - 1)] = reach = high

        arcs, residual_arcs = arcs + wide(tape[unsigned(cursor)]), residual_arcs + residuals
        refs[unsigned(row)], indptr[unsigned(row + 1)] = reference, filled
        cursor, row = residual_end, row + 1
    state[CURSOR], state[ROW], state[NEEDED] = cursor, row, needed + 2
    state[ARCS] += arcs
    state[INTERVAL_ARCS] += interval_arcs
    state[RESIDUAL_ARCS] += residual_arcs
    return PAUSED
