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
from refmv.kernels.bench.csr import csr_product, simple_csr_product
from refmv.kernels.rows import Csr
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
    yield own_csr("CSR", simple_csr_product, matrix, x, threads)
    yield own_csr("CSR, unrolled", csr_product, matrix, x, threads)
    absent = []
    for name, build in (("SciPy", _scipy), ("GraphBLAS", _graphblas), ("MKL", _mkl)):
        try:
            if len(matrix.columns):
                yield build(matrix, x, threads)
        except (ImportError, OSError):
            absent.append(name)
    if absent:
        note(f"not timed, since they do not load: {', '.join(absent)}; see the bench extra")


def own_csr(name: str, kernel: Callable[..., None], matrix: Csr, x: F64, threads: int) -> Peer:
    work = matrix.indptr + 2 * np.arange(matrix.nodes + 1)
    marks = np.searchsorted(work, np.arange(0, work[-1], _ENTRIES_PER_BLOCK))
    bounds, y = np.unique([*marks, matrix.nodes]), np.empty(matrix.nodes)
    indptr = matrix.indptr.astype(np.uint32 if len(matrix.columns) < 2**32 else np.uint64)
    threads = max(min(threads, (len(bounds) - 1) // 2), 1)

    def run() -> None:
        queue = np.zeros(1, np.int64)
        together(lambda _: kernel(bounds, queue, indptr, matrix.columns, x, y), threads)

    return Peer(name, threads, run, lambda: y)


def _scipy(matrix: Csr, x: F64, _threads: int) -> Peer:
    from scipy.sparse import csr_array

    indptr = matrix.indptr.astype(np.int32 if len(matrix.columns) < 2**31 else np.int64)
    arrays = np.ones(len(matrix.columns)), matrix.columns.view(np.int32), indptr
    product = partial(csr_array(arrays, shape=(matrix.nodes,) * 2).__matmul__, x)
    return Peer("SciPy", 1, product, product)


def _graphblas(matrix: Csr, x: F64, threads: int) -> Peer:
    import graphblas as gb

    gb.ss.config["nthreads"] = threads
    pattern = gb.Matrix.from_csr(matrix.indptr, matrix.columns, 1.0, ncols=matrix.nodes)
    vector, y = gb.Vector.from_dense(x), gb.Vector(float, matrix.nodes)

    def run() -> None:
        y << pattern.mxv(vector, gb.semiring.plus_second)
        y.wait()

    return Peer("GraphBLAS", threads, run, lambda: y.to_dense(fill_value=0.0))


class _MatrixDescription(ctypes.Structure):
    _fields_ = (("type", ctypes.c_int), ("mode", ctypes.c_int), ("diag", ctypes.c_int))


def _mkl(matrix: Csr, x: F64, threads: int) -> Peer:
    files = importlib.metadata.files("mkl") or []
    runtime = next((file for file in files if "mkl_rt." in file.name), None)
    if runtime is None or len(matrix.columns) >= 2**31:
        raise ImportError
    mkl = ctypes.CDLL(str(runtime.locate()))
    mkl.MKL_Set_Num_Threads(threads)
    indptr, y = matrix.indptr.astype(np.int32), np.empty(matrix.nodes)
    arrays = indptr[:-1], indptr[1:], matrix.columns, np.ones(len(matrix.columns))
    handle, general, untransposed = ctypes.c_void_p(), _MatrixDescription(20, 40, 50), 10

    def call(function: str, *arguments: Any) -> None:
        given = (
            a.ctypes.data_as(ctypes.c_void_p) if hasattr(a, "ctypes") else a for a in arguments
        )
        if status := getattr(mkl, f"mkl_sparse_{function}")(*given):
            raise OSError(f"MKL's {function} gave status {status}")

    call("d_create_csr", ctypes.byref(handle), 0, matrix.nodes, matrix.nodes, *arrays)
    call("set_mv_hint", handle, untransposed, general, 10_000)
    call("optimize", handle)
    one, zero = ctypes.c_double(1), ctypes.c_double(0)
    run = partial(call, "d_mv", untransposed, one, handle, general, x, zero, y)
    peer = Peer("MKL", threads, run, lambda: y)
    weakref.finalize(peer, lambda _borrowed: call("destroy", handle), arrays)
    return peer
