import json
from typing import TYPE_CHECKING

from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphNames, Json, MethodOptions, Plot
from refmv.cli.session import session
from refmv.runtime.resources import format_size

if TYPE_CHECKING:
    from refmv.store.figures import Figures


def stats(
    graphs: GraphNames,
    given: GraphOptions,
    how: MethodOptions,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Show how well graphs compress: n nodes, m arcs and m' terms.

    A BV file is measured as it is stored, unless options ask for other references.
    """
    with session(given.common.quiet):
        from refmv.api.graph import source_of
        from refmv.cli import plots
        from refmv.readers.formats import locate
        from refmv.runtime.progress import task
        from refmv.store.figures import bv_figures, store_figures

        locations = [locate(graph) for graph in graphs]
        if plot:
            plots.check(plot, locations)
        found: list[Figures] = []
        for graph in graphs:
            g = given.load(graph, how)
            if source_of(g, "stats").bv and how.request().keeps_references:
                with task("Counting", None):
                    figures = bv_figures(source_of(g, "stats"))
            else:
                figures = store_figures(g._links)
            found.append({"graph": graph, **figures})
        if plot:
            plots.plot_stats(found, plot)
        if as_json:
            print(*map(json.dumps, found), sep="\n")
        else:
            _print_table(found)


def _print_table(found: "list[Figures]") -> None:
    from refmv.cli.tables import print_table
    from refmv.store.figures import method_name

    mined = any("bicliques" in figures for figures in found)
    headers = ["graph", "method", "n", "m", "m'", "m/m'", "dangling", "depth", "size", "of CSR"]
    rows = []
    for figures in found:
        row = [
            figures["graph"],
            method_name(figures),
            *(f"{figures[key]:,}" for key in ("nodes", "arcs", "nonzeros")),
            f"{figures['ratio']:.2f}",
            *(f"{figures[key]:,}" for key in ("dangling", "chain_depth")),
            format_size(figures["bytes"]),
            f"{figures['bytes'] / figures['csr_bytes']:.1%}",
        ]
        if "bicliques" in figures:
            row += [f"{figures['bicliques']:,}", f"{figures['biclique_share']:.1%}"]
        elif mined:
            row += ["", ""]
        rows.append(row)
    print_table(headers + ["bicliques", "covered"] * mined, rows, names=["graph", "method"])
