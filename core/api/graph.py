"""A graph as Python users hold it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.api.products import Products
from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.model.ids import Names
from refmv.model.labels import Labels
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import RefmvError, as_refmv_errors
from refmv.runtime.files import check_output
from refmv.store.choice import Plan
from refmv.store.conversion import convert, copy_store
from refmv.store.links import Links
from refmv.writers.matrices import scipy_matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Graph:
    """A matrix A in which A[u, v] is 1, or the arc's weight, when u links to v.

    `g @ x` and `x @ g` take vectors or 2-D arrays. A graph never changes, and threads may share it.
    """

    __module__ = "refmv"
    __array_ufunc__ = None  # makes NumPy leave `x @ g` to this class

    def __init__(self, _links: Links, _inputs: list[Path], _labels: Labels | None = None) -> None:
        self._links, self._inputs, self._labels = _links, _inputs, _labels
        self._products = Products(_links)

    @property
    def shape(self) -> tuple[int, int]:
        """(n, n) for n nodes, or the shape of a rectangular matrix."""
        return self._links.shape

    @property
    def nnz(self) -> int:
        """The number of arcs."""
        return self._links.arcs

    @property
    def dtype(self) -> np.dtype[np.float64]:
        """float64, the type of a product with any real vector."""
        return np.dtype(np.float64)

    @property
    def ids(self) -> NDArray[Any] | None:
        """Each node's id or name, in the order of vectors and scores. None if it is rectangular."""
        ids = self._links.store.ids
        if self.shape[0] != self.shape[1]:
            return None
        if isinstance(ids, Names):
            return np.array(ids.tolist(), np.dtypes.StringDType())
        return np.arange(self._links.nodes) if ids is None else ids

    @property
    def T(self) -> "Graph":
        """The graph with every arc reversed. It shares this one's memory."""
        return Graph(self._links.reversed(), self._inputs, self._labels)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a store, which `load` opens at once. An existing file is replaced atomically."""
        links, store = self._links, self._links.store
        with as_refmv_errors():
            check_output(Path(path), self._inputs, replace=True)
            if not links.is_reversed:
                return copy_store(store, Path(path), True)
            method = MethodRequest().method if store.method.name == "file" else store.method
            source = replace(links.in_store_order(), ids=store.ids, labels=self._labels)
            plan = Plan(source, method, store.places, len(store.matrices) > 1)
            convert(plan, Path(path), True, links.workspace)

    def to_scipy(self) -> "csr_array":
        """The matrix in SciPy's CSR form, with float64 ones or weights."""
        with as_refmv_errors():
            return scipy_matrix(self._links.source(OUT_LINKS), self._links.workspace)

    def __matmul__(self, x: ArrayLike) -> NDArray[Any]:
        return self._products.multiply(OUT_LINKS, x)

    def __rmatmul__(self, x: ArrayLike) -> NDArray[Any]:
        return self._products.multiply(IN_LINKS, x, axis=-1)

    def matvec(self, x: ArrayLike, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """A·x for x of shape (n,) or (n, k). `out`, of float64 or float32, receives the result."""
        return self._products.multiply(OUT_LINKS, x, out)

    def rmatvec(self, x: ArrayLike, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """Aᵀ·x, likewise."""
        return self._products.multiply(IN_LINKS, x, out)

    def __array__(self, *_: object, **__: object) -> NDArray[Any]:
        raise TypeError(
            "a graph is not a dense array; give SciPy's solvers "
            "scipy.sparse.linalg.aslinearoperator(g), or use g.to_scipy()"
        )

    def __repr__(self) -> str:
        height, width = self.shape
        size = f"{height:,} nodes" if height == width else f"{height:,} by {width:,}"
        arcs = f"{self.nnz:,} {'weighted ' * self._links.weighted}arcs"
        return f"<refmv.Graph: {size}, {arcs}, {self._links.store.method}>"


def links_of(g: object, function: str) -> Links:
    if not isinstance(g, Graph):
        raise RefmvError(
            f"{function} takes a graph, not a {type(g).__name__}; make one with refmv.load, "
            "from_scipy, from_edges or from_graph"
        )
    return g._links
