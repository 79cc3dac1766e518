"""A graph as Python users hold it."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.api import neighbours
from refmv.api.products import Products
from refmv.kernels.arrays import I64, U8, read_only
from refmv.model.direction import IN_LINKS, OUT_LINKS, Direction
from refmv.model.ids import Names
from refmv.model.index import NAMES_AT_ONCE, IndexedNames
from refmv.rankings.results import ids_at
from refmv.readers.nodes import Finder
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import RefmvError, as_refmv_errors
from refmv.runtime.files import check_output
from refmv.runtime.workspace import Workspace
from refmv.store.choice import Plan
from refmv.store.conversion import convert, copy_store, copy_with_labels
from refmv.store.links import Links
from refmv.store.store import checked, read_store
from refmv.writers.matrices import scipy_matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NOT_DENSE = (
    "a graph is not a dense array; give SciPy's solvers "
    "scipy.sparse.linalg.aslinearoperator(g), or use g.to_scipy()"
)


class Graph:
    """A matrix A in which A[u, v] is 1, or the arc's weight, when u links to v.

    `g @ x` and `x @ g` take vectors or 2-D arrays. A graph never changes, and threads may share it.
    """

    __module__ = "refmv"
    __array_ufunc__ = None  # makes NumPy leave `x @ g` to this class

    def __init__(
        self, _links: Links, _inputs: list[Path], _labels: IndexedNames | None = None
    ) -> None:
        self._links, self._inputs, self._labels = _links, _inputs, _labels or _links.store.labels
        self._products = Products(_links)

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the store travels: buffers, threads and whatever was derived are made anew."""
        links, store = self._links, self._links.store
        labels = None if self._labels is store.labels else self._labels
        made_of = store.name, store.data, links.workspace, links.is_reversed
        return _unpickled, (*made_of, self._inputs, labels)

    def __copy__(self) -> "Graph":
        return Graph(self._links, self._inputs, self._labels)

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
        # SciPy's expm_multiply asks for it just before it would make a dense n by n identity.
        if sys._getframe(1).f_code.co_name == "_ident_like":
            raise TypeError(_NOT_DENSE)
        return np.dtype(np.float64)

    @property
    def ids(self) -> NDArray[Any] | None:
        """Each node's id or name, in the order of vectors and scores. None if it is rectangular."""
        ids = self._links.store.ids
        if self.shape[0] != self.shape[1]:
            return None
        if isinstance(ids, Names):
            return _strings(ids)
        return np.arange(self._links.nodes) if ids is None else ids

    @property
    def labels(self) -> NDArray[Any] | None:
        """Each node's label, in the order of `ids`, or None. It is built anew on each use."""
        return None if self._labels is None else _strings(self._labels.names)

    def successors(self, node: int | str) -> NDArray[Any]:
        """The ids of the nodes that this id or label links to, in the order of `ids`."""
        return self._neighbours(node, OUT_LINKS)

    def predecessors(self, node: int | str) -> NDArray[Any]:
        """The ids of the nodes that link to it, likewise."""
        return self._neighbours(node, IN_LINKS)

    def _neighbours(self, node: int | str, direction: Direction) -> NDArray[Any]:
        [position] = self._finder(direction).find_values([node]).tolist()
        with as_refmv_errors():
            return self._ids_at(neighbours.in_store(self._links, position, direction).positions)

    def _finder(self, direction: Direction = OUT_LINKS) -> Finder:
        """Kept, with any index that it builds. Only in a rectangle does the direction matter."""
        known = self.shape[direction is IN_LINKS], self._links.store.ids, self._labels
        found: Finder = self._links.derived(("finder", *known[::2]), lambda: Finder(*known))
        return found

    def _ids_at(self, positions: I64) -> NDArray[Any]:
        ids = ids_at(self._links.store.ids, positions)
        return _strings(ids) if isinstance(ids, Names) else ids

    @property
    def T(self) -> "Graph":
        """The graph with every arc reversed. It shares this one's memory."""
        return Graph(self._links.reversed(), self._inputs, self._labels)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a store, which `load` opens at once. An existing file is replaced atomically."""
        links, store = self._links, self._links.store
        with as_refmv_errors():
            check_output(Path(path), self._inputs, replace=True)
            if not links.is_reversed and self._labels and self._labels is not store.labels:
                return copy_with_labels(store, self._labels, Path(path), links.workspace)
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

    def reach(self, bits: ArrayLike, left: bool = False) -> NDArray[np.uint64]:
        """The Boolean product, for uint64 of shape (n,) or (n, k). Weights are ignored.

        Each node gets the OR of its successors' rows or, if `left`, of its predecessors'.
        """
        from refmv.api.reach import reach

        return reach(self._links, IN_LINKS if left else OUT_LINKS, bits)

    def __array__(self, *_: object, **__: object) -> NDArray[Any]:
        raise TypeError(_NOT_DENSE)

    def __repr__(self) -> str:
        height, width = self.shape
        size = f"{height:,} nodes" if height == width else f"{height:,} by {width:,}"
        arcs = f"{self.nnz:,} {'weighted ' * self._links.weighted}arcs"
        return f"<refmv.Graph: {size}, {arcs}, {self._links.store.method}>"


def _unpickled(name: str, data: U8, workspace: Workspace, is_reversed: bool, *rest: Any) -> Graph:
    data = data.copy() if data.ctypes.data % 8 else data  # its sections are read as wider numbers
    with as_refmv_errors():
        links = Links(checked(read_store(name, read_only(data)), workspace.threads), workspace)
    return Graph(links.reversed() if is_reversed else links, *rest)


def _strings(names: Names) -> NDArray[Any]:
    strings = np.empty(len(names), np.dtypes.StringDType())
    for at in range(0, len(names), NAMES_AT_ONCE):
        strings[at : at + NAMES_AT_ONCE] = names.slice(at, at + NAMES_AT_ONCE).tolist()
    return strings


def links_of(g: object, function: str) -> Links:
    if not isinstance(g, Graph):
        raise RefmvError(
            f"{function} takes a graph, not a {type(g).__name__}; make one with refmv.load, "
            "from_scipy, from_edges or from_graph"
        )
    return g._links
