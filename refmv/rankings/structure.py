"""What a graph is like: its degrees, its components, and its distances from some nodes.

Weights are ignored. Arrays over the nodes are in the input's order.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I32, I64
from refmv.kernels.rankings.components import FROM_CORE, LEADS_ON, TO_CORE, renumber
from refmv.model.direction import OUT_LINKS
from refmv.rankings.components import NODE_BYTES, Components
from refmv.runtime.resources import require_memory
from refmv.store.adjacency import Runs
from refmv.store.links import Links


class Distribution(NamedTuple):
    values: I64
    """Those that occur, in rising order."""
    counts: I64

    @classmethod
    def of_counts(cls, counts: NDArray[Any]) -> "Distribution":
        return cls(values := np.flatnonzero(counts), counts[values].astype(np.int64))

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def least(self) -> int:
        return int(self.values[:1].sum())

    @property
    def greatest(self) -> int:
        return int(self.values.max(initial=0))


class Partition(NamedTuple):
    of: I32
    """Each node's component. They are numbered by falling size, ties by their lowest node."""
    sizes: Distribution

    @classmethod
    def by(cls, labels: I32) -> "Partition":
        """Overwrites the labels, which must be below their number."""
        at_least = np.zeros(len(labels) + 2, np.int32)
        renumber(labels, np.zeros(len(labels), np.int32), at_least)
        at_least[0] = at_least[1]
        return cls(labels, Distribution.of_counts(at_least[:-1] - at_least[1:]))


@dataclass(frozen=True)
class Description:
    arcs: int
    loops: int
    indegrees: Distribution
    outdegrees: Distribution
    strong: Partition
    weak: Partition
    bow_tie: dict[str, int]
    terminal: int
    """The nodes that link to no other."""
    trapped: int
    """The nodes of strong components that no arc leaves, dangling ones included."""

    def summary(self) -> dict[str, Any]:
        return {
            "nodes": len(self.strong.of),
            "arcs": self.arcs,
            "loops": self.loops,
            "dangling": int(self.outdegrees.counts[self.outdegrees.values == 0].sum()),
            "max_indegree": self.indegrees.greatest,
            "max_outdegree": self.outdegrees.greatest,
            "strong_components": self.strong.sizes.total,
            "largest_strong_component": self.strong.sizes.greatest,
            "weak_components": self.weak.sizes.total,
            "largest_weak_component": self.weak.sizes.greatest,
            "bow_tie": self.bow_tie,
        }


def describe(links: Links) -> Description:
    parts = Components(links, weights=False)
    indegrees = Distribution.of_counts(np.bincount(np.diff(parts.indptr)))
    outdegrees = Distribution.of_counts(np.bincount(links.degrees(weights=False)))
    strong = Partition.by(links.outward(parts.of.copy()))
    core = int(links.outward(parts.of)[strong.of.argmin()]) if links.nodes else None
    weak, flags, loops = parts.relate(core)
    del parts
    weak, flags = links.outward(weak), links.outward(flags)
    sides = {"core": FROM_CORE | TO_CORE, "in": TO_CORE, "out": FROM_CORE, "other": 0}
    bow_tie = {key: _count(flags & sides["core"] == side) for key, side in sides.items()}
    trapped = flags & LEADS_ON == 0
    alone = strong.of >= strong.sizes.counts[strong.sizes.values > 1].sum()
    ends = _count(trapped & alone), _count(trapped)
    return Description(
        links.arcs, loops, indegrees, outdegrees, strong, Partition.by(weak), bow_tie, *ends
    )


def components(links: Links, weak: bool) -> Partition:
    parts = Components(links, weights=False)
    return Partition.by(links.outward(parts.relate()[0] if weak else parts.of))


def distances(links: Links, sources: I64) -> I64:
    """The out-links are listed once for a store."""
    require_memory(NODE_BYTES * links.nodes, "finding distances", "use a machine with more")
    rows = links.derived(("runs", links.stored(OUT_LINKS)), lambda: Runs.of(links, OUT_LINKS))
    seeds = sources if links.store.places is None else links.store.places[sources]
    left = rows.spread(seeds.astype(np.uint32), np.full(len(seeds), links.nodes))
    left[left == 0] = links.nodes + 1
    return links.outward(np.subtract(links.nodes, left, out=left))


def _count(chosen: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(chosen))
