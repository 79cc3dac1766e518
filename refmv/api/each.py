"""A ranking from each of many sources, as a command asks for it."""

from collections.abc import Callable, Iterator

import numpy as np

from refmv.api.jobs import Job, links_in, report
from refmv.api.opening import Opening
from refmv.distributed.world import World
from refmv.model.ids import Names
from refmv.model.index import IndexedNames
from refmv.rankings.each import from_each
from refmv.rankings.results import PageRankResult, ids_at
from refmv.readers.formats import Location
from refmv.runtime.progress import task
from refmv.writers.tables import Columns, Table


def run_each(
    opening: Opening, location: Location, job: Job, top: int, write: Callable[[Table], None]
) -> None:
    """Each source's rows are written as soon as it is ranked. A repeated source counts once."""
    opened, settings = opening.open(location), job.settings
    graph = opened.source
    settings.check_tolerance(graph.nodes, graph.arcs or 0)
    named, positions = job.find_sources(graph)
    firsts = np.sort(np.unique(positions, return_index=True)[1])
    positions, ids = positions[firsts], graph.ids
    given, own = Names.of(named).take(firsts), ids_at(ids, positions)
    sources = own if given.tolist() == [*map(str, own.tolist())] else given
    labels = None if graph.labels is None else IndexedNames.of(graph.labels, opening.workspace)
    iters = settings.iters and settings.iters * len(positions)
    links = links_in(World(), opened, settings.bytes_per_node(opened.pulls, True), iters)
    del opened, graph  # with the arcs of a text graph

    def batches() -> Iterator[Columns]:
        iterations, bound = 0, 0.0
        with task("Ranking from each source", len(positions)) as advance:
            for number, result in enumerate(from_each(links, settings, positions, top)):
                found, scores = result.positions, result.scores
                source = sources.take(np.full(len(found), number))
                batch: Columns = {"source": source, "node": ids_at(ids, found), "score": scores}
                yield batch if labels is None else batch | {"label": labels.take(found)}
                iterations = max(iterations, result.iterations)
                bound = max(bound, result.error_bound)
                advance(1)
        sources_ranked = f"{len(positions):,} source{'s' * (len(positions) > 1)}"
        report(PageRankResult(np.empty(0), iterations, bound), f"{sources_ranked}, each in up to ")

    write(Table(batches(), len(positions) * min(top, links.nodes), tsv_header=False))
