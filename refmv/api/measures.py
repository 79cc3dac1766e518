"""The rankings other than PageRank, and several rankings side by side."""

from collections.abc import Callable, Iterable, Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from refmv.api.graph import Graph, Sources, links_of, require_graph
from refmv.api.pagerank import Start, Values, checked_walk, walk, work_of
from refmv.distributed.world import joined
from refmv.kernels.arrays import F64, I64
from refmv.model.options import Dangling, check_count
from refmv.rankings.measures import MEASURES, SAMPLES, check_measure, check_options, require_room
from refmv.rankings.nodes import as_array
from refmv.rankings.pagerank import Settings
from refmv.rankings.results import Ranking
from refmv.runtime.errors import OptionError, as_refmv_errors
from refmv.runtime.progress import warn
from refmv.runtime.spelling import option
from refmv.runtime.spool import Spool
from refmv.writers.ranks import Ranks

if TYPE_CHECKING:
    from refmv.rankings.harmonic import HarmonicResult


def katz(g: Graph, alpha: float | None = None, tol: float = 1e-6) -> Ranking:
    """The x with x = alpha·x·A + 1, to a relative Euclidean residual of `tol`.

    `alpha` must be below 1/λ for the spectral radius λ. By default it is half of that (½ if λ is
    0) or, if that gives a score above n, half of 1 over the greatest singular value.
    """
    return _measure(g, "katz", alpha=alpha, tol=tol)[0]


def eigenvector(g: Graph, tol: float = 1e-6) -> Ranking:
    """The dominant left eigenvector, of length 1. Among several, the limit from equal scores."""
    return _measure(g, "eigenvector", tol=tol)[0]


def hits(g: Graph, tol: float = 1e-6) -> tuple[Ranking, Ranking]:
    """Hubs and authorities, each of length 1: the limit of HITS from equal scores."""
    hubs, authorities = _measure(g, "hub", tol=tol)
    return hubs, authorities


def harmonic(g: Graph, samples: int = SAMPLES) -> "HarmonicResult":
    """For each node v, the sum of 1/d(u, v) over all other nodes u. Weights are ignored.

    Exact if `samples` is at least the number of nodes, and otherwise a seeded estimate with about
    the same relative error at every node. The result's `exact` says which.
    """
    return cast("HarmonicResult", _measure(g, "harmonic", samples=samples)[0])


def _measure(g: Graph, name: str, **options: Any) -> list[Ranking]:
    """All the rankings that this measure's function gives."""
    measure = MEASURES[name]
    check_options(**options)
    links = links_of(g, measure.compute.partition(":")[2], measure.node_bytes)
    with as_refmv_errors():
        found = resolve_name(measure.compute)(links, **options)
    links.store.check_unchanged()
    return [ranking._named(g._nodes) for ranking in ([found] if measure.part is None else found)]


def rank(
    g: Graph,
    by: str | Iterable[str] = "pagerank",
    *,
    top: int | None = None,
    nodes: Sources | None = None,
    tol: float = 1e-6,
    alpha: float | None = None,
    samples: int = SAMPLES,
    iters: int | None = None,
    damping: float = 0.85,
    preference: Values | None = None,
    source: Sources | Mapping[Any, float] | None = None,
    dangling: Dangling = "preference",
    start: Start | None = None,
    _stream: Callable[[Ranks, I64 | None], None] | None = None,
) -> dict[str, NDArray[Any]]:
    """The columns of `refmv rank`: node, each measure and its position, and any label.

    Rows are sorted by the first measure, and limited to `nodes` and then to the `top`. The other
    keywords are those of each measure's own function.
    """
    world, known = joined.get(), require_graph(g, "rank")._nodes
    names, wanted = [*dict.fromkeys([by] if isinstance(by, str) else by)], None
    settings = Settings(iters, tol, damping, dangling)
    given = {"tol": tol, "alpha": alpha, "samples": samples}
    with world.in_agreement(), as_refmv_errors():
        if not names:
            raise OptionError(f"{option('by')} is empty; give some of {', '.join(MEASURES)}")
        check_count("top", top or 0)
        for name in names:
            check_measure(name)
            require_room(name, known.count)
        options = {n: {k: given[k] for k in MEASURES[n].options if k in given} for n in names}
        for own in options.values():
            check_options(**own)
        asked: dict[str, Any] = {"alpha": alpha, "samples": None if samples == SAMPLES else samples}
        if "pagerank" not in names:
            asked |= {k: v for k, v in vars(settings).items() if v != getattr(Settings, k)}
            asked |= {"preference": preference, "source": source, "start": start}
        for key in (key for key, value in asked.items() if value is not None):
            if not any(key in own for own in options.values()):
                warn(f"{option(key)} has no effect on {' or '.join(names)}")
        if nodes is not None and world.leads:
            wanted = known.find(nodes)[1]
    vectors = checked_walk(g, settings, preference, source, start) if "pagerank" in names else []
    if any(vector is not None and vector.ndim > 1 for vector in vectors):
        raise OptionError("rank takes one preference; pagerank takes a column for each of several")
    node_bytes = max(MEASURES[name].node_bytes for name in names)
    links = links_of(g, "rank", node_bytes, work_of(settings) if names == ["pagerank"] else None)
    scores: dict[str, F64] = {}
    for compute in dict.fromkeys(MEASURES[name].compute for name in names):
        served = [name for name in names if MEASURES[name].compute == compute]
        if served == ["pagerank"]:
            found: list[Ranking] = [walk(g, links, settings, *vectors)]
        else:
            found = _measure(g, served[0], **options[served[0]])
        with world.in_agreement():
            for name in served if world.leads else ():  # they spill, to make room for the next
                spool = Spool(g._workspace, g._workspace.memory // 4 // len(names))
                spool.write(found[MEASURES[name].part or 0].scores)
                scores[name] = spool.array(np.float64)
        del found
    if not world.leads:
        return {}
    counts = frozenset(() if links.weighted else ("indegree", "outdegree"))
    ranks = Ranks({name: scores[name] for name in names}, counts, known.ids, known.labels)
    if _stream:  # the command writes the rows as they come, since they need not fit in memory
        _stream(ranks, wanted)
        return {}
    with as_refmv_errors():
        batches = [*ranks.table(wanted, top, g._workspace).batches]
    return {key: np.concatenate([as_array(batch[key]) for batch in batches]) for key in batches[0]}
