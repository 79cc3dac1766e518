"""Graphs from columns and from the graphs of other libraries."""

from typing import Any

from refmv.api.graph import Graph
from refmv.api.loading import graph_of
from refmv.readers.objects import edges_source, graph_source
from refmv.runtime.errors import as_refmv_errors
from refmv.runtime.workspace import Workspace


def from_edges(
    sources: Any,
    targets: Any,
    weights: Any = None,
    *,
    undirected: bool = False,
    order: str = "auto",
    both: bool = False,
) -> Graph:
    """Prepare the graph with an arc from each source to its target.

    The columns hold integers or strings, in lists, NumPy or Arrow arrays, or columns of pandas or
    Polars. Nodes are numbered as in a text graph, and `g.ids` lists them. The weights of
    duplicates add up. `undirected`, `order` and `both` mean what they do in `load`.
    """
    with as_refmv_errors():
        source = edges_source(sources, targets, weights, undirected, Workspace.create())
    return graph_of(source, order=order, both=both)


def from_graph(
    graph: Any, *, weight: str | None = None, order: str = "auto", both: bool = False
) -> Graph:
    """Prepare a graph of networkx or igraph, with all its nodes, in its order and by its names.

    `weight` names the attribute that weighs the edges; an edge without it counts 1. Nodes that
    are not all integers are named by `str`.
    """
    return graph_of(graph_source(graph, weight), order=order, both=both)
