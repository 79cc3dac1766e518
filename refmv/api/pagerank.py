"""PageRank: of the whole graph, and from each of many sources."""

import math
import os
from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, Context
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.api.graph import Graph, Sources, links_of, require_graph
from refmv.api.opening import Opened
from refmv.distributed.world import joined
from refmv.kernels.arrays import F64, I64
from refmv.model.options import Dangling, check_count
from refmv.rankings import pagerank as walks
from refmv.rankings.nodes import Nodes, as_array, has_default_index, is_pandas
from refmv.rankings.pagerank import Settings
from refmv.rankings.results import PageRankResult, Ranking, ids_at
from refmv.runtime.errors import OptionError, VectorError, as_refmv_errors
from refmv.runtime.progress import note, task
from refmv.runtime.spelling import counted, option
from refmv.runtime.threads import thread_count
from refmv.store.links import Links

Values = ArrayLike | os.PathLike[str]
Start = Values | Mapping[Any, float] | Ranking


def pagerank(
    g: Graph,
    iters: int | None = None,
    tol: float = 1e-6,
    damping: float = 0.85,
    preference: Values | None = None,
    dangling: Dangling = "preference",
    threads: int | None = None,
    source: Sources | Mapping[Any, float] | None = None,
    start: Start | None = None,
) -> PageRankResult:
    """PageRank to a proven L1 error of `tol` or, if `iters` is given, after so many iterations.

    `preference` holds one weight for each node, or a column of them for each of several rankings.
    It is normalised, and uniform by default. The mass of nodes without out-links follows the
    "preference", is spread "uniform"ly, or is left to "drop". `threads` never changes the result.

    `source` stands in for `preference`: a node, a list of nodes that weigh the same, or a dict of
    weights, by id or label. `start` holds earlier scores, to save iterations; nodes may have come
    or gone since. A `Path` in place of any of these three is read as the command reads it.
    """
    settings = Settings(iters, tol, damping, dangling)
    vectors = checked_walk(require_graph(g, "pagerank"), settings, preference, source, start)
    links = _links_for(g, settings, vectors[0] is not None, threads)
    return walk(g, links, settings, *vectors)


def checked_walk(
    g: Graph, settings: Settings, preference: Any, source: Any, start: Any
) -> list[Any]:
    """The normalised preference and start. What can be refused is, before the graph is prepared."""
    world, nodes, held = joined.get(), g._nodes, g._held
    with world.in_agreement(), as_refmv_errors():
        arcs = held.source.arcs if isinstance(held, Opened) else held.arcs
        settings.check_tolerance(nodes.count, arcs or 0)
        if source is not None and preference is not None:
            raise OptionError(f"give {option('preference')} or {option('source')}, not both")
        if not world.leads:  # `Links.from_leader` hands them on
            given = preference if source is None else source, start
            return [None if vector is None else np.empty(0) for vector in given]
        weights = preference if source is None else _weights(nodes, source)
        if weights is not None:
            name = "the preference" if source is None else "source"
            weights = walks.normalised(nodes.values(weights, name), nodes.count, name)
        if start is not None:
            start = walks.normalised(_earlier(nodes, start), nodes.count, "start")
            if start.ndim > 1 or np.ndim(weights) > 1:
                raise OptionError(f"{option('start')} serves one ranking; give no columns")
        return [weights, start]


def walk(
    g: Graph, links: Links, settings: Settings, weights: F64 | None, start: F64 | None
) -> PageRankResult:
    with as_refmv_errors():
        if weights is not None and weights.ndim == 2:
            from refmv.rankings.personalised import by_columns

            result = by_columns(links, settings, weights)
        else:
            result = walks.pagerank(links, settings, weights, start)
    links.store.check_unchanged()
    _report(counted(result.iterations, "iteration"), result.error_bound)
    return result._named(g._nodes)


class Related(tuple[Any, NDArray[Any], F64]):
    """`(source, ids, scores)`, with the `positions` of the ids and the proven L1 `error_bound`."""

    positions: I64
    error_bound: float


