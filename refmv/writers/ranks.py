"""The table of `refmv rank`: several measures side by side, best first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.model.ids import Ids, Names
from refmv.model.labels import Labels
from refmv.rankings.results import ids_at
from refmv.readers.text.labels import FileLabels
from refmv.runtime.progress import task
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace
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
    labels: Labels | None
    hosts: U32 | None = None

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
        return Table(self._batches(rows, places, workspace), len(rows))

    def _batches(
        self, rows: U32, places: dict[str, U32], workspace: Workspace
    ) -> Iterator[Columns]:
        labels: Labels | Names | None = self.labels
        if isinstance(self.labels, FileLabels) and len(rows) > LINES_AT_ONCE:
            labels = _copy_of(self.labels, workspace)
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
                if self.hosts is not None:
                    batch["hosts"] = self.hosts[nodes].astype(np.int64)
                yield batch
                advance(len(nodes))


def _copy_of(labels: Labels, workspace: Workspace) -> Names:
    """Labels that can be read in any order without a pass over their files."""
    offsets, text = (Spool(workspace, workspace.memory // 8) for _ in range(2))
    offsets.write(np.zeros(1, np.int64))
    for names in labels.chunks(LINES_AT_ONCE):
        offsets.write(names.offsets[1:] + text.size)
        text.write(names.data)
    return Names(offsets.array(np.int64), text.array(np.uint8))
