"""Streams of rows from arcs in any order, and from the rows of the transpose."""

from collections.abc import Iterable, Iterator

import numpy as np

from refmv.kernels.arrays import I64, U32, U64
from refmv.kernels.rows import Rows
from refmv.kernels.transforms.keys import runs_of_arcs, runs_of_cuts, transposed_cuts
from refmv.runtime.progress import note
from refmv.runtime.workspace import Workspace
from refmv.transforms.sorting import sort_keys

_KEYS_AT_ONCE = 1 << 18
_ROWS_AT_ONCE = 1 << 18


def transpose(chunks: Iterable[Rows], nodes: int, workspace: Workspace) -> Iterator[Rows]:
    """Sorts the ends of the result's runs, which on a web graph are far fewer than its arcs."""
    for first, stop, keys in _whole_rows(sort_keys(_changes(chunks, nodes), workspace), nodes):
        yield rows_of_cuts(keys, first, stop)


def rows_of_cuts(keys: U64, first: int, stop: int) -> Rows:
    indptr, cuts = np.zeros(stop - first + 1, np.int64), np.empty(len(keys), np.uint32)
    runs_of_cuts(keys, first, indptr, cuts)
    return Rows(first, indptr.cumsum(), cuts[: indptr.sum()], np.zeros(stop - first, np.int32))


def rows_of_arcs(
    arcs: Iterable[tuple[U32, U32]], nodes: int, symmetric: bool, workspace: Workspace
) -> Iterator[Rows]:
    """`arcs` are batches of rows and columns. Duplicates count once, with a note."""
    return rows_of_sorted_arcs(sort_keys(_arc_keys(arcs, symmetric), workspace), nodes, symmetric)


def rows_of_sorted_arcs(
    batches: Iterable[U64], nodes: int, symmetric: bool = False
) -> Iterator[Rows]:
    duplicates = 0
    for first, stop, keys in _whole_rows(batches, nodes):
        indptr, cuts = np.zeros(stop - first + 1, np.int64), np.empty(2 * len(keys), np.uint32)
        repeated = len(keys) - runs_of_arcs(keys, first, indptr, cuts)
        if repeated and symmetric:  # count an edge once, not once in each direction
            again = keys[1:][keys[1:] == keys[:-1]]
            repeated = int(np.count_nonzero(again >> 32 <= again & 0xFFFFFFFF))
        duplicates += repeated
        yield Rows(first, indptr.cumsum(), cuts[: indptr.sum()], np.zeros(stop - first, np.int32))
    if duplicates:
        kind = "edge" if symmetric else "arc"
        note(f"dropped {duplicates:,} duplicate {kind}{'s' * (duplicates > 1)}")


def _arc_keys(arcs: Iterable[tuple[U32, U32]], symmetric: bool) -> Iterator[U64]:
    for rows, columns in arcs:
        yield (rows.astype(np.int64) << 32 | columns).view(np.uint64)
        if symmetric:
            yield (columns.astype(np.uint64) << 32 | rows)[rows != columns]


def _changes(chunks: Iterable[Rows], nodes: int) -> Iterator[U64]:
    above = np.empty(0, np.uint32)
    for chunk in chunks:
        indptr = np.append(0, chunk.indptr + len(above))
        cuts = np.concatenate([above, chunk.cuts])
        yield from _changed_columns(chunk.first - 1, indptr, cuts)
        above = cuts[indptr[-2] :].copy()
    yield from _changed_columns(nodes - 1, np.array([0, len(above), len(above)]), above)


def _changed_columns(first: int, indptr: I64, cuts: U32) -> Iterator[U64]:
    state = np.array([1, 0])
    while state[0] < len(indptr) - 1:
        keys = np.empty(_KEYS_AT_ONCE, np.uint64)
        yield keys[: transposed_cuts(first, indptr, cuts, state, keys)]


def _whole_rows(batches: Iterable[U64], nodes: int) -> Iterator[tuple[int, int, U64]]:
    """Bounded ranges of rows that cover 0..nodes-1, each with all of its sorted keys."""
    first = 0
    waiting: list[U64] = [np.empty(0, np.uint64)]
    for batch in batches:
        for start in range(0, len(batch), _KEYS_AT_ONCE):
            keys = batch[start : start + _KEYS_AT_ONCE]
            unfinished = int(keys[-1]) >> 32
            if unfinished > first:
                count = np.searchsorted(keys, np.uint64(unfinished << 32))
                yield from _ranges(np.concatenate([*waiting, keys[:count]]), first, unfinished)
                first, waiting, keys = unfinished, [], keys[count:]
            waiting.append(keys)
    yield from _ranges(np.concatenate(waiting), first, nodes)


def _ranges(keys: U64, first: int, stop: int) -> Iterator[tuple[int, int, U64]]:
    for low in range(first, stop, _ROWS_AT_ONCE):
        high = min(low + _ROWS_AT_ONCE, stop)
        count = np.searchsorted(keys, np.uint64(high << 32))
        yield low, high, keys[:count]
        keys = keys[count:]
