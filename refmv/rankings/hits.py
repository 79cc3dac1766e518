"""HITS: the limit of authority = hub·A and hub = A·authority, from equal hub scores."""

import numpy as np

from refmv.kernels.arrays import F64
from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.rankings.krylov import Aim, dominant
from refmv.rankings.measures import TOL, require_room
from refmv.rankings.results import Ranking
from refmv.rankings.spectrum import LOOSEST_TOL, PATIENT, Products, not_converged, settled
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import task
from refmv.store.links import Links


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
        to_authorities, to_hubs = (Products(links, way, advance) for way in (IN_LINKS, OUT_LINKS))
        vectors, hubs, authorities = to_hubs.vectors, np.ones(links.nodes), np.empty(links.nodes)

        def both_ways(x: F64, out: F64, factor: float = 1.0, rough: bool = True) -> None:
            to_hubs(x, hubs, 1.0, rough)
            to_authorities(hubs, out, factor, rough)

        to_authorities(hubs, authorities, rough=False)
        vectors.normalise(authorities)
        for aim in (min(float(tol), LOOSEST_TOL) * factor for factor in (1, 1e-2, 1e-4)):
            ritz = dominant(vectors, both_ways, authorities, Aim(aim, PATIENT))
            residual, authorities = settled(links, vectors, both_ways, ritz.vector, aim)
            if residual <= tol or not ritz.converged:
                break
    if not residual <= tol:
        raise not_converged(links, "HITS", residual)
    vectors.normalise(hubs)  # of the last product, which was with these authorities
    count = to_hubs.count + to_authorities.count
    return Ranking(links.outward(hubs), count), Ranking(links.outward(authorities), count)
