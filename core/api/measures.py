"""The rankings other than PageRank, for Python."""

from refmv.api.graph import Graph, links_of
from refmv.rankings.measures import check_options
from refmv.rankings.results import Ranking
from refmv.runtime.errors import as_refmv_errors


def harmonic(g: Graph, samples: int = 1024) -> Ranking:
    """For each node v, the sum of 1/d(u, v) over all other nodes u. Weights are ignored.

    Exact if `samples` is at least the number of nodes, and otherwise a seeded estimate.
    """
    from refmv.rankings.harmonic import harmonic

    check_options(samples=samples)
    with as_refmv_errors():
        return _named(harmonic(links_of(g, "harmonic"), samples), g)


def _named(ranking: Ranking, g: Graph) -> Ranking:
    return ranking._named(g._links.store.ids, g._labels)
