"""SciPy's sparse matrices, in memory or in `.npz` files. SciPy is imported only when needed."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.lib.npyio import NpzFile

from refmv.model.rows import MAX_NODES
from refmv.model.source import Arcs, Source, arcs_of_lists
from refmv.readers.files import File
from refmv.runtime.errors import RefmvError, VectorError
from refmv.runtime.resources import format_size
from refmv.runtime.spelling import option, shown

_AT_ONCE = 1 << 18
_LAYOUTS = {"csr": ("indptr", "indices"), "csc": ("indptr", "indices"), "coo": ("row", "col")}


def _sparse() -> Any:
    try:
        import scipy.sparse
    except ImportError as error:
        raise RefmvError("this needs SciPy: pip install 'refmv[scipy]'") from error
    return scipy.sparse


def scipy_source(matrix: Any, weighted: bool = False, name: str = "the matrix") -> Source:
    """The user's arrays are read, and never changed."""
    if not _sparse().issparse(matrix) and not isinstance(matrix, np.ndarray):
        raise VectorError(
            f"from_scipy takes a sparse matrix, not a {type(matrix).__name__}; from_edges takes a "
            "table's columns, and from_graph a networkx or igraph graph"
        )
    try:
        if hasattr(matrix, "check_format"):
            (matrix := copy(matrix)).check_format()
        if getattr(matrix, "format", None) not in ("csr", "csc"):
            matrix = _sparse().coo_array(matrix)
        if not weighted and (matrix.dtype.kind == "c" or (matrix.data < 0).any()):
            (matrix := matrix.tocsr(copy=True)).sum_duplicates()  # entries may cancel
        arrays = {key: getattr(matrix, key) for key in ("shape", "data", *_LAYOUTS[matrix.format])}
        return matrix_source(name, matrix.format, arrays, weighted)
    except ValueError as error:
        raise VectorError(f"{name} cannot be a graph: {error}") from error


def read_npz(file: File) -> Source:
    """What `scipy.sparse.save_npz` writes. Its three usual layouts need no SciPy."""
    reading, weighted = file.reading, file.reading.weighted is not False
    reading.allow(("transposed", "directed"), file.name, "a SciPy matrix")
    try:
        with file.whole() as stream, NpzFile(stream, allow_pickle=False) as npz:
            if "format" not in npz:
                raise ValueError(f"it holds {shown(', '.join(npz))}; use scipy.sparse.save_npz")
            require_budget(sum(m.file_size for m in ZipFile(stream).infolist()), file)
            if (layout := npz["format"].astype(str).item()) in _LAYOUTS:
                arrays = {key: np.asarray(npz[key]) for key in npz}
                arrays |= zip(_LAYOUTS["coo"], arrays.get("coords", ()), strict=False)
                source = matrix_source(file.name, layout, arrays, weighted)
            else:
                stream.seek(0)
                source = scipy_source(_sparse().load_npz(stream), weighted, file.name)
    except RefmvError:
        raise
    except Exception as error:  # zipfile and NumPy meet damage with errors of many kinds
        cause = f"the array {error} is missing" if isinstance(error, KeyError) else error
        raise file.error(f"it cannot be read as a sparse matrix: {cause}") from error
    if reading.undirected and source.shape:
        raise file.error("it is not square, so it cannot be undirected")
    source = replace(source, symmetric=reading.undirected)
    return source.reversed() if reading.transposed else source


def require_budget(needed: int, file: File) -> None:
    if needed > (budget := file.workspace.memory):
        remedy = f"raise {option('memory')}, or save the graph as a list of arcs"
        raise ValueError(f"it is read whole, which takes over {format_size(budget)}; {remedy}")


def matrix_source(name: str, layout: str, arrays: Mapping[str, Any], weighted: bool) -> Source:
    """Raises ValueError unless the arrays are a matrix."""
    shape, values = tuple(map(int, arrays["shape"])), arrays["data"]
    if len(shape) != 2 or not 0 <= min(shape) <= max(shape) <= MAX_NODES:
        raise ValueError(f"its shape is {shape}, and not two sides of at most {MAX_NODES:,} nodes")
    rows, columns = (arrays[key] for key in _LAYOUTS[layout])
    height, width = shape[::-1] if layout == "csc" else shape
    if layout == "coo":
        fits = _are_indices(rows, height) and len(rows) == len(columns)
    else:
        fits = _are_indices(rows, len(columns) + 1) and len(rows) == height + 1 and rows[0] == 0
        fits = fits and (rows[1:] >= rows[:-1]).all() and rows[-1] == len(columns)
    if not (fits and _are_indices(columns, width) and values.shape == columns.shape):
        raise ValueError("its indices do not fit its shape and its values")
    if not weighted or values.dtype.kind == "b":
        values = values != 0
    elif values.dtype.kind not in "iuf":
        raise ValueError(f"its values are {values.dtype}; give {option('weighted', False)}")
    elif not (finite := np.isfinite(values)).all():
        at = int(finite.argmin())
        row = rows[at] if layout == "coo" else rows.searchsorted(at, side="right") - 1
        place = (int(row), int(columns[at]))[:: -1 if layout == "csc" else 1]
        raise ValueError(f"it holds {values[at]} at {place}, and weights must be finite")

    def read_arcs() -> Iterator[Arcs]:  # a zero is no arc
        listed, has_zeros = _in_batches if layout == "coo" else arcs_of_lists, not values.all()
        for us, vs, weights in listed(rows, columns, values if weighted or has_zeros else None):
            at = weights != 0 if has_zeros else slice(None)
            yield Arcs(us[at], vs[at], weights[at] if weighted and weights is not None else None)

    source = Source(name, max(shape), read_arcs=read_arcs, weighted=weighted)
    source = replace(source, shape=None if height == width else (height, width))
    return source.reversed() if layout == "csc" else source


def _are_indices(values: Any, stop: int) -> bool:
    whole = values.ndim == 1 and values.dtype.kind in "iu"
    return whole and (not len(values) or 0 <= int(values.min()) <= int(values.max()) < stop)


def _in_batches(sources: Any, targets: Any, weights: Any) -> Iterator[Arcs]:
    for part in (slice(at, at + _AT_ONCE) for at in range(0, len(sources), _AT_ONCE)):
        values = None if weights is None else weights[part].astype(np.float64)
        yield Arcs(sources[part].astype(np.uint32), targets[part].astype(np.uint32), values)
