"""The number of each node's links or, with weights, their sum."""

import numpy as np

from refmv.model.direction import IN_LINKS, OUT_LINKS, Direction
from refmv.rankings.results import Ranking
from refmv.runtime.errors import RefmvError
from refmv.store.links import Links


def indegree(links: Links) -> Ranking:
    return _degrees(links, IN_LINKS)


def outdegree(links: Links) -> Ranking:
    return _degrees(links, OUT_LINKS)


def _degrees(links: Links, direction: Direction) -> Ranking:
    links.require_rankable()
    degrees = links.degrees(direction) if links.nodes else np.empty(0)
    if links.weighted and not np.isfinite(degrees).all():
        raise RefmvError(f"{links.store.name}: a node's weights add up to infinity; rescale them")
    return Ranking(links.outward(degrees.astype(np.float64)), 0)
