"""Some nodes' links, without converting or transposing the graph."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.model.direction import OUT_LINKS, Direction
from refmv.model.rows import Rows
from refmv.model.source import Arcs, Source
from refmv.runtime.workspace import Workspace
from refmv.store import lookup
from refmv.store.links import Links
from refmv.transforms.streams import arcs_of, rows_of

_IN_ONE_PRODUCT = 32  # nodes, each as a bit of the sums


class Neighbours(NamedTuple):
    """Each link's two ends, as positions in the input's order."""

    owners: I64
    positions: I64
    weights: F64 | None


def in_store(links: Links, nodes: I64, direction: Direction, once: bool = False) -> Neighbours:
    """For ascending nodes. A store that serves only `once` may be unchecked."""
    store, threads = links.store, links.workspace.threads
    places = nodes if store.places is None else np.sort(store.places[nodes]).astype(np.int64)
    if matrix := links.matrix(direction):
        found = _picked(lookup.rows_with(store, matrix, places), places, links.weighted)
    else:
        if once:
            store.check(threads)
        found = _columns(links, places, direction)
    if store.places is not None:
        ends = np.stack(found[:2])
        ends = lookup.nodes_at(store, ends) if once else links.originals[ends].astype(np.int64)
        found = Neighbours(ends[0], ends[1], found.weights)
    store.check_unchanged()
    return found


def _columns(links: Links, places: I64, direction: Direction) -> Neighbours:
    """A product is far quicker than unpacking every row, but it would round weights."""
    if links.weighted or not links.store.matrices[0].pushes or len(places) > _IN_ONE_PRODUCT:
        return in_source(links.in_store_order(), places, direction, links.workspace)
    units, sums, bits = np.zeros(links.nodes), np.empty(links.nodes), 1 << np.arange(len(places))
    units[places] = bits
    links.operator(direction.other).apply(units, sums)
    reached = np.flatnonzero(sums)
    which, owners = np.nonzero(sums[reached].astype(np.int64)[:, None] & bits)
    return Neighbours(places[owners], reached[which], None)


def in_source(source: Source, nodes: I64, direction: Direction, workspace: Workspace) -> Neighbours:
    """For ascending nodes, in at most one pass."""

    def their_arcs() -> Iterator[Arcs]:
        wanted = np.zeros(source.nodes, bool)
        wanted[nodes] = True
        for sources, targets, weights in arcs_of(source, "Searching"):
            own = np.flatnonzero(wanted.take(sources if direction is OUT_LINKS else targets))
            yield Arcs(sources[own], targets[own], None if weights is None else weights[own])

    as_rows = source.read_rows and source.direction is direction
    searched = source if as_rows else source.with_arcs(their_arcs)
    return _picked(rows_of(searched, direction, workspace, quiet=True), nodes, source.weighted)


def _picked(chunks: Iterable[Rows], nodes: I64, weighted: bool) -> Neighbours:
    owners, columns, weights = [nodes[:0]], [nodes[:0]], [np.empty(0)]
    for chunk in chunks:
        low, high = nodes.searchsorted([chunk.first, chunk.first + len(chunk)])
        if low < high:
            sizes, kept = np.diff(chunk.indptr), np.zeros(len(chunk), bool)
            kept[nodes[low:high] - chunk.first] = True
            cuts, indptr = kept.repeat(sizes), np.append(0, sizes[kept].cumsum())
            rows = Rows(0, indptr, chunk.cuts[cuts], chunk.refs[kept])
            owners.append(nodes[low:high].repeat(rows.lengths()))
            columns.append(rows.columns().astype(np.int64))
            weights += [] if chunk.weights is None else [chunk.weights[cuts[0::2]]]
        if high == len(nodes):
            break
    ends = np.concatenate(owners), np.concatenate(columns)
    return Neighbours(*ends, np.concatenate(weights) if weighted else None)
