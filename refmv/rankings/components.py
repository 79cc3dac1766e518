"""A graph as its strongly connected components, for what products alone cannot settle."""

import numpy as np

from refmv.kernels.arrays import F64, I32, I64
from refmv.kernels.rankings import components as kernels
from refmv.model.direction import IN_LINKS
from refmv.runtime.resources import require_memory
from refmv.runtime.spool import Spool
from refmv.store.links import Links
from refmv.transforms.streams import tracked

_NODE_BYTES = 96


class Components:
    """`of` has each node's. No arc leads to a component with a lower number."""

    def __init__(self, links: Links) -> None:
        nodes, workspace = links.nodes, links.workspace
        require_memory(_NODE_BYTES * nodes, "finding components", "use a machine with more")
        indptr = np.zeros(nodes + 1, np.int64)
        columns, weights = (Spool(workspace, workspace.memory // 8) for _ in range(2))
        for chunk in tracked(links.rows(IN_LINKS), "Finding components", nodes):
            indptr[chunk.first + 1 :][: len(chunk)] = chunk.lengths()
            columns.write(chunk.columns())
            weights.write(b"" if chunk.weights is None else chunk.weights)
        self._rows = np.cumsum(indptr, out=indptr), columns.array(np.uint32)
        self._weights = weights.array(np.float64)
        self.of, self._members = np.full(nodes, -1, np.int32), np.empty(nodes, np.int32)
        work = np.zeros((5, nodes), np.int32)
        self.count = kernels.find_components(*self._rows, self.of, self._members, work)
        self.sizes = np.bincount(self.of)
        self._starts = np.append(0, self.sizes.cumsum())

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