def pagerank_each(
    g: Graph,
    sources: Sources,
    top: int = 20,
    iters: int | None = None,
    tol: float = 1e-6,
    damping: float = 0.85,
    dangling: Dangling = "preference",
    threads: int | None = None,
    local: float | None = None,
) -> Iterator[Related]:
    """Rank from each source apart, and yield it with the ids and scores of its `top`, best first.

    Nodes that the source cannot reach are left out. Each ranking is within `tol`. Several share a
    walk of the graph, which beats a loop.

    `local` replaces `tol`: it pushes from each source until no node holds a residual above `local`
    times its out-degree. That costs the same in a graph of any size.
    """
    from refmv.rankings.each import from_each
    from refmv.rankings.local import check_local, from_each_locally

    settings = Settings(iters, tol, damping, dangling)
    check_count("top", top)
    require_graph(g, "pagerank_each")
    with as_refmv_errors():
        named, positions = g._nodes.find(sources)
        if local is None:
            checked_walk(g, settings, None, None, None)
            links = _links_for(g, settings, True, threads, len(positions))
            walks.check(links, settings)
            results = from_each(links, settings, positions, int(top))
        else:
            check_local(settings, local)
            links = _links_for(g, settings, True, threads, len(positions))
            results = from_each_locally(links, settings, positions, int(top), local)

    def each() -> Iterator[Related]:
        iterations, bound = 0, 0.0
        with as_refmv_errors(), task("Ranking from each source", len(named)) as advance:
            for source, result in zip(named, results, strict=True):
                reached = result.scores > 0
                found, scores = result.positions[reached], result.scores[reached]
                related = Related((source, as_array(ids_at(g._nodes.ids, found)), scores))
                related.positions, related.error_bound = found, result.error_bound
                links.store.check_unchanged()
                yield related
                iterations = max(iterations, result.iterations)
                bound = max(bound, result.error_bound)
                advance(1)
        how = "ranked locally" if local else f"each in up to {counted(iterations, 'iteration')}"
        _report(f"{counted(len(named), 'source')}, {how}", bound)

    return each()  # so that a wrong argument is refused at once


def _links_for(
    g: Graph, settings: Settings, preferred: bool, threads: int | None, rankings: int = 1
) -> Links:
    threads = threads if threads is None else thread_count(threads)
    iters = work_of(settings, rankings)
    pulls = isinstance(g._held, Links) or g._held.pulls(iters)
    links = links_of(g, "", settings.bytes_per_node(pulls, preferred), iters, sliced=True)
    return links if threads is None else links.on_threads(threads)


def work_of(settings: Settings, rankings: int = 1) -> int | None:
    """About how many products are to come, or None for enough to repay any preparation."""
    if settings.iters is not None:
        return settings.iters * rankings
    plain = math.log(min(settings.tol, 0.5) or 0.5, max(settings.damping, 0.1))
    return math.ceil(plain) if rankings == 1 else None


def _report(done: str, bound: float) -> None:
    bound = float(Context(2, ROUND_CEILING).create_decimal(bound))
    note(f"{done}; the L1 error is at most {bound:.2g}")


def _earlier(nodes: Nodes, start: Any) -> Any:
    """A new crawl numbers its nodes anew, so a result goes by its labels if both have them."""
    if isinstance(start, Mapping):
        return nodes.placed(nodes.look_up(start), [*start.values()], "start")
    if not isinstance(start, Ranking):
        return nodes.values(start, "start", partial=True)
    if (old := start._known) is nodes:
        return start.scores
    every = np.arange(old.count)
    names = old.labels.take(every) if old.labels and nodes.labels else ids_at(old.ids, every)
    return nodes.placed(nodes.look_up(names.tolist()), start.scores, "start")


def _weights(nodes: Nodes, source: Any) -> Any:
    weights = np.zeros(nodes.count)
    if is_pandas(source) and source.ndim == 1 and source.dtype.kind in "fb":
        is_whole = len(source) == nodes.count  # or else even a default index names nodes
        return source if is_whole else nodes.placed(nodes.find(source.index)[1], source, "source")
    if is_pandas(source) and (
        source.ndim > 1 or (source.dtype.kind in "iu" and not has_default_index(source))
    ):
        raise VectorError("source may list nodes or weigh them; give .tolist() or .to_dict()")
    named, positions = nodes.find(source)
    if not named:
        raise OptionError("source is empty; give at least one node")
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
