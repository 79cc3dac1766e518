"""SciPy's sparse matrices, in memory or in `.npz` files. SciPy is imported only when needed."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.lib.npyio import NpzFile

from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.model.reading import Reading
from refmv.model.rows import MAX_NODES
from refmv.model.source import Arcs, Source, arcs_of_lists
from refmv.readers.files import File
from refmv.runtime.controls import shown
from refmv.runtime.errors import RefmvError, VectorError
from refmv.runtime.resources import format_size
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace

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
        return _source(name, matrix.format, arrays, weighted)
    except ValueError as error:
        raise VectorError(f"{name} cannot be a graph: {error}") from error


def read_npz(file: File, reading: Reading, workspace: Workspace) -> Source:
    """What `scipy.sparse.save_npz` writes. Its three usual layouts need no SciPy."""
    weighted = reading.weighted is not False
    try:
        with file.whole(workspace) as stream, NpzFile(stream, allow_pickle=False) as npz:
            if "format" not in npz:
                raise ValueError(f"it holds {shown(', '.join(npz))}; use scipy.sparse.save_npz")
            require_budget(sum(m.file_size for m in ZipFile(stream).infolist()), workspace)
            if (layout := npz["format"].astype(str).item()) not in _LAYOUTS:
                stream.seek(0)
                return scipy_source(_sparse().load_npz(stream), weighted, file.name)
            arrays = {key: np.asarray(npz[key]) for key in npz}
        arrays |= zip(_LAYOUTS["coo"], arrays.get("coords", ()), strict=False)
        return _source(file.name, layout, arrays, weighted)
    except RefmvError:
        raise
    except Exception as error:  # zipfile and NumPy meet damage with errors of many kinds
        cause = f"the array {error} is missing" if isinstance(error, KeyError) else error
        raise file.error(f"it cannot be read as a sparse matrix: {cause}") from error


def require_budget(needed: int, workspace: Workspace) -> None:
    if needed > workspace.memory:
        raise ValueError(
            f"it is read whole, which would take more than {format_size(workspace.memory)}; "
            f"raise {option('memory')}, or save the graph as a list of arcs"
        )


def _source(name: str, layout: str, arrays: Mapping[str, Any], weighted: bool) -> Source:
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

    ones = weighted and bool((values == 1).all())
    if ones and layout == "coo":  # entries in order cannot repeat, which spares a sort to find out
        ones = bool((np.diff(rows.astype(np.int64) << 32 | columns.astype(np.int64)) > 0).all())
    elif ones:
        ones = bool(np.isin(np.flatnonzero(columns[1:] <= columns[:-1]) + 1, rows).all())
    direction = IN_LINKS if layout == "csc" else OUT_LINKS
    sides = None if height == width else shape
    source = Source(name, max(shape), direction=direction, shape=sides, unit_weights=ones)
    read = partial(in_batches if layout == "coo" else arcs_of_lists, rows, columns)
    return with_entries(source, read, values, weighted and not ones)


def _are_indices(values: Any, stop: int) -> bool:
    whole = values.ndim == 1 and values.dtype.kind in "iu"
    return whole and (not len(values) or 0 <= int(values.min()) <= int(values.max()) < stop)


def in_batches(sources: Any, targets: Any, weights: Any) -> Iterator[Arcs]:
    for part in (slice(at, at + _AT_ONCE) for at in range(0, len(sources), _AT_ONCE)):
        values = None if weights is None else weights[part].astype(np.float64)
        yield Arcs(sources[part].astype(np.uint32), targets[part].astype(np.uint32), values)


def with_entries(source: Source, read: Any, values: Any, weighted: bool) -> Source:
    """`read(values)` gives the arcs with weights, and `read(None)` without. A zero is no arc."""

    def nonzero() -> Iterator[Arcs]:
        for sources, targets, weights in read(values):
            at = weights != 0
            yield Arcs(sources[at], targets[at], weights[at] if weighted else None)

    every = partial(read, values if weighted else None)
    return replace(source, read_arcs=every if values.all() else nonzero, weighted=weighted)
