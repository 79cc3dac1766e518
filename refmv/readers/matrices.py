"""SciPy's sparse matrices, in memory or in `.npz` files. SciPy is imported only when needed."""

import zlib
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.model.reading import Reading
from refmv.model.rows import MAX_NODES
from refmv.model.source import Arcs, Source, arcs_of_lists
from refmv.runtime.controls import shown
from refmv.runtime.errors import RefmvError, VectorError
from refmv.runtime.resources import format_size
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace

_AT_ONCE = 1 << 18
_LAYOUTS = {"csr": ("indptr", "indices"), "csc": ("indptr", "indices"), "coo": ("row", "col")}
# What zipfile and NumPy raise for a damaged file. A header can ask for any amount of memory.
_DAMAGE = ValueError, TypeError, EOFError, RuntimeError, MemoryError, BadZipFile, zlib.error


def sparse_module() -> Any:
    try:
        import scipy.sparse
    except ImportError as error:
        raise RefmvError("this needs SciPy: pip install 'refmv[scipy]'") from error
    return scipy.sparse


def scipy_source(matrix: Any, weighted: bool | None = None, name: str = "the matrix") -> Source:
    """The user's arrays are read, and never changed."""
    if not sparse_module().issparse(matrix) and not isinstance(matrix, np.ndarray):
        raise VectorError(
            f"from_scipy takes a sparse matrix, not a {type(matrix).__name__}; from_edges takes a "
            "table's columns, and from_graph a networkx or igraph graph"
        )
    try:
        if hasattr(matrix, "check_format"):
            (matrix := copy(matrix)).check_format()
        if getattr(matrix, "format", None) not in ("csr", "csc"):
            matrix = sparse_module().coo_array(matrix)
        if weighted is False and (matrix.dtype.kind == "c" or (matrix.data < 0).any()):
            (matrix := matrix.tocsr(copy=True)).sum_duplicates()  # entries may cancel
        keys = "shape", "data", *_LAYOUTS[matrix.format]
        return _source(name, matrix.format, {key: getattr(matrix, key) for key in keys}, weighted)
    except ValueError as error:
        raise VectorError(f"{name} cannot be a graph: {error}") from error


def read_npz(path: Path, reading: Reading, workspace: Workspace) -> Source:
    """What `scipy.sparse.save_npz` writes. Its three usual layouts need no SciPy."""
    try:
        with np.lib.npyio.NpzFile(path, allow_pickle=False) as file:
            if "format" not in file:
                raise ValueError(f"it holds the arrays {shown(', '.join(file))}")
            size = sum(member.file_size for member in file.zip.infolist())
            require_budget(path, size, workspace)
            layout = file["format"].astype(str).item()
            if layout not in _LAYOUTS:
                return scipy_source(sparse_module().load_npz(path), reading.weighted, str(path))
            arrays = {key: np.asarray(file[key]) for key in file}
        arrays |= zip(_LAYOUTS["coo"], arrays.get("coords", ()), strict=False)
        return _source(str(path), layout, arrays, reading.weighted)
    except VectorError:
        raise
    except (KeyError, *_DAMAGE) as error:
        cause = f"the array {error} is missing" if isinstance(error, KeyError) else error
        raise RefmvError(
            f"{path} cannot be read as a sparse matrix: {cause}; "
            "refmv reads what scipy.sparse.save_npz writes"
        ) from error


def require_budget(path: Path, needed: int, workspace: Workspace) -> None:
    if needed > workspace.memory:
        raise RefmvError(
            f"{path} must be read whole, which takes over the {format_size(workspace.memory)} that "
            f"are allowed; raise {option('memory')}, or save the graph as a list of arcs"
        )


def _source(name: str, layout: str, arrays: Mapping[str, Any], weighted: bool | None) -> Source:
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
    if weighted is False or values.dtype.kind == "b":
        values = values != 0
    elif values.dtype.kind not in "iuf":
        raise ValueError(f"its values are {values.dtype}; give {option('weighted', False)}")
    elif not (finite := np.isfinite(values)).all():
        at = int(finite.argmin())
        row = rows[at] if layout == "coo" else rows.searchsorted(at, side="right") - 1
        place = (int(row), int(columns[at]))[:: -1 if layout == "csc" else 1]
        raise ValueError(f"it holds {values[at]} at {place}, and weights must be finite")

    def read_entries(values: Any) -> Iterator[Arcs]:
        if layout != "coo":
            return arcs_of_lists(rows, columns, values)
        return in_batches(rows, columns, values)

    direction = IN_LINKS if layout == "csc" else OUT_LINKS
    source = Source(name, max(shape), direction=direction, shape=None if height == width else shape)
    return with_entries(source, read_entries, values, weighted)


def _are_indices(values: Any, stop: int) -> bool:
    whole = values.ndim == 1 and values.dtype.kind in "iu"
    return whole and (not len(values) or 0 <= int(values.min()) <= int(values.max()) < stop)


def in_batches(sources: Any, targets: Any, weights: Any) -> Iterator[Arcs]:
    for part in (slice(at, at + _AT_ONCE) for at in range(0, len(sources), _AT_ONCE)):
        values = None if weights is None else weights[part].astype(np.float64)
        yield Arcs(sources[part].astype(np.uint32), targets[part].astype(np.uint32), values)


def with_entries(source: Source, read: Any, values: Any, weighted: bool | None) -> Source:
    """`read(values)` gives the arcs. Zeros are none, and ones are no weights unless they add up."""

    def nonzero(keep: bool) -> Iterator[Arcs]:
        for sources, targets, weights in read(values):
            at = slice(None) if weights.all() else weights != 0
            yield Arcs(sources[at], targets[at], weights[at] if keep else None)

    def unweighted() -> Iterator[Arcs]:
        return read(None) if values.all() else nonzero(False)

    if weighted is not False:
        weighted = ((values != 1) & (values != 0)).any() or _repeat(unweighted, source.symmetric)
    read_arcs = (lambda: nonzero(True)) if weighted else unweighted
    return replace(source, read_arcs=read_arcs, weighted=bool(weighted))


def _repeat(read: Any, symmetric: bool) -> bool:
    """Whether an arc comes twice. Arcs that come in order, as most do, need no sort."""

    def keys() -> Iterator[Any]:
        for u, v, _ in read():
            u, v = (np.minimum(u, v), np.maximum(u, v)) if symmetric else (u, v)
            yield u.astype(np.int64) << 32 | v

    last = [-1]
    for batch in filter(len, keys()):
        if batch[0] <= last[-1] or (batch[1:] <= batch[:-1]).any():
            (whole := np.concatenate([*keys()])).sort()
            return bool((whole[1:] == whole[:-1]).any())
        last = batch
    return False
