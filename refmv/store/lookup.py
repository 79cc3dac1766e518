"""Reading a few rows and nodes of an unchecked store, and checking only those."""

from collections.abc import Iterator

import numpy as np

from refmv.kernels.arrays import I64
from refmv.model.ids import Names
from refmv.model.rows import Rows
from refmv.representations.matrix import Matrix
from refmv.store.nodes import are_names
from refmv.store.store import Store

_AT_ONCE = 1 << 18


def rows_with(store: Store, matrix: Matrix, places: I64) -> Iterator[Rows]:
    """Chunks that hold these ascending rows."""
    container, done = store.container, 0
    container.check_sections(lambda name: name.endswith(("offsets", "bands")) and "_" not in name)
    while done < len(places):
        row = int(places[done])
        start, stop = container.check_part(matrix.words_of(row))
        if fault := stop > start and matrix.find_fault(start, stop - 1):
            raise container.damaged(fault)
        yield (chunk := next(matrix.rows(1, range(row, row + 1))))
        done = int(places.searchsorted(chunk.first + len(chunk)))


def check_nodes_at(store: Store, nodes: I64) -> None:
    """Their ids, labels and places."""
    container, nodes = store.container, np.unique(nodes)
    for column in (store.ids, store.labels.names if store.labels else None, store.places):
        if isinstance(column, Names):
            container.check_entries(column.offsets, nodes, nodes + 2)
            starts, stops = column.offsets[nodes], column.offsets[nodes + 1]
            bounds = np.stack([starts, stops], 1).ravel()
            if (np.diff(bounds.clip(-1, 1 << 62), prepend=0, append=len(column.data)) < 0).any():
                raise container.damaged("its names or labels are impossible")
            container.check_entries(column.data, starts, stops)
            if not are_names(column.take(nodes)):
                raise container.damaged("its names or labels are impossible")
        elif column is not None:
            container.check_entries(column, nodes, nodes + 1)
    if store.places is not None and store.places[nodes].max(initial=0) >= max(store.nodes, 1):
        raise container.damaged("its order of the nodes is impossible")


def check_all_nodes(store: Store) -> None:
    store.container.check_sections(lambda name: name.startswith(("ids", "name", "label", "places")))
    store.check_nodes()


def nodes_at(store: Store, places: I64) -> I64:
    """The store has no inverse of its order, so this reads all of it, a piece at a time."""
    assert store.places is not None
    store.container.check_part(store.places)
    wanted, which = np.unique(places, return_inverse=True)
    nodes, count = np.full(len(wanted), -1), 0
    for start in range(0, store.nodes if len(wanted) else 0, _AT_ONCE):
        part = store.places[start : start + _AT_ONCE]
        found = np.flatnonzero(np.isin(part, wanted.astype(np.uint32)))
        nodes[wanted.searchsorted(part[found])], count = start + found, count + len(found)
    if count != len(wanted) or (nodes < 0).any():
        raise store.container.damaged("its order of the nodes is impossible")
    return nodes[which].reshape(places.shape)
