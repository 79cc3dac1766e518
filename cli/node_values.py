"""The output of commands that give a whole number for each node."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from refmv.cli.options import choice_of
from refmv.cli.results import Results
from refmv.writers.formats import SCORE_FORMATS

_FORMATS = {name: form for name, form in SCORE_FORMATS.items() if not form.scores_alone}

if TYPE_CHECKING:
    from refmv.api.graph import Graph
    from refmv.kernels.arrays import I64
    from refmv.writers.tables import Columns

    _Name = str
else:
    _Name = choice_of(_FORMATS)

NodeFormat = Annotated[
    _Name | None, Option("--format", help="By default the extension of -o, or tsv.")
]


def node_results(output: Path | None, form: str | None, inputs: list[Path]) -> Results:
    return Results(output, form, _FORMATS, inputs)


def write_values(results: Results, g: "Graph", name: str, values: "I64") -> None:
    """In node order, without the nodes whose value is negative."""
    import numpy as np

    from refmv.model.ids import Names
    from refmv.rankings.results import ids_at
    from refmv.writers.columns import LINES_AT_ONCE
    from refmv.writers.tables import Table

    def batches() -> Iterator["Columns"]:
        ids, labels = g._nodes.ids, g._nodes.labels and iter(g._nodes.labels.chunks(LINES_AT_ONCE))
        for start in range(0, max(len(values), 1), LINES_AT_ONCE):
            kept = np.flatnonzero(values[start : start + LINES_AT_ONCE] >= 0)
            batch: Columns = {"node": ids_at(ids, kept + start), name: values[kept + start]}
            yield batch | ({"label": next(labels, Names.of([])).take(kept)} if labels else {})
        g._links.store.check_unchanged()  # ids and labels were read from it

    results.write(Table(batches(), int((values >= 0).sum()), False), g._workspace.threads)
