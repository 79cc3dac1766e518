"""The rankings other than PageRank, for Python."""

from refmv.api.graph import Graph, links_of
from refmv.rankings.measures import check_options
from refmv.rankings.results import Ranking
from refmv.runtime.errors import as_refmv_errors


def katz(g: Graph, alpha: float | None = None, tol: float = 1e-6) -> Ranking:
    """The x with x = alpha·x·A + 1, to a relative Euclidean residual of `tol`.

    `alpha` must be below 1/λ for the spectral radius λ. By default it is half of that, or ½ if
    λ is 0.
    """
    from refmv.rankings.katz import katz

    check_options(alpha, tol)
    with as_refmv_errors():
        return _named(katz(links_of(g, "katz"), alpha, tol), g)


def eigenvector(g: Graph, tol: float = 1e-6) -> Ranking:
    """The dominant left eigenvector, of length 1. Among several, the limit from equal scores."""
    from refmv.rankings.eigenvector import eigenvector

    check_options(tol=tol)
    with as_refmv_errors():
        return _named(eigenvector(links_of(g, "eigenvector"), tol), g)


def hits(g: Graph, tol: float = 1e-6) -> tuple[Ranking, Ranking]:
    """Hubs and authorities, each of length 1: the limit of HITS from equal scores."""
    from refmv.rankings.hits import hits

    check_options(tol=tol)
    with as_refmv_errors():
        hubs, authorities = hits(links_of(g, "hits"), tol)
    return _named(hubs, g), _named(authorities, g)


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
