"""Edge lists and the graphs of networkx and igraph, as sources."""

from numbers import Integral
from typing import Any

import numpy as np

from refmv.model.ids import Ids, Names
from refmv.model.reading import Reading
from refmv.model.source import Arcs, Source
from refmv.readers.arrays import add_columns, as_column
from refmv.readers.text.edge_list import EdgeList
from refmv.readers.text.file import TextFile
from refmv.readers.text.listing import Listing
from refmv.readers.text.numbers import NOT_FINITE
from refmv.runtime.controls import shown
from refmv.runtime.errors import VectorError
from refmv.runtime.progress import warn
from refmv.runtime.workspace import Workspace

_AT_ONCE = 2**18


class _Edges(TextFile):
    def error(self, message: str, line: int | None = None) -> VectorError:
        return VectorError(self._at(message, line))

    def _at(self, message: str, line: int | None) -> str:
        return f"{self.name}, at index {line - 1}: {message}" if line else f"{self.name}: {message}"


def edges_source(
    sources: Any, targets: Any, weights: Any, undirected: bool, workspace: Workspace
) -> Source:
    given = {"sources": sources, "targets": targets}
    given |= {} if weights is None else {"weights": weights}
    columns = {role: as_column(column, role) for role, column in given.items()}
    if len({*map(len, columns.values())}) > 1:
        counts = ", ".join(f"{len(column):,} {role}" for role, column in columns.items())
        raise VectorError(f"the columns differ in length ({counts}); give one of each for each arc")
    edges = EdgeList(_Edges(None, "the edges"), workspace, None)
    edges.begin(edges.whole)
    add_columns(edges, 1, columns["sources"], columns["targets"], columns.get("weights"))
    reading = Reading(weighted=weights is not None, undirected=bool(undirected))
    return Listing.of(edges).source(reading, "in memory")


def graph_source(graph: Any, weight: Any) -> Source:
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "networkx" in libraries and hasattr(graph, "is_multigraph"):
        nodes = list(graph)
        position = {node: k for k, node in enumerate(nodes)}
        pairs = (position[end] for edge in graph.edges() for end in edge)
        ends = np.fromiter(pairs, np.uint32).reshape(-1, 2)
        values = [] if weight is None else [data.get(weight) for *_, data in graph.edges(data=True)]
    elif "igraph" in libraries and hasattr(graph, "get_edgelist"):
        key = next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None)
        nodes = graph.vs[key] if key else list(range(graph.vcount()))
        ends = np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2)
        values = graph.es[weight] if weight in graph.es.attributes() else [None] * len(ends)
    else:
        raise VectorError(
            f"from_graph takes a graph of networkx or igraph, not a {type(graph).__name__}; "
            "from_edges takes columns, and from_scipy a matrix"
        )
    sources, targets = ends.T.copy()
    weights = None
    if weight is not None:
        weights = _weights(values, weight, nodes, ends)
        sources, targets, weights = (array[weights != 0] for array in (sources, targets, weights))
    parts = [slice(start, start + _AT_ONCE) for start in range(0, len(sources), _AT_ONCE)]
    arcs = [Arcs(sources[p], targets[p], None if weights is None else weights[p]) for p in parts]
    return Source(
        "the graph",
        len(nodes),
        _ids(nodes),
        read_arcs=lambda: arcs,
        symmetric=not graph.is_directed(),
        weighted=weight is not None,
    )


def _weights(values: list[Any], name: Any, nodes: list[Any], ends: Any) -> Any:
    if values and all(value is None for value in values):
        warn(f"no edge has the attribute {name!r}, so each counts 1")
    try:
        weights = np.array([1.0 if value is None else float(value) for value in values])
    except (TypeError, ValueError, OverflowError) as error:
        raise VectorError(f"the attribute {name!r} must hold real numbers: {error}") from error
    if not (finite := np.isfinite(weights)).all():
        u, v = (shown(str(nodes[end])) for end in ends[finite.argmin()])
        raise VectorError(f"the weight {weights[finite.argmin()]} of {u} -> {v} is {NOT_FINITE}")
    return weights


def _ids(nodes: list[Any]) -> Ids:
    """Integers stay integers, in the graph's order. Any other nodes are written as text."""
    integers = all(isinstance(node, Integral) and abs(int(node)) < 2**63 for node in nodes)
    names = [*map(int if integers else str, nodes)]
    if len(set(names)) < len(names):
        seen: set[Any] = set()
        twin = next(name for name in names if name in seen or seen.add(name))  # type: ignore[func-returns-value]
        raise VectorError(f"two nodes are both called {shown(str(twin))}; rename one")
    if integers:
        return None if names == [*range(len(names))] else np.array(names, np.int64)
    try:
        return Names.of(map(str, names))
    except UnicodeError as error:
        raise VectorError("a node's name is not valid Unicode; rename it") from error
