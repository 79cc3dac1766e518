"""`components` and `distances`, which print a whole number for each node."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import refmv
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output, format_option
from refmv.cli.results import Results
from refmv.model.options import typed
from refmv.runtime.errors import OptionError
from refmv.writers.formats import SCORE_FORMATS

if TYPE_CHECKING:
    from refmv.kernels.arrays import I64
    from refmv.writers.tables import Columns

_FORMATS = {name: form for name, form in SCORE_FORMATS.items() if not form.scores_alone}
Format: Any = format_option(_FORMATS)


def components(
    graph: GraphName,
    given: GraphOptions,
    how: MethodOptions,
    weak: Annotated[bool, Option("--weak", help="Follow arcs either way.")] = False,
    form: Format = None,
    output: Output = None,
) -> None:
    """Print each node's strong component. The largest is 0."""
    results = Results(output, form, _FORMATS, given.inputs(graph))
    g = given.load(graph, how)
    _write(results, g, "component", refmv.components(g, weak))


def distances(
    graph: GraphName,
    given: GraphOptions,
    how: MethodOptions,
    source: Annotated[
        list[str] | None, Option(metavar="NODE", help="Start at this node. May be repeated.")
    ] = None,
    sources: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Start at these nodes, one a line.")
    ] = None,
    form: Format = None,
    output: Output = None,
) -> None:
    """Print the links from the nearest source to each node. Unreached nodes are left out."""
    if not (source or sources):
        raise OptionError("distances are counted from some nodes; give --source or --sources")
    results = Results(output, form, _FORMATS, given.inputs(graph, *(sources or ())))
    g = given.load(graph, how)
    _write(results, g, "links", refmv.distances(g, [*typed(source), *(sources or ())]))


def _write(results: Results, g: "refmv.Graph", name: str, values: "I64") -> None:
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
