"""The stage that both readers share: it checks raw records and expands them into runs.

A *run* is a range of consecutive successors, kept as two *cuts*: its start and its end.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from refmv.bvreader.errors import BVError
from refmv.bvreader.header import Header
from refmv.bvreader.records import HEAD, Records
from refmv.kernels.arrays import I32, I64, U32, wide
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

    Row 0 of the area is node `origin`. The arrays are valid until more rows are asked for.
    """

    origin: int
    start: int
    stop: int
    indptr: I64
    cuts: U32
    refs: I32

    def to_rows(self) -> Rows:
        view = Rows(self.origin, self.indptr, self.cuts, self.refs).slice(self.start, self.stop)
        return Rows(view.first, view.indptr, view.cuts.copy(), view.refs.copy())


def expand(header: Header, chunks: Iterable[Records], chunk_cuts: int) -> Iterator[ExpandedRows]:
    refs = np.empty(min(header.nodes, header.window + CHUNK_ROWS), np.int32)
    indptr, cuts = np.zeros(len(refs) + 1, np.int64), np.empty(0, np.uint32)
    state = np.zeros(6, np.int64)
    origin = 0
    if header.nodes == 0:
        _check_totals(header, state)
    for records in chunks:
        state[CURSOR] = 0
        while origin + state[ROW] < records.stop:
            start = int(state[ROW])
            status = _expand(
                records.tape,
                origin,
                header.nodes,
                header.min_interval,
                chunk_cuts,
                indptr,
                cuts,
                refs,
                state,
            )
            stop = int(state[ROW])
            if status != PAUSED:
                raise header.mismatch(f"node {origin + stop:,} {_FAULTS[status]}")
            if state[ARCS] > header.arcs:
                raise header.mismatch(f"there are more than the stated {header.arcs:,} arcs")
            if origin + stop == header.nodes:
                _check_totals(header, state)
            if stop > start:
                yield ExpandedRows(origin, start, stop, indptr, cuts, refs)
                continue
            # The area is full: keep only the window, and make room for the next row.
            dropped = max(stop - header.window, 0)
            window = cuts[indptr[dropped] : indptr[stop]]
            _check_window(header, origin + stop, len(window))
            room = 2 * len(window) + int(state[NEEDED]) + min(chunk_cuts, 1 << 21)
            if room > len(cuts):
                cuts = np.empty(room + room // 4, np.uint32)
            cuts[: len(window)] = window
            indptr[: stop - dropped + 1] = indptr[dropped : stop + 1] - indptr[dropped]
            origin, state[ROW] = origin + dropped, stop - dropped
            del window


def _check_window(header: Header, node: int, cuts: int) -> None:
    limit = WINDOW_CUTS + WINDOW_CUTS_PER_BYTE * header.size
    if cuts > limit:
        raise BVError(
            f"{header.graph}: the {header.window:,} rows before node {node:,} hold more than "
            f"{limit // 2:,} runs, the limit for a file of this size. "
            "Compress the graph again with a smaller window."
        )


def _check_totals(header: Header, state: I64) -> None:
    arcs, interval, residual = map(int, state[ARCS:])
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


@inline
def _copy_blocks(cuts: U32, source: int, end: int, tape: U32, at: int, count: int, to: int) -> int:
    """Writes the runs that `count` blocks take from cuts[source:end]; returns where they stop."""
    done = 0  # columns of the source's current run that earlier blocks have covered
    for block in range(count + 1 - count % 2):
        left = wide(tape[at + block]) + (block > 0) if block < count else 1 << 32
        step = 2 - 2 * (block % 2)  # a skipped run is written too, but then overwritten
        while left > 0 and source < end:
            low, high = wide(cuts[source]) + done, wide(cuts[source + 1])
            cuts[to], cuts[to + 1] = low, min(high, low + left)
            to += step
            if left < high - low:
                done += left
                break
            left -= high - low
            source, done = source + 2, 0
    return to


@jit
def _expand(
    tape: U32,
    origin: int,
    nodes: int,
    min_interval: int,
    budget: int,
    indptr: I64,
    cuts: U32,
    refs: I32,
    state: I64,
) -> int:
    """Appends rows to the work area until the tape, the budget of cuts or the area runs out."""
    cursor, row = state[CURSOR], state[ROW]
    first_row = row
    while cursor < len(tape):
        reference, blocks = wide(tape[cursor + 1]), wide(tape[cursor + 2])
        intervals, residuals = wide(tape[cursor + 3]), wide(tape[cursor + 4])
        begin, source = indptr[row], indptr[row - reference]
        source_end = indptr[row - reference + 1] if reference else source
        needed = source_end - source + 2 * (blocks + intervals + residuals)
        budget -= needed
        state[NEEDED] = needed + 2
        if row == len(refs) or begin + needed + 2 > len(cuts) or (budget < 0 and row > first_row):
            break

        # The copied runs go far enough ahead that the merge never overtakes them.
        copied = begin + 2 * (intervals + residuals)
        copied_end = _copy_blocks(cuts, source, source_end, tape, cursor + HEAD, blocks, copied)
        interval = cursor + HEAD + blocks
        residual = interval_end = interval + 2 * intervals
        residual_end = residual + residuals
        never = 1 << 40
        next_interval = origin + row + _signed(wide(tape[interval])) if intervals else never
        next_residual = origin + row + _signed(wide(tape[residual])) if residuals else never
        if next_interval < 0 or next_residual < 0:
            return OUT_OF_RANGE

        filled, reach = begin, -1
        while True:
            extra = min(next_interval, next_residual)
            while copied < copied_end and cuts[copied] < extra:
                low, high = wide(cuts[copied]), wide(cuts[copied + 1])
                copied += 2
                if low < reach:
                    return OVERLAP
                if low > reach:
                    cuts[filled] = low
                    filled += 2
                cuts[filled - 1] = reach = high
            if extra == never:
                break
            if next_interval < next_residual:
                high = extra + wide(tape[interval + 1]) + min_interval
                state[INTERVAL_ARCS] += high - extra
                interval += 2
                next_interval = (
                    high + 1 + wide(tape[interval]) if interval < interval_end else never
                )
            else:
                high = extra + 1
                residual += 1
                next_residual = high + wide(tape[residual]) if residual < residual_end else never
            if high > nodes:
                return OUT_OF_RANGE
            if extra < reach:
                return OVERLAP
            if extra > reach:
                cuts[filled] = extra
                filled += 2
            cuts[filled - 1] = reach = high

        state[ARCS] += tape[cursor]
        state[RESIDUAL_ARCS] += residuals
        refs[row], indptr[row + 1] = reference, filled
        cursor, row = residual_end, row + 1
        state[CURSOR], state[ROW] = cursor, row
    return PAUSED
