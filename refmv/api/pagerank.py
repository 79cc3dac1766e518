"""PageRank for Python."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.api.graph import Graph, links_of
from refmv.kernels.arrays import F64
from refmv.model.options import Dangling
from refmv.rankings import pagerank as walks
from refmv.rankings.each import from_each
from refmv.rankings.personalised import by_columns
from refmv.rankings.results import PageRankResult
from refmv.runtime.errors import OptionError, VectorError, as_refmv_errors
from refmv.runtime.threads import thread_count

Node = int | str


def pagerank(
    g: Graph,
    iters: int | None = None,
    tol: float = 1e-6,
    damping: float = 0.85,
    preference: ArrayLike | None = None,
    dangling: Dangling = "preference",
    threads: int | None = None,
    source: Node | Iterable[Node] | Mapping[Any, float] | None = None,
) -> PageRankResult:
    """PageRank to a proven L1 error of `tol` or, if `iters` is given, after so many iterations.

    `preference` holds one weight for each node, or a column of them for each of several rankings.
    It is normalised, and uniform by default. The mass of nodes without out-links follows the
    "preference", is spread "uniform"ly, or is left to "drop". `threads` never changes the result.

    `source` stands in for `preference`: a node, a list of nodes that weigh the same, or a dict of
    weights, by id or label.
    """
    links, settings = links_of(g, "pagerank"), walks.Settings(iters, tol, damping, dangling)
    links = links if threads is None else links.on_threads(thread_count(threads))
    links.require_rankable()
    if source is not None:
        if preference is not None:
            raise OptionError("give preference or source, not both")
        preference = _weights(g, source)
    weights = None if preference is None else walks.normalised(preference, links.nodes)
    with as_refmv_errors():
        if weights is not None and weights.ndim == 2:
            return by_columns(links, settings, weights)
        return walks.pagerank(links, settings, weights)._named(links.store.ids, g._labels)


def pagerank_each(
    g: Graph,
    sources: Node | Iterable[Node],
    top: int = 20,
    iters: int | None = None,
    tol: float = 1e-6,
    damping: float = 0.85,
    dangling: Dangling = "preference",
    threads: int | None = None,
) -> Iterator[tuple[Any, NDArray[Any], F64]]:
    """Rank from each source apart, and yield it with the ids and scores of its `top`, best first.

    Each ranking is within `tol`. Several share a walk of the graph, which beats a loop.
    """
    links, settings = links_of(g, "pagerank_each"), walks.Settings(iters, tol, damping, dangling)
    links = links if threads is None else links.on_threads(thread_count(threads))
    if not isinstance(top, Integral) or top < 0:
        raise OptionError(f"top must be a whole number of at least 0, not {top!r}")
    links.require_rankable()
    settings.check_tolerance(links.nodes, links.arcs)
    nodes = _listed(sources)
    results = from_each(links, settings, g._finder().find_values(nodes), int(top))

    def each() -> Iterator[tuple[Any, NDArray[Any], F64]]:
        with as_refmv_errors():
            for node, result in zip(nodes, results, strict=True):
                yield node, g._ids_at(result.positions), result.scores

    return each()  # so that a wrong argument is refused at once


def _listed(nodes: Any) -> list[Any]:
    if hasattr(nodes, "to_pylist"):
        return list(nodes.to_pylist())
    if isinstance(nodes, np.ndarray):
        nodes = nodes.tolist()
    return (
        [*nodes] if isinstance(nodes, Iterable) and not isinstance(nodes, str | bytes) else [nodes]
    )


def _weights(g: Graph, source: Any) -> F64:
    nodes, weights = _listed(source), np.zeros(g.shape[0])
    if not nodes:
        raise OptionError("source is empty; give at least one node")
    positions = g._finder().find_values(nodes)
    if not isinstance(source, Mapping):
        weights[positions] = 1
        return weights
    for node, weight in source.items():
        if not isinstance(weight, Real) or not 0 <= float(weight) < np.inf:
            raise VectorError(
                f"source {node!r} weighs {weight!r}; weights must be finite and not negative"
            )
    np.add.at(weights, positions, [*map(float, source.values())])
    return weights
