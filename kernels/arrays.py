"""Short names for the array types that kernels take."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

U8 = NDArray[np.uint8]
U16 = NDArray[np.uint16]
U32 = NDArray[np.uint32]
U64 = NDArray[np.uint64]
I16 = NDArray[np.int16]
I32 = NDArray[np.int32]
I64 = NDArray[np.int64]
F64 = NDArray[np.float64]

# To Numba these are casts, and to mypy the results are plain integers.
wide = cast(Callable[[Any], int], np.int64)  # int() would leave a 32-bit value unsigned
index = cast(Callable[[Any], int], np.uint32)  # unsigned, which spares a test for wraparound
unsigned = cast(Callable[[Any], int], np.uint64)  # likewise, for a 64-bit value

A = TypeVar("A", bound=NDArray[Any])


def read_only(array: A) -> A:
    """Numba compiles again for a read-only array, so an input is always passed as one."""
    view = array.view()
    view.flags.writeable = False
    return view


def aligned_empty(shape: tuple[int, ...], kind: Any) -> NDArray[Any]:
    """Starts on a pair of cache lines."""
    memory = np.empty(math.prod(shape) * np.dtype(kind).itemsize + 128, np.uint8)
    return np.ndarray(shape, kind, memory, -memory.ctypes.data % 128)


def aligned_zeros(size: int) -> I64:
    """Starts on a cache line, so that no eight neighbours lie in two."""
    array = np.zeros(size + 7, np.int64)
    return array[-array.ctypes.data // 8 % 8 :][:size]
