"""PageRank's scores in each format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from pkgutil import resolve_name
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.model.ids import Ids, Names
from refmv.rankings.results import best, ids_at
from refmv.runtime.progress import task
from refmv.writers.columns import LINES_AT_ONCE
from refmv.writers.formats import SCORE_FORMATS
from refmv.writers.tables import Columns, Table

if TYPE_CHECKING:
    from refmv.model.index import IndexedNames


class Batch(NamedTuple):
    positions: I64
    values: F64
    labels: Names | None


@dataclass(frozen=True)
class Scores:
    """`read(start, stop)` gives the scores of those nodes, from whichever process holds them."""

    nodes: int
    ids: Ids
    labels: "IndexedNames | None"
    read: Callable[[int, int], F64]

    def parts(self, description: str) -> Iterator[tuple[int, F64]]:
        with task(description, self.nodes) as advance:
            for start in range(0, self.nodes, LINES_AT_ONCE):
                values = self.read(start, min(start + LINES_AT_ONCE, self.nodes))
                yield start, values
                advance(len(values))

    def batches(self, top: int | None) -> Iterator[Batch]:
        if top is None:
            labels = self.labels.chunks(LINES_AT_ONCE) if self.labels else repeat(None)
            for (start, values), names in zip(self.parts("Writing"), labels, strict=False):
                yield Batch(np.arange(start, start + len(values)), values, names)
            return
        positions, values = best(self.parts("Selecting"), top)
        taken = self.labels.take(positions) if self.labels else None
        for start in range(0, len(positions), LINES_AT_ONCE):
            stop = start + LINES_AT_ONCE
            names = None if taken is None else taken.slice(start, stop)
            yield Batch(positions[start:stop], values[start:stop], names)


def write_scores(file: IO[bytes], scores: Scores, form: str, top: int | None, threads: int) -> None:
    chosen = SCORE_FORMATS[form]
    scores = replace(scores, ids=None, labels=None) if chosen.scores_alone else scores
    rows = scores.nodes if top is None else min(top, scores.nodes)
    nothing = Batch(np.empty(0, np.int64), np.empty(0), Names.of([]) if scores.labels else None)

    def columns(batch: Batch) -> Columns:
        named: Columns = {"node": ids_at(scores.ids, batch.positions), "score": batch.values}
        return named if batch.labels is None else named | {"label": batch.labels}

    batches = map(columns, scores.batches(top) if rows else [nothing])
    resolve_name(chosen.write)(file, Table(batches, rows, tsv_header=False), threads)
