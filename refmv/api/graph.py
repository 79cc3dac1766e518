"""A graph as Python users hold it."""

import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.api.opening import Opened
from refmv.api.products import Products
from refmv.kernels.arrays import U8, read_only
from refmv.model.direction import IN_LINKS, OUT_LINKS, Direction
from refmv.model.index import IndexedNames
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.rankings.nodes import Nodes, as_array
from refmv.rankings.results import ids_at
from refmv.readers.formats import is_store
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import RefmvError, VectorError, as_refmv_errors
from refmv.runtime.files import check_output
from refmv.runtime.lazy import lazy
from refmv.runtime.resources import return_freed_memory
from refmv.runtime.workspace import Workspace
from refmv.store.choice import Plan
from refmv.store.conversion import convert, copy_store, copy_with_labels
from refmv.store.links import Links
from refmv.store.store import checked, read_store
from refmv.transforms.selecting import subgraph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Node = int | str | tuple[Any, ...]
Sources = Node | os.PathLike[str] | Iterable[Node | os.PathLike[str]]

_WORTH_RETURNING = 1 << 22  # bytes of vectors to come


class Graph:
    """A matrix A in which A[u, v] is 1, or the arc's weight, when u links to v.

    `g @ x` and `x @ g` take vectors or 2-D arrays. A graph never changes, and threads may share it.
    """

    __module__ = "refmv"
    __array_ufunc__ = None  # makes NumPy leave `x @ g` to this class
    dtype = np.dtype(np.float64)
    """The type of a product with any real vector."""

    def __init__(
        self, _held: Links | Opened, _inputs: list[Path], _labels: IndexedNames | None = None
    ) -> None:
        """It holds `Opened` until it is first used, and from then on `Links`."""
        self._held, self._inputs, self._workspace = _held, _inputs, _held.workspace
        known = _held.source if isinstance(_held, Opened) else _held.store
        how = Reading(), self._workspace
        self._nodes = Nodes(known.nodes, known.ids, _labels or known.labels, how)

    @property
    def _labels(self) -> IndexedNames | None:
        return self._nodes.labels

    @property
    def _links(self) -> Links:
        return links_of(self, "")

    @property
    def _stored(self) -> Links | None:
        """The store that it came from or has been prepared as, if any."""
        return self._held.stored if isinstance(self._held, Opened) else self._held

    @lazy
    def _products(self) -> Products:
        return Products(self._links)

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the store and the labels travel: no path, buffer or anything derived."""
        links = self._links
        labels = None if self._labels is links.store.labels else self._labels
        return _unpickled, (links.store.data, self._workspace.threads, links.is_reversed, labels)

    def __copy__(self) -> "Graph":
        return self._holding(self._held)

    def _holding(self, held: Links | Opened) -> "Graph":
        other = Graph(held, self._inputs)
        other._nodes = self._nodes
        return other

    @property
    def shape(self) -> tuple[int, int]:
        """(n, n) for n nodes, or the shape of a rectangular matrix."""
        held = self._held
        shape = held.source.shape if isinstance(held, Opened) else held.shape
        return shape or (self._nodes.count, self._nodes.count)

    @property
    def nnz(self) -> int:
        """The number of arcs."""
        return self._links.arcs

    @property
    def ids(self) -> NDArray[Any] | None:
        """Each node's id or name, in the order of vectors and scores. None if it is rectangular."""
        ids, (height, width) = self._nodes.ids, self.shape
        return None if height != width else np.arange(height) if ids is None else as_array(ids)

    @property
    def labels(self) -> NDArray[Any] | None:
        """Each node's label, in the order of `ids`, or None. It is built anew on each use."""
        return as_array(self._labels.take(np.arange(self._nodes.count))) if self._labels else None

    def successors(self, node: Node) -> NDArray[Any]:
        """The ids of the nodes that this id or label links to, in the order of `ids`."""
        return self._neighbours(node, OUT_LINKS)

    def predecessors(self, node: Node) -> NDArray[Any]:
        """The ids of the nodes that link to it, likewise."""
        return self._neighbours(node, IN_LINKS)

    def _neighbours(self, node: Node, direction: Direction) -> NDArray[Any]:
        from refmv.api import neighbours

        position = self._side(direction is IN_LINKS).position(node)
        with as_refmv_errors():
            found = neighbours.in_store(self._links, np.array([position]), direction)
        return as_array(ids_at(self._nodes.ids, np.sort(found.positions)))

    def _side(self, axis: int) -> Nodes:
        """The rows or the columns, which differ only in a rectangle."""
        nodes, count = self._nodes, self.shape[axis]
        return nodes if count == nodes.count else Nodes(count, nodes.ids, nodes.labels, nodes.how)

    @property
    def T(self) -> "Graph":
        """The graph with every arc reversed. It shares this one's memory."""
        return self._holding(self._held.reversed())

    def subgraph(self, nodes: Sources) -> "Graph":
        """These nodes and the arcs among them. They keep their order, ids and labels."""
        with as_refmv_errors():
            source = subgraph(source_of(self, ""), self._nodes.find(nodes)[1], self._workspace)
            links = Opened(source, MethodRequest(), self._workspace).links()
        return Graph(links, self._inputs, source.labels)

    def save(self, path: str | os.PathLike[str], force: bool = True) -> None:
        """Write a store, which `load` opens at once. An existing file is replaced atomically."""
        held, path, inputs, workspace = self._held, Path(path), self._inputs, self._workspace
        with as_refmv_errors():
            others = [file for file in inputs if not is_store(file)]
            check_output(path, others, force, store=True)  # a store may replace itself
            if isinstance(held, Opened):
                return held.convert(path, force, inputs)
            store = held.store
            if not held.is_reversed and self._labels and self._labels is not store.labels:
                return copy_with_labels(store, self._labels, path, workspace, inputs)
            if not held.is_reversed:
                return copy_store(store, path, force, inputs)
            method = MethodRequest().method if store.method.name == "file" else store.method
            source = replace(held.in_store_order(), ids=store.ids, labels=self._labels)
            plan = Plan(source, method, store.places, len(store.matrices) > 1)
            convert(plan, path, force, workspace, inputs)

    def export(self, path: str | os.PathLike[str], format: str) -> None:
        """Write it as `refmv export` does. For "bv", `path` is the basename."""
        from refmv.writers.export import export, rows_wanted

        with as_refmv_errors():
            source = source_of(self, "", rows_wanted(Path(path), format))
            export(source, Path(path), format, self._inputs, self._workspace)

    def to_scipy(self) -> "csr_array":
        """The matrix in SciPy's CSR form, with float64 ones or weights."""
        from refmv.writers.matrices import scipy_matrix

        with as_refmv_errors():
            return scipy_matrix(self._links.source(OUT_LINKS), self._workspace)

    def __matmul__(self, x: ArrayLike) -> NDArray[Any]:
        return self._product(OUT_LINKS, x)

    def __rmatmul__(self, x: ArrayLike) -> NDArray[Any]:
        return self._product(IN_LINKS, x, axis=-1)

    def matvec(self, x: ArrayLike, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """A·x for x of shape (n,) or (n, k). `out`, of float64 or float32, receives the result."""
        return self._multiply(OUT_LINKS, x, out)

    def rmatvec(self, x: ArrayLike, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """Aᵀ·x, likewise."""
        return self._multiply(IN_LINKS, x, out)

    def _multiply(self, direction: Direction, x: Any, out: NDArray[Any] | None) -> NDArray[Any]:
        """SciPy's `LinearOperator` calls this too, and from 1.18 with batches of shape (..., n)."""
        side = self._side(direction is OUT_LINKS)
        if out is None and isinstance(x, np.ndarray) and x.ndim > 1 and x.shape[-1] == side.count:
            if x.ndim > 2 or len(x) != side.count:
                rows = self._product(direction, x.reshape(-1, side.count), axis=-1)
                return rows.reshape(*x.shape[:-1], rows.shape[-1])
            if side.count > 1 and _scipy_passes_batches():
                raise VectorError("a square x may hold its vectors in rows or columns; use @")
        return self._product(direction, x, out)

    def _product(
        self, direction: Direction, x: Any, out: NDArray[Any] | None = None, axis: int = 0
    ) -> NDArray[Any]:
        x = x if axis else self._side(direction is OUT_LINKS).aligned(x, "x")
        product = self._products.multiply(direction, x, out, axis)
        self._links.store.check_unchanged()
        return product

    def reach(self, bits: ArrayLike, left: bool = False) -> NDArray[np.uint64]:
        """The Boolean product, for uint64 of shape (n,) or (n, k). Weights are ignored.

        Each node gets the OR of its successors' rows or, if `left`, of its predecessors'.
        """
        from refmv.api.reach import reach

        bits = self._side(not left).aligned(bits, "bits")
        return reach(self._links, IN_LINKS if left else OUT_LINKS, bits)

    def __array__(self, *_: object, **__: object) -> NDArray[Any]:
        raise TypeError(
            "a graph is not a dense array; use g.rmatvec(x) for a pandas x @ g, "
            "scipy.sparse.linalg.aslinearoperator(g) for SciPy's solvers, or g.to_scipy()"
        )

    def __repr__(self) -> str:
        held, (height, width) = self._held, self.shape
        parts = [f"{height:,} nodes" if height == width else f"{height:,} by {width:,}"]
        parts[0] += " with labels" * (self._labels is not None)
        if isinstance(held, Links):
            parts += [f"{held.arcs:,} {'weighted ' * held.weighted}arcs", str(held.store.method)]
        return f"<refmv.Graph: {', '.join(parts)}>"


def _scipy_passes_batches() -> bool:
    loaded = "scipy.sparse.linalg" in sys.modules
    return loaded and np.lib.NumpyVersion(sys.modules["scipy"].__version__) >= "1.18.0"


def _unpickled(data: U8, threads: int, is_reversed: bool, labels: IndexedNames | None) -> Graph:
    data = data.copy() if data.ctypes.data % 8 else data  # its sections are read as wider numbers
    workspace = Workspace.create(threads=threads)
    links = Links(checked(read_store("the graph", read_only(data)), workspace.threads), workspace)
    return Graph(links.reversed() if is_reversed else links, [], labels)


def require_graph(g: object, function: str) -> Graph:
    if not isinstance(g, Graph):
        raise RefmvError(
            f"{function} takes a graph, not a {type(g).__name__}; make one with refmv.load, "
            "from_scipy, from_edges or from_graph"
        )
    return g


def links_of(
    g: object, function: str, node_bytes: int = 0, iters: int | None = None, sliced: bool = False
) -> Links:
    """Prepared, if it is not yet, for the work that `Opened.links` is told of."""
    g = require_graph(g, function)
    held = g._held
    if isinstance(held, Opened):
        with as_refmv_errors():
            g._held = held = held.links(iters, node_bytes, sliced)  # frees a text graph's arcs
        if node_bytes * held.nodes > _WORTH_RETURNING:
            return_freed_memory()
    return held


def source_of(g: object, function: str, direction: Direction = IN_LINKS) -> Source:
    """As it is now, in the input's order. `direction` is the one wanted of a store with both."""
    g = require_graph(g, function)
    held = g._held.stored or g._held.source if isinstance(g._held, Opened) else g._held
    return replace(held.source(direction) if isinstance(held, Links) else held, labels=g._labels)
