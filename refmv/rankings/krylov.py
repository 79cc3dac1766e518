"""Arnoldi's process, and on it the dominant eigenvector and the solution of a linear system.

A product costs far less than making a vector orthogonal to a dozen others. So each step of the
process applies a polynomial of the matrix, and few steps are needed.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64
from refmv.operators.vectors import Vectors

Multiply = Callable[[F64, F64], None]
"""Writes the product with the first vector into the second."""

ROUNDING = 4e-15
_BASIS, _SMALL_BASIS, _SMALL = 12, 40, 1 << 14  # vectors; and more of them up to so many nodes
_ORTHOGONAL = 1e-11


class Aim(NamedTuple):
    tol: float
    """For the error of the vector, which takes a smaller residual where eigenvalues are close."""
    patience: int
    """Give up after so many restarts that do not halve the residual."""
    worst: float = math.inf
    """Or when the condition is worse."""
    value_only: bool = False
    restarts: float = math.inf
    """Give up after so many in any case."""


class Ritz(NamedTuple):
    vector: F64
    """Of length 1."""
    converged: bool
    condition: float
    """How much more than the residual the eigenvalue may be off, as far as the process has seen."""


class _Arnoldi:
    """Keeps multiply(V[:size]) = H[:size + 1, :size]ᵀ · V[:size + 1], for orthonormal V.

    V is `_basis` divided by `_lengths`, which spares a pass over each vector.
    """

    def __init__(self, vectors: Vectors, multiply: Multiply) -> None:
        self.most = _SMALL_BASIS if vectors.size <= _SMALL else _BASIS
        self._vectors, self._multiply = vectors, multiply
        self._basis, self._lengths = np.empty((self.most + 1, vectors.size)), np.ones(self.most + 1)

    def begin(self, start: F64) -> float:
        """Gives the start's length."""
        self.size, self._h = 0, np.zeros((self.most + 1, self.most))
        self._lengths[0] = length = self._vectors.add(self._basis[0], 1.0, start, keep=0.0)
        return length

    def extend(self) -> F64:
        """Gives H."""
        j, basis, mix = self.size, self._basis, self._vectors.mix
        new, lengths = basis[j + 1], self._lengths[: j + 1]
        self._multiply(basis[j], new)
        dots, length = mix(new, 1 / lengths[j], (), basis, j + 1)
        for _ in range(3):
            self._h[: j + 1, j] += dots / lengths
            dots, length = mix(new, 1.0, -dots / lengths**2, basis, j + 1)
            if not np.abs(dots / lengths).max() > _ORTHOGONAL * length:
                break
        self._h[j + 1, j] = self._lengths[j + 1] = length
        self.size += 1
        return self._h[: j + 2, : j + 1]

    def combination(self, weights: F64, out: F64) -> None:
        self._vectors.mix(out, 0.0, weights / self._lengths[: len(weights)], self._basis)

    def restart(self, spanning: F64) -> None:
        """Keep only the span of these columns, which H must map into itself."""
        size, kept, basis = self.size, spanning.shape[1], self._basis
        q = np.linalg.qr(np.linalg.qr(spanning).Q.T).R.T  # triangular, so V can change in place
        for j in range(kept):
            weights = q[j:, j] / self._lengths[j:size]
            self._vectors.mix(basis[j], weights[0], weights[1:], basis[j + 1 :])
        basis[kept] = basis[size]
        self._lengths[:kept], self._lengths[kept] = 1, self._lengths[size]
        h = np.zeros_like(self._h)
        h[:kept, :kept], h[kept, :kept] = q.T @ self._h[:size] @ q, self._h[size] @ q
        self._h, self.size = h, kept


class _Patience:
    """Runs out when the residual has not halved within so many restarts."""

    def __init__(self, restarts: int, most: float = math.inf) -> None:
        self._restarts, self._left, self._best, self._most = restarts, restarts, math.inf, most

    def is_out(self, residual: float) -> bool:
        self._left, self._most = self._left - 1, self._most - 1
        if residual < self._best / 2:
            self._best, self._left = residual, self._restarts
        return min(self._left, self._most) <= 0


def dominant(vectors: Vectors, multiply: Multiply, x: F64, aim: Aim) -> Ritz:
    """The eigenvector with the rightmost eigenvalue that the start x leads to. Overwrites x."""
    process, waiting = _Arnoldi(vectors, multiply), _Patience(aim.patience, aim.restarts)
    process.begin(x)
    while True:
        h = process.extend()
        if not np.isfinite(h).all():
            return Ritz(x, False, math.inf)
        values, columns = np.linalg.eig(h[:-1])
        order = np.argsort(-values.real, kind="stable")
        values, columns = values[order], columns[:, order]
        top = max(abs(values[0]), 1e-300)
        residual = abs(h[-1] @ columns[:, 0]) / top
        gap = np.abs(values[1:] - values[0]).min() / top if len(values) > 1 else 0
        gap = 1 if aim.value_only and gap else gap
        exhausted = h[-1, -1] <= ROUNDING * np.abs(h).max()
        full, condition = process.size == process.most, 1.0
        if residual <= aim.tol or exhausted or full:
            left = np.linalg.svd(h[:-1] - values[0] * np.eye(len(values))).U[:, -1]
            overlap = abs(np.vdot(left, columns[:, 0]))
            condition = max(1 / max(overlap, 1e-300), np.abs(h).max() / top)
        converged = exhausted or residual <= max(aim.tol * min(gap, 1 / condition), ROUNDING)
        if converged or (full and (condition > aim.worst or waiting.is_out(residual))):
            process.combination(columns[:, 0].real, x)
            vectors.scale(x, math.copysign(1 / vectors.length(x), x.sum()))
            return Ritz(x, bool(converged), condition)
        if full:
            half = process.most // 2
            own, upper = columns[:, :half], values[:half].imag
            process.restart(np.hstack([own[:, upper >= 0].real, own[:, upper > 0].imag]))


def solve(
    vectors: Vectors, multiply: Multiply, b: F64, degree: int, target: float, patience: int
) -> Iterator[F64]:
    """Parts of an x with x - multiply(x) within `target` of b, if restarted GMRES finds one.

    It solves y - M^degree(y) = b, and then x = y + M(y) + ... + M^(degree - 1)(y). It overwrites
    b, and each part once the next is asked for.
    """
    spare = np.empty((2, vectors.size))

    def power(y: F64, out: F64) -> None:
        for k in range(degree):
            multiply(spare[k % 2] if k else y, out if k == degree - 1 else spare[1 - k % 2])

    process, waiting = _Arnoldi(vectors, power), _Patience(patience)
    while target < (length := process.begin(b)) < math.inf:
        while np.isfinite(h := process.extend()).all():
            system, wanted = np.eye(*h.shape) - h, length * np.eye(len(h))[0]
            weights = np.linalg.lstsq(system, wanted)[0]
            left = wanted - system @ weights
            ended = process.size == process.most or h[-1, -1] <= ROUNDING * np.abs(h).max()
            if ended or np.linalg.norm(left) <= target:
                break
        else:
            return
        process.combination(weights, spare[0])
        for k in range(degree):
            if k:
                multiply(spare[1 - k % 2], spare[k % 2])
            yield spare[k % 2]
        if (
            (length := float(np.linalg.norm(left))) <= target
            or h[-1, -1] == 0
            or waiting.is_out(length)
        ):
            break
        process.combination(left, b)
