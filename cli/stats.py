import json
from typing import TYPE_CHECKING

from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphNames, Json, MethodOptions, Plot
from refmv.runtime.resources import format_size

if TYPE_CHECKING:
    from refmv.store.figures import Figures
    from refmv.store.store import Store


def stats(
    graphs: GraphNames,
    given: GraphOptions,
    how: MethodOptions,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Show how well graphs compress.

    A BV file is measured as it is stored, unless options ask for other references.
    """
    from refmv.api.graph import source_of
    from refmv.cli import plots
    from refmv.runtime.progress import task
    from refmv.store.figures import bv_figures, store_figures

    inputs = [file for graph in graphs for file in given.inputs(graph)]
    if plot:
        plots.check(plot, inputs)
    found: list[Figures] = []
    for graph in graphs:
        g = given.load(graph, how)
        if source_of(g, "stats").bv and how.request().keeps_references:
            with task("Counting", None):
                figures = bv_figures(source_of(g, "stats"))
        else:
            figures = store_figures(g._links) | {"label_bytes": _label_bytes(g._links.store)}
        found.append({"graph": graph, **figures})
    if plot:
        plots.plot_stats(found, plot, inputs)
    if as_json:
        print(*map(json.dumps, found), sep="\n")
    else:
        _print_table(found)


def _label_bytes(store: "Store") -> int:
    """What names the nodes, for which CSR has no counterpart."""
    from refmv.model.ids import Names

    ids, labels = store.ids, len(store.data) - store.size
    if isinstance(ids, Names):
        return labels + ids.offsets.nbytes + ids.data.nbytes
    return labels + (0 if ids is None else ids.nbytes)


def _print_table(found: "list[Figures]") -> None:
    from refmv.cli.tables import print_table

    columns = [*map(_cells, found)]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    print_table(["graph", *(f["graph"] for f in found)], [r for r in rows if any(r[1:])], ["graph"])


def _cells(figures: "Figures") -> dict[str, str]:
    from refmv.store.figures import method_name

    is_store, named = "method" in figures, figures.get("label_bytes", 0)
    count, ratio = f"{figures['nonzeros']:,}", f"{figures['ratio']:.2f}"
    size, mined = figures["bytes"] - named, "bicliques" in figures
    return {
        "method": method_name(figures),
        **{key: f"{figures[key]:,}" for key in ("nodes", "arcs", "dangling")},
        "nonzeros, m'": count * (not is_store),
        "arcs / nonzeros": ratio * (not is_store),
        "terms": count * is_store,
        "arcs / terms": ratio * is_store,
        "depth": f"{figures['chain_depth']:,}",
        "bicliques": f"{figures['bicliques']:,}" if mined else "",
        "covered": f"{figures['biclique_share']:.1%}" if mined else "",
        "size": format_size(size),
        "of CSR": f"{size / figures['csr_bytes']:.1%}",
        "ids and labels": format_size(named) if named else "",
    }
