"""The Python interface: graphs as linear operators, and their PageRank."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.model.ids import Names
from refmv.model.options import Dangling, MethodName, MethodRequest, Reader
from refmv.model.reading import Reading
from refmv.operators.engine import Engine
from refmv.operators.products import multiply
from refmv.rankings.pagerank import PageRankResult, Settings, normalised, solve
from refmv.readers.formats import STORE, locate
from refmv.readers.matrices import scipy_matrix, scipy_source
from refmv.runtime.errors import RefmvError, VectorError, as_refmv_errors
from refmv.runtime.files import check_output
from refmv.runtime.resources import require_memory
from refmv.runtime.threads import allowed_cpus, thread_count
from refmv.runtime.workspace import Workspace
from refmv.store.conversion import convert, copy_store, prepare, prepare_if_needed
from refmv.store.inputs import open_source, store_source
from refmv.store.store import Store

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Graph:
    """A square 0/1 matrix A, with A[u, v] = 1 when u links to v. `load` and `from_scipy` make one.

    `g @ x` and `x @ g` take vectors or 2-D arrays. A graph never changes, and threads may share it.
    """

    __module__ = "refmv"
    __array_ufunc__ = None  # makes NumPy leave `x @ g` to this class

    def __init__(self, _store: Store, _inputs: list[Path], _flipped: bool = False) -> None:
        self._store, self._inputs, self._flipped = _store, _inputs, _flipped

    @property
    def shape(self) -> tuple[int, int]:
        """(n, n) for n nodes."""
        return self._store.nodes, self._store.nodes

    @property
    def nnz(self) -> int:
        """The number of arcs."""
        return self._store.arcs

    @property
    def dtype(self) -> np.dtype[np.float64]:
        """float64, the type of a product with any real vector."""
        return np.dtype(np.float64)

    @property
    def ids(self) -> NDArray[Any]:
        """Each node's integer id or name, in the order of vectors and scores."""
        ids = self._store.ids
        if isinstance(ids, Names):
            return np.array(ids.tolist(), np.dtypes.StringDType())
        return np.arange(self._store.nodes) if ids is None else ids

    @property
    def T(self) -> "Graph":
        """The graph with every arc reversed. It shares this one's memory."""
        return Graph(self._store, self._inputs, not self._flipped)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a store, which `load` opens at once. An existing file is replaced atomically."""
        with as_refmv_errors():
            check_output(Path(path), self._inputs, replace=True)
            if self._flipped:
                workspace = Workspace.create()
                source = store_source(self._store, workspace.threads, flipped=True)
                method = self._store.method
                method = MethodRequest().resolve() if method.name == "file" else method
                convert(source, method, Path(path), True, workspace)
            else:
                copy_store(self._store, Path(path), True)

    def to_scipy(self) -> "csr_array":
        """The matrix in SciPy's CSR form, with float64 ones."""
        with as_refmv_errors():
            workspace = Workspace.create()
            source = store_source(self._store, workspace.threads, self._flipped)
            return scipy_matrix(source.rows(False, workspace), source.nodes, self.nnz)

    def __matmul__(self, x: ArrayLike) -> NDArray[Any]:
        return self._product(x, left=False, axis=0)

    def __rmatmul__(self, x: ArrayLike) -> NDArray[Any]:
        return self._product(x, left=True, axis=-1)

    def matvec(self, x: ArrayLike) -> NDArray[Any]:
        """A·x, under the name that SciPy's `aslinearoperator` looks for."""
        return self @ x

    def rmatvec(self, x: ArrayLike) -> NDArray[Any]:
        """Aᵀ·x, under the name that SciPy's `aslinearoperator` looks for."""
        return self.T @ x

    def __repr__(self) -> str:
        return f"<refmv.Graph: {self.shape[0]:,} nodes, {self.nnz:,} arcs, {self._store.method}>"

    def _engine(self, left: bool, threads: int) -> Engine:
        store = self._store
        return Engine(
            store.tiles, store.degrees, store.in_links == (left != self._flipped), threads
        )

    def _product(self, x: ArrayLike, left: bool, axis: int) -> NDArray[Any]:
        nodes = self._store.nodes
        try:
            x = np.asarray(x)
        except ValueError as error:
            raise VectorError("a graph multiplies rectangular arrays of numbers") from error
        if x.dtype.kind not in "biufc":
            raise VectorError(f"a graph multiplies dense arrays of numbers, not of {x.dtype}")
        if x.ndim not in (1, 2) or x.shape[axis] != nodes:
            raise VectorError(f"cannot multiply shape {x.shape} by a graph of {nodes:,} nodes")
        engine = self._engine(left, allowed_cpus())
        if x.ndim == 1:
            return multiply(engine, x)
        vectors = x if left else x.T
        result = np.empty(vectors.shape, np.complex128 if x.dtype.kind == "c" else np.float64)
        for index, vector in enumerate(vectors):
            result[index] = multiply(engine, vector)
        return result if left else result.T


def load(
    path: str | os.PathLike[str],
    method: MethodName = "auto",
    reader: Reader = "auto",
    transposed: bool | None = None,
    nodes: int | None = None,
    *,
    window: int | None = None,
    strips: int | None = None,
    undirected: bool = False,
    header: bool | None = None,
) -> Graph:
    """Open a store, or prepare a BV graph or a text graph as fully as `refmv convert` does.

    `transposed` says whether the file holds the transpose; by default a BV name that ends in
    `-t` or `-transposed` does. `nodes`, `undirected` and `header` are for text graphs. Every
    argument means what the command line's option of that name does.
    """
    request = MethodRequest(method, window, strips)
    with as_refmv_errors():
        location, workspace = locate(path if path == "-" else Path(path)), Workspace.create()
        reading = Reading(reader, transposed, False, nodes, undirected, header=header)
        store = prepare_if_needed(open_source(location, reading, workspace), request, workspace)
    return Graph(store, [] if location.format is STORE else [f.resolve() for f in location.files])


def from_scipy(matrix: Any) -> Graph:
    """Prepare a square SciPy sparse matrix or array. Every nonzero entry is an arc."""
    with as_refmv_errors():
        workspace = Workspace.create()
        return Graph(prepare(scipy_source(matrix), MethodRequest().resolve(), workspace), [])


def pagerank(
    g: Graph,
    iters: int | None = None,
    tol: float = 1e-6,
    damping: float = 0.85,
    preference: ArrayLike | None = None,
    dangling: Dangling = "preference",
    threads: int | None = None,
) -> PageRankResult:
    """PageRank to a proven L1 error of `tol` or, if `iters` is given, after so many iterations.

    `preference` holds one weight for each node, and is normalised; it is uniform by default.
    The mass of nodes without out-links follows the "preference", is spread "uniform"ly, or is
    left to "drop". `threads` is all allowed CPUs by default, and never changes the result.
    """
    if not isinstance(g, Graph):
        raise RefmvError("pagerank takes a graph from refmv.load or refmv.from_scipy")
    settings, nodes = Settings(iters, tol, damping, dangling), g.shape[0]
    engine = g._engine(left=True, threads=thread_count(threads))
    needed = settings.bytes_per_node(engine.pulls, preference is not None) * nodes
    require_memory(needed, "PageRank", "use a machine with more")
    if g._flipped:
        engine.degrees = (g @ np.ones(nodes)).astype(np.uint32)
        engine.degrees.flags.writeable = False
    weights = None if preference is None else normalised(preference, nodes)
    return solve(engine, nodes, g.nnz, settings, weights)
