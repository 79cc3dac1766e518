"""What a graph is like, apart from any ranking. Weights are ignored."""

from collections.abc import Iterator
from contextlib import contextmanager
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
    with _square(g, "describe") as links:
        return structure.describe(links)


def components(g: Graph, weak: bool = False) -> I64:
    """Each node's strong or weak component, from 0 by falling size, ties by their lowest node."""
    with _square(g, "components") as links:
        return structure.components(links, weak).of.astype(np.int64)


def distances(g: Graph, source: Sources) -> I64:
    """The links from the nearest source to each node, or -1 where there is no path."""
    with as_refmv_errors():
        positions = require_graph(g, "distances")._nodes.find(source)[1]
    if not len(positions):
        raise OptionError(f"{option('source')} names no node; give at least one")
    with _square(g, "distances") as links:
        return structure.distances(links, positions)


@contextmanager
def _square(g: Graph, function: str) -> Iterator[Links]:
    links = links_of(g, function, NODE_BYTES, iters=1)
    if (shape := links.shape)[0] != shape[1]:
        raise RefmvError(
            f"{links.store.name} is {shape[0]:,} by {shape[1]:,}, and {function} needs a square "
            "matrix; give its rows and columns the same nodes"
        )
    with as_refmv_errors():
        yield links
    links.store.check_unchanged()
