"""What a graph is like, apart from any ranking. Weights are ignored."""

from typing import Any

import numpy as np

from refmv.api.graph import Graph, Sources, links_of, require_graph
from refmv.kernels.arrays import I64
from refmv.rankings import structure
from refmv.rankings.components import NODE_BYTES
from refmv.runtime.errors import OptionError, RefmvError, as_refmv_errors
from refmv.runtime.spelling import option
from refmv.store.links import Links


def describe(g: Graph) -> dict[str, Any]:
    """The counts of nodes, arcs, loops and components, the greatest degrees, and the bow tie."""
    return description_of(g).summary()


def description_of(g: Graph) -> structure.Description:
    with as_refmv_errors():
        found = structure.describe(links := _square(g, "describe"))
        links.store.check_unchanged()
    return found


def components(g: Graph, weak: bool = False) -> I64:
    """Each node's strong or weak component, from 0 by falling size, ties by their lowest node."""
    with as_refmv_errors():
        found = structure.components(links := _square(g, "components"), weak)
        links.store.check_unchanged()
    return found.of.astype(np.int64)


def distances(g: Graph, source: Sources) -> I64:
    """The links from the nearest source to each node, or -1 where there is no path."""
    with as_refmv_errors():
        positions = require_graph(g, "distances")._nodes.find(source)[1]
        if not len(positions):
            raise OptionError(f"{option('source')} names no node; give at least one")
        found = structure.distances(links := _square(g, "distances"), positions)
        links.store.check_unchanged()
    return found


def _square(g: Graph, function: str) -> Links:
    links = links_of(g, function, NODE_BYTES, iters=1)
    if (shape := links.shape)[0] != shape[1]:
        raise RefmvError(
            f"{links.store.name} is {shape[0]:,} by {shape[1]:,}, and {function} needs a square "
            "matrix; give its rows and columns the same nodes"
        )
    return links
