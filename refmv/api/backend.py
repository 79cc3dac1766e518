"""refmv as a backend of networkx.

networkx defines these results by its iterations and their rules for stopping, so the same
iterations run here, on refmv's products. Signatures are networkx's.
"""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

import refmv
from refmv.api.graph import Graph, links_of
from refmv.api.loading import graph_of
from refmv.kernels.arrays import F64
from refmv.readers.networks import graph_source
from refmv.runtime.errors import VectorError

Scores = dict[Any, float]


class Converted:
    """networkx caches it, and may hand it to a function that wants other weights."""

    __networkx_backend__ = "refmv"

    def __init__(self, graph: Any) -> None:
        self.graph, self._prepared = graph, dict[Any, Graph]()
        self.is_directed, self.is_multigraph = graph.is_directed, graph.is_multigraph

    def weighed_by(self, weight: Any) -> Graph:
        # A view is frozen, and networkx keeps its cache when the graph behind it changes.
        if weight not in self._prepared or nx.is_frozen(self.graph):
            try:
                source = graph_source(self.graph, weight, named=False)
            except VectorError as error:
                raise NotImplementedError(str(error)) from error
            self._prepared[weight] = graph_of(source, method="plain", order="keep")  # quick to make
        return self._prepared[weight]

    def vector(self, values: Any, default: float) -> F64:
        if values is None:
            return np.full(len(self.graph), default, np.float64)
        return np.array([values.get(node, 0) for node in self.graph], np.float64)

    def scores(self, x: F64) -> Scores:
        return dict(zip(self.graph, x.tolist(), strict=True))


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Converted:
    return Converted(graph)


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result.graph if isinstance(result, Converted) else result


def _limit(step: Callable[[F64], F64], x: F64, max_iter: int, tol: float) -> F64:
    for _ in range(max_iter):
        if not np.isfinite(x).all():
            break
        with np.errstate(all="ignore"):
            x, before = step(x), x
            if abs(x - before).sum() < len(x) * tol:
                return x
    raise nx.PowerIterationFailedConvergence(max_iter)


def _unit(x: F64) -> F64:
    x = x / (abs(x).max() or 1)  # so that no square overflows
    return x / (float(np.sqrt((x * x).sum())) or 1)


def pagerank(
    G: Converted,
    alpha: float = 0.85,
    personalization: Any = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Any = None,
    weight: Any = "weight",
    dangling: Any = None,
) -> Scores:
    if not G.graph:
        return {}
    g, start, preference = G.weighed_by(weight), G.vector(nstart, 1), G.vector(personalization, 1)
    preference *= 1 / float(preference.sum())  # networkx promises a ZeroDivisionError
    spread = preference if dangling is None else (given := G.vector(dangling, 1)) / given.sum()
    sums = links_of(g, "pagerank").degrees()  # a product would prepare the other direction
    ends, shares = sums == 0, 1 / np.where(sums, sums, np.inf)

    def step(x: F64) -> Any:
        return alpha * ((x * shares) @ g + x[ends].sum() * spread) + (1 - alpha) * preference

    return G.scores(_limit(step, start / start.sum(), max_iter, tol))


def katz_centrality(
    G: Converted,
    alpha: float = 0.1,
    beta: Any = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: Any = None,
    normalized: bool = True,
    weight: Any = None,
) -> Scores:
    if not G.graph:
        return {}
    try:
        base = G.vector(None, float(beta))
    except (TypeError, ValueError) as error:
        if set(beta) != set(G.graph):
            raise nx.NetworkXError("beta must have a value for every node") from error
        base = G.vector(beta, 0)
    g = G.weighed_by(weight)
    x = _limit(lambda x: alpha * (x @ g) + base, G.vector(nstart, 0), max_iter, tol)
    return G.scores(_unit(x) if normalized else x)


def eigenvector_centrality(
    G: Converted, max_iter: int = 100, tol: float = 1e-6, nstart: Any = None, weight: Any = None
) -> Scores:
    if not G.graph:
        raise nx.NetworkXPointlessConcept("a graph without nodes has no centrality")
    if not (start := G.vector(nstart, 1)).any():
        raise nx.NetworkXError("initial vector cannot have all zero values")  # as networkx tests
    g = G.weighed_by(weight or None)
    return G.scores(_limit(lambda x: _unit(x + x @ g), start / start.sum(), max_iter, tol))


def hits(
    G: Converted,
    max_iter: int = 100,
    tol: float = 1e-8,
    nstart: Any = None,
    normalized: bool = True,
) -> tuple[Scores, Scores]:
    from scipy.sparse.linalg import ArpackNoConvergence, aslinearoperator, svds

    if not G.graph:
        return {}, {}
    if max_iter <= 0:
        raise nx.PowerIterationFailedConvergence(max_iter)
    g, start = G.weighed_by("weight"), None if nstart is None else G.vector(nstart, 0)
    try:
        [authorities] = svds(aslinearoperator(g), 1, tol=tol, v0=start, maxiter=max_iter)[2]
    except ArpackNoConvergence as error:
        raise nx.PowerIterationFailedConvergence(max_iter) from error
    hubs = g @ authorities
    if normalized:
        hubs, authorities = hubs / hubs.sum(), authorities / authorities.sum()
    return G.scores(hubs), G.scores(authorities)


def harmonic_centrality(
    G: Converted, nbunch: Any = None, distance: Any = None, sources: Any = None
) -> Scores:
    lengths = () if distance is None else G.graph.edges(data=distance, default=1)
    if callable(distance) or any(length != 1 for *_, length in lengths):
        raise NotImplementedError("refmv counts links, and takes no distance")
    g, nodes = G.weighed_by(None), list(G.graph)
    if nbunch is None and sources is None:
        return G.scores(refmv.harmonic(g, samples=len(nodes) + 1).scores)
    position, sums = {node: k for k, node in enumerate(nodes)}, np.zeros(len(nodes))
    starts, ends = (
        np.unique([position[node] for node in G.graph.nbunch_iter(some)]).astype(np.int64)
        for some in (sources, nbunch)
    )
    backwards = len(ends) < len(starts)
    for node in (ends if backwards else starts).tolist():
        links = refmv.distances(g.T if backwards else g, node)
        closeness = 1 / np.where(links > 0, links, np.inf)
        if backwards:
            sums[node] = closeness[starts].sum()
        else:
            sums += closeness
    return {nodes[k]: float(sums[k]) for k in ends.tolist()}
