"""A ranking as a command asks for it: from files, on one process or on several."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from pathlib import Path

import numpy as np

from refmv.api.opening import Opened, Opening
from refmv.distributed.world import World
from refmv.kernels.arrays import F64, I64
from refmv.model.source import Source
from refmv.rankings.pagerank import Settings, normalised, pagerank
from refmv.rankings.results import PageRankResult
from refmv.readers.formats import STORE, Location
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import note
from refmv.runtime.resources import require_memory
from refmv.store.links import Links
from refmv.store.nodes import check_order
from refmv.store.store import Store
from refmv.writers.scores import Scores


@dataclass(frozen=True)
class Job:
    settings: Settings
    preference_file: Path | None
    sources: Sequence[str]
    source_file: Path | None = None

    @property
    def personalised(self) -> bool:
        return bool(self.preference_file or self.sources or self.source_file)

    def preference(self, graph: Source, world: World) -> F64 | None:
        """Normalised. Only the leading process reads it; `Links.inward` hands it to the others."""
        if not self.personalised:
            return None
        if not world.leads:
            return np.empty(0)
        from refmv.readers.text.preference import read_preference

        if self.preference_file:
            weights = read_preference(self.preference_file, graph.nodes, graph.ids, graph.labels)
        else:
            weights = np.zeros(graph.nodes)
            weights[self.find_sources(graph)[1]] = 1
        return normalised(weights, graph.nodes)

    def find_sources(self, graph: Source) -> tuple[list[str], I64]:
        """As the user named them, and their positions."""
        from refmv.readers.nodes import Finder
        from refmv.readers.text.sources import read_sources

        finder = Finder(graph.nodes, graph.ids, graph.labels)
        names, positions = [*self.sources], finder.find(self.sources)
        if self.source_file:
            more, found = read_sources(self.source_file, finder)
            return names + more, np.concatenate([positions, found])
        return names, positions


def open_in(world: World, opening: Opening, location: Location) -> Opened:
    """Call it within `world.in_agreement`. Ranks check the store in `links_in`."""
    if not world.is_shared:
        return opening.open(location)
    if location.format is not STORE:
        raise OptionError(f"--mpi takes a store; run refmv convert {location.path or '-'} first")
    if opening.group:
        raise OptionError("--mpi runs a store as it is; give --group to refmv convert first")
    if world.leads:  # it looks nodes up before the blocks are checked
        opened = opening.open(location, check=Store.check_nodes)
    else:
        opened = replace(opening, label_files=()).open(
            location, check=lambda store: check_order(store.container, store.places)
        )
    if opened.stored and not opened.kept:
        method = opened.stored.store.method
        raise OptionError(f"--mpi runs {location.path} as it is, by {method}; convert it first")
    return opened


def links_in(
    world: World, opened: Opened, node_bytes: int, iters: int | None, sliced: bool = False
) -> Links:
    """For work that takes `node_bytes` a node. If `sliced`, a rank may hold only some nodes."""
    if world.is_shared and opened.kept:
        return world.share(opened.kept, node_bytes, sliced)
    needed = opened.source.nodes * node_bytes
    require_memory(needed, f"ranking {opened.source.name}", "spread it over machines with --mpi")
    return opened.links(iters, needed)


def run_pagerank(
    world: World, opening: Opening, location: Location, job: Job, write: Callable[[Scores], None]
) -> None:
    """All that can be refused is refused before the conversion. The leading process writes."""
    settings = job.settings
    with world.in_agreement():
        opened = open_in(world, opening, location)
        graph = opened.source
        settings.check_tolerance(graph.nodes, graph.arcs or 0)
        preference = job.preference(graph, world)
    node_bytes = settings.bytes_per_node(opened.pulls, job.personalised)
    links = links_in(world, opened, node_bytes, settings.iters, sliced=True)
    nodes, ids, labels = graph.nodes, graph.ids, graph.labels
    del opened, graph  # with the arcs of a text graph
    result = pagerank(links, settings, preference)
    report(result)
    with world.reader(links, result.scores) as read:
        if read:
            write(Scores(nodes, ids, labels, read))


def report(result: PageRankResult, lead: str = "") -> None:
    plural = "" if result.iterations == 1 else "s"
    bound = Context(2, ROUND_CEILING).create_decimal(result.error_bound)
    note(f"{lead}{result.iterations} iteration{plural}; the L1 error is at most {float(bound):.2g}")
