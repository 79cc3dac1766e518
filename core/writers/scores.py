"""PageRank's scores in each format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U8
from refmv.model.ids import Ids, Names
from refmv.rankings.results import best
from refmv.runtime.progress import task
from refmv.runtime.threads import ordered_map
from refmv.writers.arrays import write_npy
from refmv.writers.columns import LINES_AT_ONCE, float_column, id_column, join_lines
from refmv.writers.escaping import escaped

if TYPE_CHECKING:
    from refmv.model.labels import Labels


class Batch(NamedTuple):
    positions: I64
    values: F64
    labels: Names | None


@dataclass(frozen=True)
class Scores:
    """`read(start, stop)` gives the scores of those nodes, from whichever process holds them."""

    nodes: int
    ids: Ids
    labels: "Labels | None"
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
    if form == "npy":
        write_npy(file, (scores.nodes,), "<f8", (part for _, part in scores.parts("Writing")))
    elif form == "ranks":
        file.writelines(part.astype(">f8").tobytes() for _, part in scores.parts("Writing"))
    else:
        if form == "csv":
            file.write(b"node,score,label\n" if scores.labels else b"node,score\n")
        batches = scores.batches(top)
        for lines in ordered_map(lambda batch: _lines(batch, scores.ids, form), batches, threads):
            file.write(lines.data)


def _lines(batch: Batch, ids: Ids, form: str) -> U8:
    columns = [id_column(ids, batch.positions, form), float_column(batch.values)]
    if batch.labels is not None:
        columns.append(escaped(batch.labels, form))
    if form != "jsonl":
        separators = ["," if form == "csv" else "\t"] * (len(columns) - 1)
        return join_lines(columns, ["", *separators, "\n"])
    quote = '"' if isinstance(ids, Names) else ""
    rest = ["}\n"] if batch.labels is None else [', "label": "', '"}\n']
    return join_lines(columns, ['{"node": ' + quote, quote + ', "score": ', *rest])
