"""Several measures of one graph, as `refmv rank` asks for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import numpy as np

from refmv.api.jobs import Job, links_in, open_in, report
from refmv.api.opening import Opening
from refmv.distributed.world import World
from refmv.kernels.arrays import F64
from refmv.model.ids import Names
from refmv.rankings.measures import MEASURES, require_room
from refmv.rankings.results import PageRankResult
from refmv.readers.formats import Location
from refmv.readers.nodes import Finder
from refmv.runtime.progress import warn
from refmv.runtime.spool import Spool
from refmv.store.links import Links
from refmv.writers.ranks import Ranks
from refmv.writers.tables import Table


@dataclass(frozen=True)
class Request:
    measures: Sequence[str]
    walk: Job
    alpha: float | None
    samples: int
    nodes: Sequence[str]
    top: int | None
    for_common_crawl: bool


def run_rank(
    world: World,
    opening: Opening,
    location: Location,
    request: Request,
    write: Callable[[Table], None],
) -> None:
    """All that can be refused is refused before the conversion. The leading process writes."""
    settings, wanted, hosts, preference = request.walk.settings, None, None, None
    with world.in_agreement():
        opened = open_in(world, opening, location)
        graph = opened.source
        for name in request.measures:
            require_room(name, graph.nodes)
        if "pagerank" in request.measures:
            settings.check_tolerance(graph.nodes, graph.arcs or 0)
            preference = request.walk.preference(graph, world)
        if request.nodes and world.leads:
            wanted = Finder(graph.nodes, graph.ids, graph.labels).find(request.nodes)
        if request.for_common_crawl and world.leads:
            hosts = graph.labels.host_counts() if graph.labels else None
            if graph.labels is None and not isinstance(graph.ids, Names):
                warn("the graph has no names, so #host_rev holds ids; add --labels")
    node_bytes = max(MEASURES[name].node_bytes for name in request.measures)
    iters = settings.iters if list(request.measures) == ["pagerank"] else None
    links = links_in(world, opened, node_bytes, iters)
    ids, labels = graph.ids, graph.labels
    del opened, graph  # with the arcs of a text graph
    options = {"settings": settings, "preference": preference, "tol": settings.tol}
    options |= {"alpha": request.alpha, "samples": request.samples}
    scores = _compute(world, links, request.measures, options)
    if world.leads:
        counts = frozenset(() if links.weighted else ("indegree", "outdegree"))
        ranks = Ranks(scores, counts, ids, labels, hosts)
        write(ranks.table(wanted, request.top, opening.workspace))


def _compute(
    world: World, links: Links, names: Sequence[str], options: dict[str, Any]
) -> dict[str, F64]:
    """Each function runs once, and its scores make room for the next by spilling if need be."""
    scores, room = {}, links.workspace.memory // 4 // len(names)
    for compute in dict.fromkeys(MEASURES[name].compute for name in names):
        served = {name: MEASURES[name] for name in names if MEASURES[name].compute == compute}
        keywords = {key: options[key] for measure in served.values() for key in measure.options}
        found = resolve_name(compute)(links, **keywords)
        if isinstance(found, PageRankResult):
            report(found)
        with world.in_agreement():
            for name, measure in served.items() if world.leads else ():
                spool = Spool(links.workspace, room)
                spool.write((found if measure.part is None else found[measure.part]).scores)
                scores[name] = spool.array(np.float64)
        del found
    return {name: scores[name] for name in names if world.leads}
