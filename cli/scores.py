"""How `pagerank` prints its scores."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from refmv.api.graph import Graph
from refmv.api.pagerank import Related
from refmv.cli.results import TERMINAL_ROWS, Results, print_rows
from refmv.distributed.world import joined
from refmv.kernels.arrays import F64, I64
from refmv.model.ids import Names
from refmv.rankings.results import PageRankResult, best, ids_at, in_parts
from refmv.runtime.progress import note
from refmv.writers.scores import Scores, write_scores
from refmv.writers.tables import Column, Columns, Table


def write(g: Graph, result: PageRankResult, results: Results, top: int | None) -> None:
    nodes = g._nodes
    if results.as_table:
        positions, scores = best(in_parts(result.scores), TERMINAL_ROWS if top is None else top)
        batch = {"rank": np.arange(len(scores)) + 1, **_columns(g, positions, scores)}
        return print_rows(Table([batch], len(scores)))
    if results.format.scores_alone and nodes.ids is not None:
        note(f"{results.name} holds no ids, and its positions are not ids; tsv has the same order")
    with joined.get().reader(g._links, result.scores) as read:
        if read:
            with results.destination.open() as file:
                every = Scores(nodes.count, nodes.ids, nodes.labels, read)
                write_scores(file, every, results.name, top, g._workspace.threads)
                g._links.store.check_unchanged()  # ids and labels were read from it


def distinct(g: Graph, sources: Any) -> tuple[list[Any], Column]:
    """The id of each source once, and a column that spells them as they were named."""
    named, positions = g._nodes.find(sources)
    firsts = np.sort(np.unique(positions, return_index=True)[1])
    given, own = Names.of(named).take(firsts), ids_at(g._nodes.ids, positions[firsts])
    return own.tolist(), own if given.tolist() == [*map(str, own.tolist())] else given


def write_each(g: Graph, sources: Column, ranked: Iterable[Related], results: Results) -> None:
    def batches() -> Iterator[Columns]:
        for number, related in enumerate(ranked):
            source = sources.take(np.full(len(related.positions), number))
            yield {"source": source, **_columns(g, related.positions, related[2])}

    results.write(Table(batches(), 0, tsv_header=False), 1, g)  # so that no row waits for others


def _columns(g: Graph, positions: I64, scores: F64) -> Columns:
    columns: Columns = {"node": ids_at(g._nodes.ids, positions), "score": scores}
    return columns | ({"label": g._labels.take(positions)} if g._labels else {})
