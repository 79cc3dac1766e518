"""Graphs from SciPy's matrices and from the graphs of networkx and igraph."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from refmv.api.graph import Graph
from refmv.api.loading import graph_of
from refmv.model.options import Order
from refmv.readers.matrices import scipy_source
from refmv.readers.networks import graph_source, ids_of
from refmv.runtime.errors import VectorError


def from_scipy(
    matrix: Any,
    *,
    weighted: bool | None = None,
    ids: Iterable[Any] | None = None,
    order: Order = "auto",
    both: bool = False,
) -> Graph:
    """Prepare a SciPy sparse matrix or array. Every nonzero entry is an arc, and its weight.

    With `weighted=False` every arc counts 1. `ids` names the rows of a square matrix, in order.
    """
    source = scipy_source(matrix, weighted is None or bool(weighted))
    if ids is not None:
        given: Any = ids.to_pylist() if hasattr(ids, "to_pylist") else ids
        if source.shape or len(given := [*given]) != source.nodes:
            raise VectorError(
                f"ids must name each row of a square matrix, and its shape is {matrix.shape}"
            )
        source = replace(source, ids=ids_of(given))
    return graph_of(source, order=order, both=both)


def from_graph(
    graph: Any, *, weight: str | None = "weight", order: Order = "auto", both: bool = False
) -> Graph:
    """Prepare a graph of networkx or igraph, with all its nodes, in its order and by its names.

    `weight` names the attribute that weighs the edges. An edge without it counts 1, and parallel
    edges add up. Nodes that are not all integers are named by `str`.
    """
    return graph_of(graph_source(graph, weight), order=order, both=both)
