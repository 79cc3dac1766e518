"""Graphs from columns in memory."""

from typing import Any

from refmv.api.graph import Graph
from refmv.api.loading import graph_of
from refmv.readers.arcs.in_memory import edges_source
from refmv.runtime.errors import as_refmv_errors
from refmv.runtime.workspace import Workspace


def from_edges(
    sources: Any,
    targets: Any,
    weights: Any = None,
    *,
    nodes: Any = None,
    undirected: bool = False,
    order: str = "auto",
    both: bool = False,
) -> Graph:
    """Prepare the graph with an arc from each source to its target.

    The columns hold integers or strings, in lists, NumPy or Arrow arrays, or columns of pandas or
    Polars. Ids keep their type, and `g.ids` lists them. `nodes` lists all nodes in their order,
    isolated ones included. A row with a null end is left out, and a null weight counts 1. The
    weights of duplicates add up. `undirected`, `order` and `both` mean what they do in `load`.
    """
    with as_refmv_errors():
        source = edges_source(sources, targets, weights, nodes, undirected, Workspace.create())
    return graph_of(source, order=order, both=both)
