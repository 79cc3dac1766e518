"""The table of `refmv rank`: several measures side by side, best first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.model.hosts import host_counts, other_spelling
from refmv.model.ids import Ids, Names
from refmv.model.index import IndexedNames
from refmv.rankings.results import ids_at
from refmv.runtime.progress import task, warn
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace
from refmv.transforms.domains import forwardness
from refmv.transforms.placing import best_first, places_in
from refmv.writers.columns import LINES_AT_ONCE
from refmv.writers.tables import Columns, Table


@dataclass(frozen=True)
class Ranks:
    scores: dict[str, F64]
    """By measure. The first decides the order."""
    counts: frozenset[str]
    """The measures whose scores are whole numbers."""
    ids: Ids
    labels: IndexedNames | None
    hosts: U32 | None = None
    reverses_hosts: bool = False

    def for_common_crawl(self) -> "Ranks":
        """With hosts spelled from the top level down, and any counts of a domain's hosts."""
        if self.labels is None and not isinstance(self.ids, Names):
            warn(f"the graph has no names, so #host_rev holds ids; add {option('labels')}")
        return replace(self, hosts=host_counts(self.ids, self.labels), reverses_hosts=True)

    def table(self, wanted: I64 | None, top: int | None, workspace: Workspace) -> Table:
        """Of the `wanted` nodes or else of all, and of those at most the `top`."""
        first, places = next(iter(self.scores)), {}
        with task("Sorting", len(self.scores)) as advance:
            for name, scores in self.scores.items():
                order = best_first(scores, workspace)
                if name == first:
                    rows = order
                if name != first or wanted is not None:
                    places[name] = places_in(order, workspace)
                advance(1)
        if wanted is not None:
            rows = rows[np.unique(places[first][wanted])]
        rows = rows[:top]
        return Table(self._batches(rows, places), len(rows))

    def _batches(self, rows: U32, places: dict[str, U32]) -> Iterator[Columns]:
        labels, turned = self.labels, ""
        if self.reverses_hosts and labels:
            turned = "label" * (forwardness(labels, len(self.scores["pagerank"])) > 0)
        elif self.reverses_hosts and isinstance(self.ids, Names):
            turned = "node" * (forwardness(IndexedNames(self.ids), len(self.ids)) >= 0)
        with task("Writing", len(rows)) as advance:
            for start in range(0, max(len(rows), 1), LINES_AT_ONCE):
                nodes = rows[start : start + LINES_AT_ONCE].astype(np.int64)
                batch: Columns = {"node": ids_at(self.ids, nodes)}
                for name, scores in self.scores.items():
                    own = places[name][nodes] if name in places else start + np.arange(len(nodes))
                    batch[name] = scores[nodes].astype(np.int64 if name in self.counts else "f8")
                    batch[f"{name}_position"] = own.astype(np.int64) + 1
                if labels is not None:
                    batch["label"] = labels.take(nodes) if len(nodes) else Names.of([])
                if turned:
                    batch[turned] = Names.of(other_spelling(n) or n for n in batch[turned].tolist())
                if self.hosts is not None:
                    batch["hosts"] = self.hosts[nodes].astype(np.int64)
                yield batch
                advance(len(nodes))
