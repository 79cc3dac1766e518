"""Rows from sorted keys."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from refmv.kernels.arrays import F64, U64
from refmv.kernels.transforms.keys import runs_of_arcs, runs_of_cuts
from refmv.model.rows import Rows
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace
from refmv.transforms.sorting import Keys

KEYS_AT_ONCE = 1 << 18
_ROWS_AT_ONCE = 1 << 18
_ROW_BYTES = 1 << 22  # a longer row waits in a temporary file


def rows_of_cuts(keys: U64, first: int, stop: int) -> Rows:
    indptr, cuts = np.zeros(stop - first + 1, np.int64), np.empty(len(keys), np.uint32)
    runs_of_cuts(keys, first, indptr, cuts)
    return Rows(first, indptr.cumsum(), cuts[: indptr.sum()], np.zeros(stop - first, np.int32))


def rows_of_arcs(keys: U64, weights: F64 | None, first: int, stop: int) -> Rows:
    indptr, cuts = np.zeros(stop - first + 1, np.int64), np.empty(2 * len(keys), np.uint32)
    runs_of_arcs(keys, first, weights is None, indptr, cuts)
    refs = np.zeros(stop - first, np.int32)
    return Rows(first, indptr.cumsum(), cuts[: indptr.sum()], refs, weights)


def assemble(
    batches: Iterable[Keys],
    nodes: int,
    build: Callable[[Keys, int, int], Rows],
    workspace: Workspace,
) -> Iterator[Rows]:
    """Bounded chunks that cover all rows. `build` makes those from a first row up to a stop."""
    nothing = Keys(np.empty(0, np.uint64))
    row = _OpenRow(build(nothing, 0, 1), workspace)
    for batch in batches:
        for start in range(0, len(batch.keys), KEYS_AT_ONCE):
            part = slice(start, start + KEYS_AT_ONCE)
            keys = Keys(batch.keys[part], batch.weights[part])
            last = int(keys.keys[-1]) >> 32
            head, keys = _split(keys, row.number + 1)
            row.add(build(head, row.number, row.number + 1))
            if last > row.number:
                yield row.whole()
                head, keys = _split(keys, last)
                yield from _between(head, row.number + 1, last, build)
                row = _OpenRow(build(keys, last, last + 1), workspace)
    if nodes:
        yield row.whole()
        yield from _between(nothing, row.number + 1, nodes, build)


def _split(keys: Keys, row: int) -> tuple[Keys, Keys]:
    at = int(keys.keys.searchsorted(np.uint64(row << 32)))
    return Keys(keys.keys[:at], keys.weights[:at]), Keys(keys.keys[at:], keys.weights[at:])


def _between(
    keys: Keys, first: int, stop: int, build: Callable[[Keys, int, int], Rows]
) -> Iterator[Rows]:
    for low in range(first, stop, _ROWS_AT_ONCE):
        head, keys = _split(keys, high := min(low + _ROWS_AT_ONCE, stop))
        yield build(head, low, high)


class _OpenRow:
    """The last row so far, which the next batch may lengthen beyond any budget."""

    def __init__(self, start: Rows, workspace: Workspace) -> None:
        self.number, self._weighted = start.first, start.weights is not None
        self._cuts, self._weights = Spool(workspace, _ROW_BYTES), Spool(workspace, _ROW_BYTES)
        self._last_cut = start.cuts[:0]
        self.add(start)

    def add(self, more: Rows) -> None:
        cuts = np.concatenate([self._last_cut, more.cuts])
        if more.weights is not None:
            self._weights.write(more.weights)
        elif len(cuts) > 1 and cuts[0] == cuts[1]:  # one run goes on
            cuts = cuts[2:]
        self._cuts.write(cuts[:-1])
        self._last_cut = cuts[-1:]

    def whole(self) -> Rows:
        self._cuts.write(self._last_cut)
        cuts = self._cuts.array(np.uint32)
        weights = self._weights.array(np.float64) if self._weighted else None
        return Rows(self.number, np.array([0, len(cuts)]), cuts, np.zeros(1, np.int32), weights)
