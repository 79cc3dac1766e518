"""The paper's matrix A': each row minus its reference, unless that is no shorter than the row."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from refmv.bvreader.expand import ExpandedRows
from refmv.bvreader.header import Header
from refmv.bvreader.records import ring
from refmv.kernels.arrays import I32, I64, U32, U64, wide
from refmv.kernels.jit import jit

CHUNK_ENTRIES = 1 << 21


@dataclass(frozen=True)
class Differences:
    """Consecutive rows of A' from row `first` on. `ref` is the referenced row, or -1."""

    first: int
    plus_indptr: I64
    plus_indices: I32
    minus_indptr: I64
    minus_indices: I32
    ref: I32


@dataclass(frozen=True)
class Summary:
    nonzeros: int
    chain_depth: int
    empty_rows: int
    empty_columns: int


def differences(expanded: Iterable[ExpandedRows]) -> Iterator[Differences]:
    for rows in expanded:
        plus, minus, kept = _measure(rows)
        # Long runs hide many entries behind few cuts, so the rows may need dividing.
        entries = _offsets(plus + minus)
        low = 0
        while low < len(kept):
            fitting = int(np.searchsorted(entries, entries[low] + CHUNK_ENTRIES, "right")) - 1
            part = slice(low, max(fitting, low + 1))
            yield _differences(rows, rows.start + low, plus[part], minus[part], kept[part])
            low = part.stop


def summarize(header: Header, expanded: Iterable[ExpandedRows]) -> Summary:
    depths, linked = ring(header), np.zeros(header.nodes // 64 + 1, np.uint64)
    nonzeros = depth = empty_rows = 0
    for rows in expanded:
        plus, minus, kept = _measure(rows)
        indptr = rows.indptr[rows.start : rows.stop + 1]
        nonzeros += int(plus.sum() + minus.sum())
        empty_rows += int(np.count_nonzero(indptr[1:] == indptr[:-1]))
        depth = max(depth, _deepest(rows.origin + rows.start, kept, depths))
        _mark_runs(rows.cuts[indptr[0] : indptr[-1]], linked)
    return Summary(nonzeros, depth, empty_rows, header.nodes - int(np.bitwise_count(linked).sum()))


def _offsets(counts: I64) -> I64:
    return np.concatenate([[0], counts.cumsum()])


def _measure(rows: ExpandedRows) -> tuple[I64, I64, I32]:
    """Each row's numbers of +1 and -1 entries, and its reference if that is worth keeping."""
    kept = rows.refs[rows.start : rows.stop].copy()
    plus, minus = np.empty((2, len(kept)), np.int64)
    _count(rows.indptr, rows.cuts, rows.start, kept, plus, minus)
    return plus, minus, kept


def _differences(rows: ExpandedRows, start: int, plus: I64, minus: I64, kept: I32) -> Differences:
    added, dropped = np.empty(plus.sum(), np.int32), np.empty(minus.sum(), np.int32)
    _list(rows.indptr, rows.cuts, start, kept, added, dropped)
    first = rows.origin + start
    ref = np.where(kept > 0, first + np.arange(len(kept)) - kept, -1).astype(np.int32)
    return Differences(first, _offsets(plus), added, _offsets(minus), dropped, ref)


@jit
def _count(indptr: I64, cuts: U32, start: int, kept: I32, plus: I64, minus: I64) -> None:
    for i in range(len(kept)):
        own, own_end = indptr[start + i], indptr[start + i + 1]
        length = source_length = common = 0
        for k in range(own, own_end, 2):
            length += wide(cuts[k + 1]) - wide(cuts[k])
        if kept[i]:
            source, source_end = indptr[start + i - kept[i]], indptr[start + i - kept[i] + 1]
            for k in range(source, source_end, 2):
                source_length += wide(cuts[k + 1]) - wide(cuts[k])
            while own < own_end and source < source_end:
                own_high, source_high = wide(cuts[own + 1]), wide(cuts[source + 1])
                low = max(wide(cuts[own]), wide(cuts[source]))
                common += max(min(own_high, source_high) - low, 0)
                own += 2 * (own_high <= source_high)
                source += 2 * (source_high <= own_high)
        if source_length >= 2 * common:
            kept[i] = source_length = common = 0
        plus[i], minus[i] = length - common, source_length - common


@jit
def _list(indptr: I64, cuts: U32, start: int, kept: I32, added: I32, dropped: I32) -> None:
    """Sweeps both rows' cuts: a position is odd exactly while the sweep is inside a run."""
    plus = minus = 0
    for i in range(len(kept)):
        own, own_end = indptr[start + i], indptr[start + i + 1]
        source = indptr[start + i - kept[i]]
        source_end = indptr[start + i - kept[i] + 1] if kept[i] else source
        low = 0
        while own < own_end or source < source_end:
            own_cut = wide(cuts[own]) if own < own_end else 1 << 32
            source_cut = wide(cuts[source]) if source < source_end else 1 << 32
            high = min(own_cut, source_cut)
            if own % 2 > source % 2:
                for column in range(low, high):
                    added[plus] = column
                    plus += 1
            elif own % 2 < source % 2:
                for column in range(low, high):
                    dropped[minus] = column
                    minus += 1
            own += own_cut == high
            source += source_cut == high
            low = high


@jit
def _deepest(first: int, kept: I32, depths: U32) -> int:
    mask, deepest = len(depths) - 1, 0
    for i in range(len(kept)):
        depth = wide(depths[(first + i - kept[i]) & mask]) + 1 if kept[i] else 0
        depths[(first + i) & mask] = depth
        deepest = max(deepest, depth)
    return deepest


@jit
def _mark_runs(cuts: U32, linked: U64) -> None:
    """Sets a bit for each column, a word at a time."""
    ones = ~np.uint64(0)
    for k in range(0, len(cuts), 2):
        first, last = wide(cuts[k]), wide(cuts[k + 1]) - 1
        mask = ones << np.uint64(first & 63)
        for word in range(first >> 6, last >> 6):
            linked[word] |= mask
            mask = ones
        linked[last >> 6] |= mask & (ones >> np.uint64(63 - (last & 63)))
