"""PageRank for Python."""

from numpy.typing import ArrayLike

from refmv.api.graph import Graph, links_of
from refmv.model.options import Dangling
from refmv.rankings import pagerank as walks
from refmv.rankings.results import PageRankResult
from refmv.runtime.errors import as_refmv_errors
from refmv.runtime.threads import thread_count


def pagerank(
    g: Graph,
    iters: int | None = None,
    tol: float = 1e-6,
    damping: float = 0.85,
    preference: ArrayLike | None = None,
    dangling: Dangling = "preference",
    threads: int | None = None,
) -> PageRankResult:
    """PageRank to a proven L1 error of `tol` or, if `iters` is given, after so many iterations.

    `preference` holds one weight for each node, or a column of them for each of several rankings.
    It is normalised, and uniform by default. The mass of nodes without out-links follows the
    "preference", is spread "uniform"ly, or is left to "drop". `threads` never changes the result.
    """
    links, settings = links_of(g, "pagerank"), walks.Settings(iters, tol, damping, dangling)
    links = links if threads is None else links.on_threads(thread_count(threads))
    links.require_rankable()
    weights = None if preference is None else walks.normalised(preference, links.nodes)
    with as_refmv_errors():
        return walks.pagerank(links, settings, weights)._named(links.store.ids, g._labels)
