import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, Json, MethodOptions, Plot
from refmv.runtime.files import check_output


def describe(
    graph: GraphName,
    given: GraphOptions,
    how: MethodOptions,
    as_json: Json = False,
    plot: Plot = None,
    law: Annotated[
        Path | None,
        Option(metavar="BASENAME", help="Write LAW's files: .stats, .indegree, .scc and the rest."),
    ] = None,
) -> None:
    """Show a graph's degrees, components and bow tie."""
    from refmv.api.structure import description_of
    from refmv.cli import plots
    from refmv.writers.law import law_paths, write_law

    inputs = given.inputs(graph)
    if plot:
        plots.check(plot, inputs)
    for path in law_paths(law) if law else ():
        check_output(path, inputs, replace=True)
    found = description_of(given.load(graph, how))
    if law:
        write_law(law, found, inputs)
    if plot:
        plots.plot_description(found, plot, inputs)
    if as_json:
        print(json.dumps(found.summary()))
    else:
        _print_table(graph, found.summary())


def _print_table(graph: str, summary: dict[str, Any]) -> None:
    from refmv.cli.tables import print_table

    def row(name: str, count: int, whole: str | None = None) -> list[str]:
        share = f"{count / summary[whole]:.1%} of {whole}" if whole and summary[whole] else ""
        return [name, f"{count:,}", share]

    rows = [
        row("nodes", summary["nodes"]),
        row("  without out-links", summary["dangling"], "nodes"),
        row("arcs", summary["arcs"]),
        row("  loops", summary["loops"], "arcs"),
        row("  most into one node", summary["max_indegree"]),
        row("  most out of one node", summary["max_outdegree"]),
    ]
    for kind in ("weak", "strong"):
        rows.append(row(f"{kind} components", summary[f"{kind}_components"]))
        rows.append(row("  nodes of the largest", summary[f"largest_{kind}_component"], "nodes"))
    sides = {"in": "that lead into it", "out": "that it leads to", "other": "that do neither"}
    rows += [
        row(f"  nodes {text}", summary["bow_tie"][key], "nodes") for key, text in sides.items()
    ]
    print_table(["", "count", "share"], rows, names=[""], title=graph)
