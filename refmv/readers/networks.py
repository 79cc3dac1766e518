"""The graphs of networkx and igraph, as sources."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, islice
from numbers import Integral
from typing import Any

import numpy as np

from refmv.kernels.arrays import F64
from refmv.model.ids import Ids, Names
from refmv.model.source import Source
from refmv.readers.matrices import matrix_source
from refmv.runtime.errors import VectorError
from refmv.runtime.progress import warn
from refmv.runtime.spelling import option, shown


def graph_source(graph: Any, weight: Any, named: bool = True) -> Source:
    """Parallel edges add up, whatever `weight` is. Unless `named`, ids are positions."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "networkx" in libraries and hasattr(graph, "is_multigraph"):
        nodes, sources, targets, values = _of_networkx(graph, weight)
    elif "igraph" in libraries and hasattr(graph, "get_edgelist"):
        key = next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None)
        nodes = graph.vs[key] if key else [*range(graph.vcount())]
        sources, targets = np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2).T
        values = graph.es[weight] if weight in graph.es.attributes() else None
    else:
        raise VectorError(
            f"from_graph takes a graph of networkx or igraph, not a {type(graph).__name__}; "
            "from_edges takes columns, and from_scipy a matrix"
        )
    weights = np.ones(len(sources)) if values is None else _weights(values, weight)
    if not (finite := np.isfinite(weights)).all():
        at = finite.argmin()
        u, v = (shown(str(nodes[ends[at]])) for ends in (sources, targets))
        raise VectorError(f"the weight {weights[at]} of {u} -> {v} is not a finite number")
    if named and weight not in (None, "weight") and all(v is None for v in values or ()):
        warn(f"no edge has the attribute {weight!r}, so each counts 1")
    if not (directed := graph.is_directed()) and "networkx" not in libraries:
        weights[sources == targets] *= 2  # igraph follows a loop from both of its ends
    may_repeat = graph.is_multigraph() if "networkx" in libraries else graph.has_multiple()
    weighted = bool(may_repeat or (weights != 1).any())
    arrays = {"shape": [len(nodes)] * 2, "row": sources, "col": targets, "data": weights}
    source = matrix_source("the graph", "coo", arrays, weighted)
    ids = ids_of(nodes) if named else None
    return replace(source, ids=ids, symmetric=not directed, unit_weights=not weighted)


def _of_networkx(graph: Any, weight: Any) -> tuple[list[Any], Any, Any, list[Any] | None]:
    """From its adjacency dicts, which are several times as quick to read as its edge views."""
    nodes, adjacency = list(graph), dict(graph.adjacency())
    rows = [adjacency[node] for node in nodes]
    sources = np.arange(len(nodes), dtype=np.uint32).repeat([*map(len, rows)])
    if _are_integers(nodes) and 0 <= min(nodes, default=-1) <= max(nodes) < 16 * len(nodes):
        places = np.empty(int(max(nodes)) + 1, np.uint32)  # a third of the time that a dict takes
        places[np.array(nodes, np.int64)] = np.arange(len(nodes))
        targets = places[np.fromiter(chain.from_iterable(rows), np.int64)]
    else:
        position = {node: k for k, node in enumerate(nodes)}
        targets = np.array([*map(position.__getitem__, _ahead(chain.from_iterable(rows)))], int)
    edges: Any = chain.from_iterable(row.values() for row in rows)
    if not graph.is_directed():
        once = sources <= targets
        sources, targets, edges = sources[once], targets[once], compress(edges, once.tobytes())
    if graph.is_multigraph():
        counts = [*map(len, bundles := list(edges))]
        sources, targets = sources.repeat(counts), targets.repeat(counts)
        edges = chain.from_iterable(bundle.values() for bundle in bundles)
    values = None if weight is None else [edge.get(weight) for edge in _ahead(edges)]
    return nodes, sources, targets, values


def _ahead(objects: Iterator[Any]) -> Iterator[Any]:
    """Listing scattered objects brings many into the cache at once, and using them only one."""
    return chain.from_iterable(iter(lambda: list(islice(objects, 1024)), []))


def _are_integers(nodes: Sequence[Any]) -> bool:
    integers = all(issubclass(kind, Integral) for kind in set(map(type, nodes)))
    return integers and -(2**63) < min(nodes, default=0) <= max(nodes, default=0) < 2**63


def _weights(values: list[Any], name: Any) -> F64:
    try:
        return np.fromiter([1.0 if value is None else value for value in values], np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        remedy = f"to ignore it, give {option('weight', None)}"
        raise VectorError(f"the attribute {name!r} must hold real numbers; {remedy}") from error


def ids_of(nodes: Sequence[Any]) -> Ids:
    """Integers stay integers, and strings stay strings. Any other nodes are written as text."""
    integers = _are_integers(nodes)
    names: list[Any] = [*map(int if integers else str, nodes)]
    if len(set(names)) < len(names):
        [(twin, _)] = Counter(names).most_common(1)
        raise VectorError(f"two nodes are both called {shown(str(twin))}; rename one")
    if integers:
        return None if names == [*range(len(names))] else np.array(names, np.int64)
    try:
        return Names.of(names)
    except UnicodeError as error:
        raise VectorError("a node's name is not valid Unicode; rename it") from error
