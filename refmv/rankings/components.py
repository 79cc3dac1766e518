"""A graph as its strongly connected components, for what products alone cannot settle."""

import numpy as np

from refmv.kernels.arrays import F64, I32, I64, U8
from refmv.kernels.rankings import components as kernels
from refmv.model.direction import IN_LINKS
from refmv.runtime.lazy import lazy
from refmv.runtime.progress import task
from refmv.runtime.resources import require_memory
from refmv.store.adjacency import Columns
from refmv.store.links import Links

NODE_BYTES = 40


class Components:
    """`of` has each node's, in the store's order. No arc leads to one with a lower number."""

    def __init__(self, links: Links, weights: bool = True) -> None:
        nodes = links.nodes
        require_memory(NODE_BYTES * nodes, "finding components", "use a machine with more")
        self.indptr, columns, self._weights = Columns.of(links, IN_LINKS, weights)
        self._rows = self.indptr, columns
        low, self._members = np.zeros(nodes, np.uint32), np.empty(nodes, np.int32)
        with task("Finding components", None):
            stack = np.empty((3, nodes), np.uint32)
            self.count = kernels.find_components(*self._rows, low, self._members, stack)
        self.of: I32 = np.invert(low, out=low).view(np.int32)

    @lazy
    def sizes(self) -> I64:
        return np.bincount(self.of)

    @lazy
    def _starts(self) -> I64:
        return np.append(0, self.sizes.cumsum())

    def relate(self, core: int | None = None) -> tuple[I32, U8, int]:
        """For each node a label of its weak component, and the kernel's flags; and the loops."""
        weak, flags = np.arange(self.count, dtype=np.int32), np.zeros(self.count, np.uint8)
        if core is not None:
            flags[core] = kernels.FROM_CORE | kernels.TO_CORE
        loops = kernels.relate(*self._rows, self.of, self._members, weak, flags)
        return weak[self.of], flags[self.of], loops

    def inside(self, x: F64, out: F64) -> None:
        """x·A, by only the arcs that lie on a cycle."""
        kernels.multiply(*self._rows, self._weights, self.of, True, x, out)

    def between(self, x: F64, out: F64) -> None:
        """x·A, by only the other arcs."""
        kernels.multiply(*self._rows, self._weights, self.of, False, x, out)

    def resolve(self, alpha: float, b: F64, x: F64) -> bool:
        """Solve x = alpha·inside(x) + b, if a few sweeps can."""
        return kernels.resolve(*self._rows, self._weights, self.of, self._members, alpha, b, x)

    def levels(self, marked: I64) -> I32:
        """For each component, the most marked ones on any path that ends in it."""
        mask, levels = np.zeros(self.count, np.uint8), np.zeros(self.count, np.int32)
        mask[marked] = 1
        kernels.find_levels(*self._rows, self.of, self._members, mask, levels)
        return levels

    def substitute(
        self, chosen: I64, alpha: float, constant: float, x: F64, most: float = np.inf
    ) -> float:
        """Solve x = alpha·x·A + constant on these components, which ascend and start as 0.

        Gives the factor by which all of x was scaled down, to keep it from overflowing; or 0, as
        soon as a score exceeds `most`.
        """
        graph = *self._rows, self._weights, self._members, self._starts
        return kernels.substitute(*graph, chosen, float(alpha), float(constant), x, float(most))
