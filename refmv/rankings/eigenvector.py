"""Eigenvector centrality: the x ≥ 0 of length 1 with x·A = λ·x, for the spectral radius λ.

Where there are several, it is the limit of x·(A + I)^t from equal scores.
"""

import numpy as np

from refmv.rankings.measures import TOL, require_room
from refmv.rankings.results import Ranking
from refmv.rankings.spectrum import Spectrum
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import task
from refmv.store.links import Links


def eigenvector(links: Links, tol: float = TOL) -> Ranking:
    links.require_rankable()
    require_room("eigenvector", links.nodes)
    if links.nodes == 0:
        return Ranking(np.empty(0), 0)
    with task("Eigenvector", None) as advance:
        spectrum = Spectrum(links, advance)
        scores = spectrum.eigenvector(float(tol))
    if scores is None:
        raise RefmvError(
            f"{links.store.name} is acyclic, so all its eigenvalues are 0 and it has no "
            "eigenvector ranking; use katz or pagerank"
        )
    return Ranking(links.outward(scores), spectrum.product.count)
