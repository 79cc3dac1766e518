"""One node's links, without converting or transposing the graph."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.model.direction import OUT_LINKS, Direction
from refmv.model.rows import Rows
from refmv.model.source import Arcs, Source
from refmv.runtime.workspace import Workspace
from refmv.store.links import Links
from refmv.transforms.streams import arcs_of, rows_of


class Neighbours(NamedTuple):
    positions: I64
    """Ascending, in the input's order."""
    weights: F64 | None


def in_store(links: Links, node: int, direction: Direction) -> Neighbours:
    places = links.store.places
    place = node if places is None else int(places[node])
    if matrix := links.matrix(direction):
        found = _row(matrix.rows(1, range(place, place + 1)), place)
    elif links.weighted or not links.store.matrices[0].pushes:  # a product would round weights
        found = in_source(links.in_store_order(), place, direction, links.workspace)
    else:
        unit, column = np.zeros(links.nodes), np.empty(links.nodes)
        unit[place] = 1
        links.operator(direction.other).apply(unit, column)
        found = Neighbours(np.flatnonzero(column), None)
    if places is None:
        return found
    positions = links.originals[found.positions].astype(np.int64)
    order = positions.argsort()
    return Neighbours(positions[order], None if found.weights is None else found.weights[order])


def in_source(source: Source, node: int, direction: Direction, workspace: Workspace) -> Neighbours:
    """In at most one pass."""

    def its_arcs() -> Iterator[Arcs]:
        for sources, targets, weights in arcs_of(source, "Searching"):
            own = np.flatnonzero((sources if direction is OUT_LINKS else targets) == node)
            yield Arcs(sources[own], targets[own], None if weights is None else weights[own])

    as_rows = source.read_rows and source.direction is direction
    searched = source if as_rows else source.with_arcs(its_arcs)
    return _row(rows_of(searched, direction, workspace, quiet=True), node)


def _row(chunks: Iterable[Rows], node: int) -> Neighbours:
    chunk = next(chunk for chunk in chunks if node < chunk.first + len(chunk))
    row = chunk.slice(node - chunk.first, node - chunk.first + 1)
    weights = None if row.weights is None else row.weights.copy()
    return Neighbours(row.columns().astype(np.int64), weights)
