"""SciPy's sparse matrices as a source. SciPy is imported only when it is needed."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.model.rows import MAX_NODES
from refmv.model.source import Arcs, Source, arcs_of_lists
from refmv.runtime.errors import RefmvError, VectorError
from refmv.runtime.progress import warn

_AT_ONCE = 1 << 18


def sparse_module() -> Any:
    try:
        import scipy.sparse
    except ImportError as error:
        raise RefmvError("this needs SciPy: pip install 'refmv[scipy]'") from error
    return scipy.sparse


def scipy_source(matrix: Any, weighted: bool = False) -> Source:
    if not sparse_module().issparse(matrix) and not isinstance(matrix, np.ndarray):
        raise VectorError(
            f"from_scipy takes a sparse matrix, not a {type(matrix).__name__}; from_edges takes a "
            "table's columns, and from_graph a networkx or igraph graph"
        )
    if len(matrix.shape) != 2:
        raise VectorError(f"a graph's matrix has two axes, and this has shape {matrix.shape}")
    height, width = map(int, matrix.shape)
    if (nodes := max(height, width)) > MAX_NODES:
        raise VectorError(
            f"the matrix has shape {matrix.shape}, and the limit is {MAX_NODES:,} nodes"
        )
    if weighted and matrix.dtype.kind not in "biuf":
        raise VectorError(f"weights must be real numbers, not {matrix.dtype}")
    try:
        matrix = _valid(matrix, weighted)
    except ValueError as error:
        raise VectorError(f"the matrix is not valid: {error}") from error
    if not weighted and (matrix.data != 1).any():
        warn("the matrix has weights, which are ignored; give weighted=True to keep them")
    if weighted and not np.isfinite(matrix.data).all():
        entries = matrix.tocoo()
        at = int(np.isfinite(entries.data).argmin())
        place = int(entries.row[at]), int(entries.col[at])
        raise VectorError(f"the matrix holds {entries.data[at]} at {place}; weights must be finite")

    def read_arcs() -> Iterator[Arcs]:
        if matrix.format != "coo":
            yield from arcs_of_lists(
                matrix.indptr, matrix.indices, matrix.data if weighted else None
            )
            return
        for part in (slice(at, at + _AT_ONCE) for at in range(0, matrix.nnz, _AT_ONCE)):
            rows, columns = (ends[part].astype(np.uint32) for ends in matrix.coords)
            yield Arcs(rows, columns, matrix.data[part].astype(np.float64) if weighted else None)

    return Source(
        "the matrix",
        nodes,
        read_arcs=read_arcs,
        direction=IN_LINKS if matrix.format == "csc" else OUT_LINKS,
        weighted=weighted,
        shape=None if height == width else (height, width),
    )


def _valid(given: Any, weighted: bool) -> Any:
    """As CSR, CSC or COO with every index in range. The user's arrays are read, never changed."""
    matrix = copy(given)
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    if getattr(matrix, "format", None) not in ("csr", "csc"):
        matrix = sparse_module().coo_array(matrix)
    if not weighted and not (matrix.dtype.kind in "biuf" and (matrix.data > 0).all()):
        matrix = matrix.tocsr(copy=True)  # entries may be zero, or may cancel
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix
