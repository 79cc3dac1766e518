"""One node for each host."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import repeat

import numpy as np

from refmv.kernels.arrays import U32
from refmv.model.direction import OUT_LINKS
from refmv.model.hosts import host_of
from refmv.model.ids import Names
from refmv.model.index import NAMES_AT_ONCE, IndexedNames
from refmv.model.labels import Labels
from refmv.model.name_table import NameTable, site_order
from refmv.model.source import Arcs, Source
from refmv.runtime.controls import shown
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.progress import note, task, warn
from refmv.runtime.resources import require_memory
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace
from refmv.transforms.ordering import inverse
from refmv.transforms.streams import ARCS_AT_ONCE, arcs_of, rows_of

_NO_HOST = 2**32 - 1
_SAMPLED = 100


def by_host(source: Source, weighted: bool, workspace: Workspace) -> Source:
    """Hosts are named and ordered as a text graph's nodes. Arcs are read when first needed."""
    hosts, groups = _hosts(source)
    weighted = weighted or source.weighted

    def between_hosts() -> Iterator[Arcs]:
        for sources, targets, weights in arcs_of(source, "Grouping"):
            sources, targets = groups.take(sources), groups.take(targets)
            kept = np.flatnonzero((sources != targets) & (np.maximum(sources, targets) != _NO_HOST))
            if weighted:
                weights = np.ones(len(kept)) if weights is None else weights[kept]
            yield Arcs(sources[kept], targets[kept], weights)

    grouped = Source(source.name, len(hosts), hosts, read_arcs=between_hosts, weighted=weighted)

    @cache
    def merged() -> Arcs:
        """Later passes read these few arcs, and not the pages' again."""
        spools = [Spool(workspace, workspace.memory // 16) for _ in Arcs._fields]
        half = replace(workspace, memory=workspace.memory // 2)
        for chunk in rows_of(grouped, OUT_LINKS, half, quiet=True):
            for arcs in chunk.arcs(ARCS_AT_ONCE):
                for spool, values in zip(spools, arcs, strict=True):
                    spool.write(b"" if values is None else values)
        weights = spools[2].array(np.float64) if weighted else None
        return Arcs(spools[0].array(np.uint32), spools[1].array(np.uint32), weights)

    def read_arcs() -> Iterator[Arcs]:
        sources, targets, weights = merged()
        for at in range(0, len(sources), ARCS_AT_ONCE):
            part = slice(at, at + ARCS_AT_ONCE)
            yield Arcs(sources[part], targets[part], None if weights is None else weights[part])

    return replace(grouped, read_arcs=read_arcs)


def _addresses(source: Source) -> Labels:
    """The names, or the labels if more of those look like addresses."""
    lists: list[Labels] = [IndexedNames(source.ids)] if isinstance(source.ids, Names) else []
    lists += [] if source.labels is None else [source.labels]
    if not lists:
        raise OptionError(
            f"--group host needs URLs, and the nodes of {source.name} are numbers; add --labels"
        )

    def merit(names: Labels) -> int:
        sample = next(names.chunks(_SAMPLED), Names.of([])).tolist()
        return sum(("." in host_of(name)) + ("://" in name) for name in sample)

    return max(lists, key=merit)


def _hosts(source: Source) -> tuple[Names, U32]:
    """The hosts, and the position among them of each node's."""
    require_memory(4 * source.nodes, f"grouping {source.name}", "use a machine with more")
    table, groups = NameTable(), np.empty(source.nodes, np.uint32)
    table.add(Names.of([""]))  # number 0 stands for no host
    done, lost, example = 0, 0, ""
    with task("Finding hosts", source.nodes) as advance:
        for chunk in _addresses(source).chunks(NAMES_AT_ONCE // 4):
            found = [*map(host_of, chunk.tolist())]
            numbers = dict(zip(found, repeat(0)))
            numbers.update(zip([*numbers], table.add(Names.of(numbers)).tolist(), strict=True))
            groups[done : done + len(found)] = [*map(numbers.__getitem__, found)]
            if "" in numbers:
                lost, example = lost + found.count(""), example or chunk[found.index("")]
            done += len(found)
            advance(len(found))
    if lost and lost == source.nodes:
        raise RefmvError(
            f"{source.name}: no node has a host, as {shown(example)} shows; "
            "give whole URLs, or leave out --group"
        )
    if lost:
        warn(f"--group leaves out the nodes without a host, such as {shown(example)}: {lost:,}")
    hosts = table.names().slice(1, len(table))
    order = site_order(hosts)
    places = np.append(np.uint32(_NO_HOST), inverse(order))
    for at in range(0, len(groups), ARCS_AT_ONCE):
        groups[at : at + ARCS_AT_ONCE] = places[groups[at : at + ARCS_AT_ONCE]]
    note(f"grouped {source.nodes - lost:,} nodes by host into {len(hosts):,}")
    return hosts.take(order.astype(np.int64)), groups
