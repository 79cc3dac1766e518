"""Products with real and complex vectors, by way of exact fixed-point sums."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64
from refmv.operators.engine import Engine

_NORM_BITS = 62  # a vector is scaled until its norm is just below 2^62
_CHUNK = 1 << 16


def multiply(engine: Engine, x: NDArray[Any]) -> NDArray[Any]:
    """x is one vector of the right length."""
    if np.iscomplexobj(x):
        result = np.empty(len(x), np.complex128)
        result.real, result.imag = multiply(engine, x.real), multiply(engine, x.imag)
        return result
    x = np.ascontiguousarray(x, np.float64).view()
    x.flags.writeable = False  # one kind of array, so one compilation
    with np.errstate(all="ignore"):
        norm = _norm(x, 1.0)
        if math.isfinite(norm):
            return _finite_product(engine, x, math.frexp(norm)[1])
        if np.isfinite(x).all():
            return _finite_product(engine, x, math.frexp(_norm(x, 2.0**-64))[1] + 64)
        sums = multiply(engine, np.where(np.isfinite(x), x, 0.0))
        rises, falls = (multiply(engine, np.isnan(x) | (x == end)) > 0 for end in (np.inf, -np.inf))
    sums[rises], sums[falls], sums[rises & falls] = np.inf, -np.inf, np.nan
    return sums


def _norm(x: F64, scale: float) -> float:
    norm, buffer = 0.0, np.empty(min(len(x), _CHUNK))
    for part in (x[start : start + _CHUNK] for start in range(0, len(x), _CHUNK)):
        sizes = np.abs(part, out=buffer[: len(part)])
        norm += float((sizes if scale == 1 else sizes * scale).sum())
    return norm


def _finite_product(engine: Engine, x: F64, norm_exponent: int) -> F64:
    exponent = _NORM_BITS - norm_exponent
    halves = exponent // 2, exponent - exponent // 2  # 2^exponent itself may not be a float
    sums = np.empty(len(x), np.int64)
    engine.multiply(x, (2.0 ** halves[0], 2.0 ** halves[1]), sums)
    result = sums.view(np.float64)
    for part in (slice(start, start + _CHUNK) for start in range(0, len(x), _CHUNK)):
        np.multiply(sums[part] * 2.0 ** -halves[0], 2.0 ** -halves[1], out=result[part])
    return result
