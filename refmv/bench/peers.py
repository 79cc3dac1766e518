"""Other products by the same matrix, each set up to run at its best."""

import ctypes
import importlib.metadata
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from refmv.kernels.arrays import F64
from refmv.kernels.bench.csr import csr_block_product, csr_product, simple_csr_product
from refmv.model.rows import Csr
from refmv.runtime.progress import note
from refmv.runtime.threads import together

_ENTRIES_PER_BLOCK = 1 << 15


@dataclass(frozen=True)
class Peer:
    """`run` is what is timed. `result` then gives its answer, at no charge."""

    name: str
    threads: int
    run: Callable[[], object]
    result: Callable[[], F64]


def peers(matrix: Csr, x: F64, threads: int) -> Iterator[Peer]:
    """x is a vector, or a block of shape (n, k). Its type is also that of the products."""
    yield own_csr(matrix, x, threads, unrolled=False)
    if x.ndim == 1:
        yield own_csr(matrix, x, threads, unrolled=True)
    absent = []
    for name, build in (("SciPy", _scipy), ("GraphBLAS", _graphblas), ("MKL", mkl)):
        try:
            if len(matrix.columns) and (x.ndim == 1 or name != "GraphBLAS"):
                yield build(matrix, x, threads)
        except (ImportError, OSError):
            absent.append(name)
    if absent:
        note(f"not timed, since they do not load: {', '.join(absent)}; see the bench extra")


def own_csr(matrix: Csr, x: F64, threads: int, unrolled: bool) -> Peer:
    kernel = csr_block_product if x.ndim == 2 else csr_product if unrolled else simple_csr_product
    work = matrix.indptr + 2 * np.arange(matrix.nodes + 1)
    marks = np.searchsorted(work, np.arange(0, work[-1], _ENTRIES_PER_BLOCK))
    bounds, y = np.unique([*marks, matrix.nodes]), np.empty_like(x)
    indptr: Any = matrix.indptr.astype(np.uint32 if len(matrix.columns) < 2**32 else np.uint64)
    threads = max(min(threads, (len(bounds) - 1) // 2), 1)

    def run() -> None:
        queue = np.zeros(1, np.int64)
        together(
            lambda _: kernel(bounds, queue, indptr, matrix.columns, matrix.weights, x, y), threads
        )

    return Peer("CSR, unrolled" if unrolled else "CSR", threads, run, lambda: y)


def _values(matrix: Csr, x: F64) -> F64:
    weights = matrix.weights
    return np.ones(len(matrix.columns), x.dtype) if weights is None else weights.astype(x.dtype)


def _scipy(matrix: Csr, x: F64, _threads: int) -> Peer:
    from scipy.sparse import csr_array

    indptr = matrix.indptr.astype(np.int32 if len(matrix.columns) < 2**31 else np.int64)
    arrays = _values(matrix, x), matrix.columns.view(np.int32), indptr
    product = partial(csr_array(arrays, shape=(matrix.nodes,) * 2).__matmul__, x)
    return Peer("SciPy", 1, product, product)


def _graphblas(matrix: Csr, x: F64, threads: int) -> Peer:
    import graphblas as gb

    gb.ss.config["nthreads"] = threads
    values = 1.0 if matrix.weights is None else matrix.weights
    semiring = gb.semiring.plus_second if matrix.weights is None else gb.semiring.plus_times
    pattern = gb.Matrix.from_csr(matrix.indptr, matrix.columns, values, ncols=matrix.nodes)
    vector, y = gb.Vector.from_dense(x), gb.Vector(float, matrix.nodes)

    def run() -> None:
        y << pattern.mxv(vector, semiring)
        y.wait()

    return Peer("GraphBLAS", threads, run, lambda: y.to_dense(fill_value=0.0))


class _MatrixDescription(ctypes.Structure):
    _fields_ = (("type", ctypes.c_int), ("mode", ctypes.c_int), ("diag", ctypes.c_int))


def mkl(matrix: Csr, x: F64, threads: int) -> Peer:
    files = importlib.metadata.files("mkl") or []
    runtime = next((file for file in files if "mkl_rt." in file.name), None)
    if runtime is None or len(matrix.columns) >= 2**31:
        raise ImportError
    library = ctypes.CDLL(str(runtime.locate()))
    library.MKL_Set_Num_Threads(threads)
    indptr, y = matrix.indptr.astype(np.int32), np.empty_like(x)
    arrays = indptr[:-1], indptr[1:], matrix.columns, _values(matrix, x)
    handle, general, untransposed = ctypes.c_void_p(), _MatrixDescription(20, 40, 50), 10

    def call(function: str, *arguments: Any) -> None:
        given = (
            a.ctypes.data_as(ctypes.c_void_p) if hasattr(a, "ctypes") else a for a in arguments
        )
        if status := getattr(library, f"mkl_sparse_{function}")(*given):
            raise OSError(f"MKL's {function} gave status {status}")

    kind, number = ("d", ctypes.c_double) if x.dtype == np.float64 else ("s", ctypes.c_float)
    call(f"{kind}_create_csr", ctypes.byref(handle), 0, matrix.nodes, matrix.nodes, *arrays)
    start, by_rows, width = (untransposed, number(1), handle, general), 101, x.shape[-1]
    if x.ndim == 1:
        call("set_mv_hint", handle, untransposed, general, 10_000)
        run = partial(call, f"{kind}_mv", *start, x, number(0), y)
    else:
        call("set_mm_hint", handle, untransposed, general, by_rows, width, 10_000)
        run = partial(call, f"{kind}_mm", *start, by_rows, x, width, width, number(0), y, width)
    call("optimize", handle)
    peer = Peer("MKL", threads, run, lambda: y)
    weakref.finalize(peer, lambda _borrowed: call("destroy", handle), arrays)
    return peer
