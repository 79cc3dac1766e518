"""SciPy's sparse matrices to rows and back. SciPy is imported only when it is needed."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from refmv.kernels.arrays import U64
from refmv.kernels.rows import MAX_NODES, Csr, Rows
from refmv.runtime.errors import RefmvError, VectorError
from refmv.runtime.progress import note
from refmv.runtime.resources import require_memory
from refmv.store.inputs import Source
from refmv.transforms.transposing import rows_of_sorted_arcs

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ARCS_AT_ONCE = 1 << 20


def _sparse() -> Any:
    try:
        import scipy.sparse
    except ImportError as error:
        raise RefmvError("this needs SciPy: pip install 'refmv[scipy]'") from error
    return scipy.sparse


def scipy_source(matrix: Any) -> Source:
    sparse = _sparse()
    if not sparse.issparse(matrix) and not isinstance(matrix, np.ndarray):
        raise VectorError(f"from_scipy takes a sparse matrix, not a {type(matrix).__name__}")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise VectorError(f"a graph's matrix must be square, and this has shape {matrix.shape}")
    nodes = int(matrix.shape[0])
    if nodes > MAX_NODES:
        raise VectorError(f"the matrix has {nodes:,} rows, and the limit is {MAX_NODES:,} nodes")
    try:
        matrix = matrix.copy()
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        in_links = sparse.csc_array(matrix)
        in_links.sum_duplicates()
        in_links.eliminate_zeros()
    except ValueError as error:
        raise VectorError(f"the matrix is not valid: {error}") from error
    if (in_links.data != 1).any():
        note("the matrix has weights, which are ignored: any nonzero entry is an arc")

    def keys() -> Iterator[U64]:
        for start in range(0, in_links.nnz, _ARCS_AT_ONCE):
            entries = np.arange(start, min(start + _ARCS_AT_ONCE, in_links.nnz))
            rows = np.searchsorted(in_links.indptr, entries, side="right") - 1
            yield (rows << 32 | in_links.indices[entries]).view(np.uint64)

    return Source("the matrix", nodes, None, 0, True, lambda _: rows_of_sorted_arcs(keys(), nodes))


def scipy_matrix(chunks: Iterable[Rows], nodes: int, arcs: int) -> "csr_array":
    sparse = _sparse()
    index = np.dtype(np.int32 if arcs < 2**31 else np.int64)
    require_memory((8 + index.itemsize) * arcs, "a SciPy matrix", "use aslinearoperator instead")
    matrix = Csr.of(chunks, nodes, arcs)
    arrays = np.ones(arcs), matrix.columns.view(np.int32), matrix.indptr.astype(index)
    return sparse.csr_array(arrays, shape=(nodes, nodes))
