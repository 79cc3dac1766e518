"""A PageRank run as the command line asks for it, on one process."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from refmv.kernels.arrays import F64
from refmv.model.ids import Ids
from refmv.model.options import MethodRequest
from refmv.operators.engine import Engine
from refmv.rankings.pagerank import PageRankResult, Settings, normalised, solve
from refmv.runtime.progress import note
from refmv.runtime.resources import available_memory, require_memory
from refmv.runtime.workspace import Workspace
from refmv.store.conversion import prepare_if_needed
from refmv.store.inputs import Source
from refmv.writers.scores import Scores

if TYPE_CHECKING:
    from refmv.model.labels import Labels


@dataclass(frozen=True)
class Job:
    settings: Settings
    preference_file: Path | None
    sources: Sequence[str]
    label_files: Sequence[Path]

    @property
    def personalised(self) -> bool:
        return bool(self.preference_file or self.sources)

    def read_files(
        self, nodes: int, ids: Ids, workspace: Workspace
    ) -> "tuple[Labels | None, F64 | None]":
        """The labels, and the normalised preference."""
        if not self.label_files and not self.personalised:
            return None, None
        from refmv.readers.nodes import find_nodes
        from refmv.readers.text.labels import FileLabels
        from refmv.readers.text.preference import read_preference

        labels = FileLabels(self.label_files, nodes, ids, workspace) if self.label_files else None
        if self.preference_file:
            weights = read_preference(self.preference_file, nodes, ids, labels)
        elif self.sources:
            weights = np.zeros(nodes)
            weights[find_nodes(self.sources, nodes, ids, labels)] = 1
        else:
            return labels, None
        return labels, normalised(weights, nodes)


def rank(source: Source, request: MethodRequest, job: Job, workspace: Workspace) -> Scores:
    """All that can be refused is refused before the conversion starts."""
    nodes, settings = source.nodes, job.settings
    settings.check_tolerance(nodes, source.arcs or 0)
    kept = source.store_for(request)
    pulls = kept.in_links if kept else source.packs_in_links(request.resolve())
    needed = nodes * settings.bytes_per_node(pulls, job.personalised)
    require_memory(needed, f"PageRank of {source.name}", "spread it over machines with --mpi")
    spare = max(available_memory() - needed, 1)
    labels, preference = job.read_files(nodes, source.ids, workspace)
    store = prepare_if_needed(
        source, request, replace(workspace, memory=min(workspace.memory, spare))
    )
    engine = Engine(store.tiles, store.degrees, store.in_links, workspace.threads)
    result = solve(engine, nodes, store.arcs, settings, preference)
    report(result)
    return Scores(nodes, store.ids, labels, lambda start, stop: result.scores[start:stop])


def report(result: PageRankResult) -> None:
    plural = "" if result.iterations == 1 else "s"
    bound = Context(2, ROUND_CEILING).create_decimal(result.error_bound)
    note(f"{result.iterations} iteration{plural}; the L1 error is at most {float(bound):.2g}")
