"""Harmonic centrality: for each node v, the sum of 1/d(u, v) over the other nodes u.

Nodes at distance 1 are counted. The rest comes from breadth-first searches, hundreds at once with
a bit each: from every node with out-links, or from one in each of `samples` equal ranges of them.
Sums are integers, so the number of searches that run together changes no bit.
"""

import numpy as np

from refmv.kernels.arrays import I64, aligned_zeros
from refmv.kernels.lanes import LANES
from refmv.model.direction import IN_LINKS
from refmv.rankings.measures import SAMPLES, require_room
from refmv.rankings.results import Ranking
from refmv.runtime.progress import note, task
from refmv.runtime.resources import available_memory
from refmv.store.links import Links
from refmv.store.reach import ListedRows

_SEED = 0
_WIDE_BYTES = 16 * LANES + 13  # for each node


def harmonic(links: Links, samples: int = SAMPLES) -> Ranking:
    """`iterations` counts the levels of the deepest search."""
    links.require_rankable(weights=False)
    require_room("harmonic", links.nodes)
    if links.arcs == 0:
        return Ranking(np.zeros(links.nodes), 0)
    linking = np.flatnonzero(links.outward(links.degrees(weights=False)))  # the rest reach nothing
    nodes, samples = len(linking), min(int(samples), len(linking))
    rows, places = ListedRows(links, IN_LINKS), links.store.places
    if samples < nodes:
        note(f"estimating harmonic centrality from {samples:,} of the {nodes:,} nodes with links")
        linking = _by_distance_to_hub(links, rows, linking)
    sources = linking[sampled(nodes, samples)]
    del linking
    unit = 1 << 63 - samples.bit_length()
    sources = sources if places is None else places[sources].astype(np.int64)
    sums, levels = _search(links, rows, sources, unit)
    scores = sums * (nodes / samples / unit)
    del sums
    scores += rows.others
    return Ranking(links.outward(scores), levels)


def _by_distance_to_hub(links: Links, rows: ListedRows, nodes: I64) -> I64:
    """Neighbours in this order add about as much to a score, so one stands well for its range."""
    hub, places = int(links.outward(rows.others).argmax()), links.store.places
    steps = links.outward(rows.steps_to(hub if places is None else int(places[hub])))
    return nodes[steps[nodes].argsort(kind="stable")]


def sampled(nodes: int, samples: int) -> I64:
    """A node on the border of two ranges is shared by them, so all are equally likely."""
    draws = np.random.PCG64(_SEED).random_raw(samples) % np.uint64(nodes)  # stable across NumPys
    return (np.arange(samples) * nodes + draws.astype(np.int64)) // samples


def _search(links: Links, rows: ListedRows, sources: I64, unit: int) -> tuple[I64, int]:
    """The sum of unit/d over the sources at each distance d above 1, and the greatest distance."""
    nodes = links.nodes
    room = min(3 * links.workspace.memory // 4, available_memory())
    width = LANES if len(sources) > 64 and _WIDE_BYTES * nodes <= room else 1
    bits, out = (aligned_zeros(nodes * width).view(np.uint64).reshape(-1, width) for _ in range(2))
    sums, deepest = np.zeros(nodes, np.int64), 0
    with task("Searching", len(sources)) as advance:
        for start in range(0, len(sources), 64 * width):
            own = sources[start : start + 64 * width]
            if start:
                bits.fill(0)
                out.fill(0)
            deepest = max(deepest, *rows.levels(own, bits, out, unit, sums))
            advance(len(own))
    return sums, deepest
