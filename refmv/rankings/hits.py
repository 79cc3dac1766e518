"""HITS: the limit of authority = hub·A and hub = A·authority, from equal hub scores."""

import numpy as np

from refmv.kernels.arrays import F64
from refmv.model.direction import Direction
from refmv.rankings.krylov import Aim, dominant
from refmv.rankings.measures import TOL, require_room
from refmv.rankings.results import Ranking
from refmv.rankings.spectrum import (
    FEW_RESTARTS,
    HASTY,
    LOOSEST_TOL,
    PATIENT,
    Products,
    not_converged,
    settled,
)
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import Advance, task
from refmv.store.links import Links


class _BothWays:
    """The product with AᵀA, which leaves the hubs that it passes through."""

    def __init__(self, links: Links, advance: Advance) -> None:
        self.to_authorities, self.to_hubs = (Products(links, way, advance) for way in Direction)
        self.hubs = np.ones(links.nodes)

    def __call__(self, x: F64, out: F64, factor: float = 1.0, rough: bool = True) -> None:
        self.to_hubs(x, self.hubs, 1.0, rough)
        self.to_authorities(self.hubs, out, factor, rough)

    def start(self) -> F64:
        self.to_authorities(self.hubs, authorities := np.empty(len(self.hubs)), rough=False)
        self.to_hubs.vectors.normalise(authorities)
        return authorities


def singular_value(links: Links, advance: Advance) -> float:
    """The greatest, by a fixed number of products: to a few digits, if others lie close to it."""
    both_ways = _BothWays(links, advance)
    to_hubs, aim = both_ways.to_hubs, Aim(TOL, HASTY, value_only=True, restarts=2 * FEW_RESTARTS)
    to_hubs(dominant(to_hubs.vectors, both_ways, both_ways.start(), aim).vector, both_ways.hubs)
    return to_hubs.vectors.length(both_ways.hubs) * to_hubs.unit


def hits(links: Links, tol: float = TOL) -> tuple[Ranking, Ranking]:
    """Hubs and authorities. The latter are the dominant eigenvector of the symmetric AᵀA."""
    links.require_rankable()
    require_room("hub", links.nodes)
    if links.nodes == 0:
        return Ranking(np.empty(0), 0), Ranking(np.empty(0), 0)
    if links.arcs == 0:
        raise RefmvError(
            f"{links.store.name} has no arcs, and so no hubs or authorities; use katz or pagerank"
        )
    with task("HITS", None) as advance:
        both_ways = _BothWays(links, advance)
        vectors, hubs, authorities = both_ways.to_hubs.vectors, both_ways.hubs, both_ways.start()
        for aim in (min(float(tol), LOOSEST_TOL) * factor for factor in (1, 1e-2, 1e-4)):
            ritz = dominant(vectors, both_ways, authorities, Aim(aim, PATIENT))
            residual, authorities = settled(links, vectors, both_ways, ritz.vector, aim)
            if residual <= tol or not ritz.converged:
                break
    if not residual <= tol:
        raise not_converged(links, "HITS", residual)
    vectors.normalise(hubs)  # of the last product, which was with these authorities
    count = both_ways.to_hubs.count + both_ways.to_authorities.count
    return Ranking(links.outward(hubs), count), Ranking(links.outward(authorities), count)
