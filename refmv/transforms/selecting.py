"""Graphs made of another's arcs: on some of its nodes, or without their directions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.model.direction import OUT_LINKS
from refmv.model.hosts import Domains
from refmv.model.ids import Ids, Names, names_at
from refmv.model.index import IndexedNames
from refmv.model.source import Arcs, Source
from refmv.runtime.errors import OptionError
from refmv.runtime.resources import require_memory
from refmv.runtime.spelling import option
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace
from refmv.transforms.streams import ARCS_AT_ONCE, arcs_of, rows_of

LEFT_OUT = 2**32 - 1


def undirected(source: Source) -> Source:
    """Each arc stands for its reverse too, as a line of an undirected text graph does."""
    if source.shape:
        raise OptionError(
            f"{source.name} is not square, so {option('undirected', True)} cannot apply"
        )
    if source.symmetric:
        return source
    return source.with_arcs(lambda: arcs_of(source, "Reading"), symmetric=True, arcs=None)


def subgraph(source: Source, positions: I64, workspace: Workspace) -> Source:
    """The nodes keep their order, ids and labels."""
    places, kept = nowhere(source), np.unique(positions)
    places[kept] = np.arange(len(kept), dtype=np.uint32)
    ids: Ids
    if isinstance(source.ids, Names):
        ids = names_at(source.ids, kept, workspace)
        if isinstance(source.ids, Domains):
            ids = Domains(ids.offsets, ids.data, source.ids.hosts[kept])
    else:
        ids = kept if source.ids is None else source.ids[kept]
    smaller = Source(source.name, len(kept), ids, weighted=source.weighted)
    if source.labels is not None:
        every = source.labels
        names, hosts = names_at(every.names, kept, workspace), every.host_counts()
        labels = IndexedNames(names, hosts=None if hosts is None else hosts[kept])
        smaller = replace(smaller, labels=labels)
    return mapped(source, places, smaller, workspace, loops=True)


def nowhere(source: Source) -> U32:
    """A place for each node, with all left out so far."""
    require_memory(4 * source.nodes, f"renumbering {source.name}", "use a machine with more")
    return np.full(source.nodes, LEFT_OUT, np.uint32)


def mapped(source: Source, places: U32, onto: Source, workspace: Workspace, loops: bool) -> Source:
    """`onto`, with the arcs of `source` between the places of their ends. They are read lazily."""

    def moved() -> Iterator[Arcs]:
        for sources, targets, weights in arcs_of(source, "Reading"):
            sources, targets = places.take(sources), places.take(targets)
            wanted = np.maximum(sources, targets) != LEFT_OUT
            kept = np.flatnonzero(wanted if loops else wanted & (sources != targets))
            if onto.weighted:
                weights = np.ones(len(kept)) if weights is None else weights[kept]
            yield Arcs(sources[kept], targets[kept], weights)

    @cache
    def merged() -> Arcs:
        """Later passes read these fewer arcs, and not the source's again."""
        spools = [Spool(workspace, workspace.memory // 16) for _ in Arcs._fields]
        half = replace(workspace, memory=workspace.memory // 2)
        for chunk in rows_of(replace(onto, read_arcs=moved), OUT_LINKS, half, quiet=True):
            for arcs in chunk.arcs(ARCS_AT_ONCE):
                for spool, values in zip(spools, arcs, strict=True):
                    spool.write(b"" if values is None else values)
        weights = spools[2].array(np.float64) if onto.weighted else None
        return Arcs(spools[0].array(np.uint32), spools[1].array(np.uint32), weights)

    def read_arcs() -> Iterator[Arcs]:
        sources, targets, weights = merged()
        for at in range(0, len(sources), ARCS_AT_ONCE):
            part = slice(at, at + ARCS_AT_ONCE)
            yield Arcs(sources[part], targets[part], None if weights is None else weights[part])

    return replace(onto, read_arcs=read_arcs)
