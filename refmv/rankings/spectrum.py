"""The spectral radius λ and its left eigenvector, on which the spectral measures rest.

Products alone find them where λ is well conditioned. It is not where a path joins components of
equal λ, or much of the graph is acyclic: a vector far from the limit may then have a tiny residual.
Those graphs, and all small ones, are taken apart into their components.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Protocol

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.model.direction import IN_LINKS, Direction
from refmv.operators.vectors import Vectors
from refmv.rankings.components import Components
from refmv.rankings.krylov import ROUNDING, Aim, Ritz, dominant
from refmv.runtime.errors import RefmvError
from refmv.runtime.lazy import lazy
from refmv.runtime.progress import Advance
from refmv.runtime.spelling import option
from refmv.store.links import Links

DEGREE = 4  # of the polynomial in each of Arnoldi's steps
LOOSEST_TOL = 1e-6  # with a looser one, a lesser eigenvalue could pass for the greatest
HASTY, PATIENT = 8, 200  # restarts without progress
FEW_RESTARTS = 6  # where a few digits will do. More would grow with the length of a chain.
SMALL_GRAPH = 1 << 17  # nodes and arcs
_WARMING = 6  # plain powers, which leave few eigenvalues for the process to tell apart
_BOUNDING, _FEW_DIGITS = 300, 1e-3  # powers that lower a bound on λ, and how near it is to come
_WORST_CONDITION = 1e4
_EQUAL = 1e-9  # components whose λ differ by less of it count as equal
_CONSISTENT = 1e-4  # a score whose own equation holds this well is no noise
_FILLING_WORK = 1 << 22  # nodes and arcs, for the products that finish a vector
_ALL = slice(None)


class NotConverged(RefmvError):
    pass


class Product(Protocol):
    def __call__(self, x: F64, out: F64, factor: float = 1.0, rough: bool = True) -> None:
        """As `Operator.apply`, times a factor."""


class Products:
    """x·A or A·x, counted, and divided by a `unit` that keeps powers of extreme weights finite."""

    def __init__(self, links: Links, direction: Direction, advance: Advance) -> None:
        self.count, self.unit, self.advance = 0, 1.0, advance
        self.vectors = Vectors(links.nodes, links.workspace.threads)
        self._operator, self._weighted = links.operator(direction), links.weighted
        if links.weighted:
            largest = float(links.degrees().max())
            if largest and not 1e-280 < largest < 1e280:
                raise RefmvError(
                    f"{links.store.name}: the largest sum of a node's weights must lie between "
                    "1e-280 and 1e280; rescale them"
                )
            if largest and not 2.0**-16 < largest < 2.0**32:
                self.unit = 2.0 ** math.frexp(largest)[1]

    def __call__(self, x: F64, out: F64, factor: float = 1.0, rough: bool = True) -> None:
        if rough and not self._weighted:
            self._operator.apply_roughly(x, out, factor)
        else:
            self._operator.apply(x, out, rough)
            if factor != self.unit:
                self.vectors.scale(out, factor / self.unit)
        self.count += 1
        self.advance(1)

    def of_ones(self, ones: F64, out: F64, factor: float) -> None:
        """Without weights an operator needs this product for itself, so it comes free."""
        if self._weighted:
            return self(ones, out, factor, rough=False)
        self._operator.row_lengths(out)
        self.vectors.scale(out, factor)
        self.count += 1


class Spectrum:
    def __init__(self, links: Links, advance: Advance) -> None:
        self.links, self.product = links, Products(links, IN_LINKS, advance)
        self.vectors = self.product.vectors
        self.by_components = links.nodes + links.arcs <= SMALL_GRAPH

    @lazy
    def components(self) -> Components:
        return Components(self.links)

    def radius(self, tol: float) -> float:
        """To a relative error of about `tol`."""
        found = self._by_products(tol, value_only=True)
        return found[0] * self.product.unit if found else self._on_cycles(tol)[0]

    def rough_radius(self, tol: float) -> tuple[float, bool]:
        """`radius`, and True, if work in proportion to the graph finds it. Else an upper bound."""
        restarts = max(FEW_RESTARTS, 4 * SMALL_GRAPH // (self.links.nodes + self.links.arcs))
        if found := self._by_products(tol, value_only=True, restarts=restarts):
            return found[0] * self.product.unit, True
        with suppress(NotConverged):
            return self._on_cycles(tol, ways=slice(1), restarts=restarts)[0], True
        x, out, bound = np.ones(self.links.nodes), np.empty(self.links.nodes), math.inf
        for _ in range(_BOUNDING):
            self.components.inside(x, out)
            bound = min(bound, float((out / x).max()))  # true of any positive x
            if self.vectors.dot(x, out) >= (1 - _FEW_DIGITS) * bound * self.vectors.dot(x, x):
                return bound, False
            self.vectors.add(x, 0.5 / bound, out, keep=0.5)
        with suppress(NotConverged):
            return self._on_cycles(tol, ways=slice(1, 2), restarts=restarts)[0], True
        return bound, False

    def eigenvector(self, tol: float) -> F64 | None:
        """The limit from equal scores, or None if the graph has no cycle."""
        if found := self._by_products(tol):
            residual, x = settled(self.links, self.vectors, self.product, found[1], tol)
            if residual <= tol:
                return x
        radius, x = self._on_cycles(tol)
        if radius == 0:
            return None
        x = self._through_components(radius, x, tol)
        residual, x = settled(self.links, self.vectors, self.product, x, None)
        if not residual <= tol and np.isfinite(x).all():  # as when sweeps ended too soon
            x = self._perron(self.product, x, Aim(tol / 100, PATIENT))[1].vector
            residual, x = settled(self.links, self.vectors, self.product, x, None)
        if not residual <= tol:
            raise not_converged(self.links, "the eigenvector", residual)
        return x

    def _by_products(
        self, tol: float, value_only: bool = False, restarts: float = math.inf
    ) -> tuple[float, F64] | None:
        if not self.by_components:
            aim = Aim(min(tol, LOOSEST_TOL), HASTY, _WORST_CONDITION, value_only, restarts)
            radius, ritz = self._perron(self.product, np.ones(self.links.nodes), aim)
            if ritz.converged and ritz.condition <= _WORST_CONDITION:
                return radius, ritz.vector
        self.by_components = True
        return None

    def _perron(self, multiply: Product, x: F64, aim: Aim) -> tuple[float, Ritz]:
        """By A^(DEGREE - 1)·(A + shift), which is greater at λ than at any other eigenvalue."""
        vectors, spare, growths = self.vectors, np.empty((2, len(x))), []
        vectors.normalise(x)
        for k in range(_WARMING):
            given, out = (spare[0], x) if k % 2 else (x, spare[0])
            multiply(given, out)
            growths.append(vectors.normalise(out))
        if not all(0 < growth < math.inf for growth in growths):
            return 0.0, Ritz(x, False, math.inf)
        shift = math.sqrt(growths[-1]) * math.sqrt(growths[-2])

        def polynomial(y: F64, out: F64) -> None:
            for k in range(DEGREE - 1):
                multiply(spare[1 - k % 2] if k else y, spare[k % 2], 1 / shift)
            multiply(spare[DEGREE % 2], out, 1 / shift)
            vectors.add(out, 1.0, spare[DEGREE % 2])

        ritz = dominant(vectors, polynomial, x, aim)
        multiply(x, spare[0])
        if not (radius := vectors.dot(x, spare[0])) > 0:
            return 0.0, Ritz(x, False, math.inf)
        if not vectors.add(spare[0], -1.0, x, keep=1 / radius) <= max(10 * aim.tol, 1e-11):
            return radius, Ritz(x, False, math.inf)  # as when the polynomial wipes x out
        surge = np.cumsum(np.log(growths) - math.log(radius)).max()  # may have hidden a greater λ
        return radius, ritz._replace(condition=max(ritz.condition, math.exp(min(surge, 700))))

    def _on_cycles(
        self, tol: float, start: F64 | None = None, ways: slice = _ALL, restarts: float = math.inf
    ) -> tuple[float, F64]:
        """Without the arcs between components, equal eigenvalues no longer interact."""
        parts, x = self.components, np.empty(self.links.nodes)
        parts.inside(np.ones(len(x)), x)
        if (largest := float(x.max())) == 0:
            return 0.0, x

        def inside(x: F64, out: F64, factor: float = 1.0, rough: bool = True) -> None:
            parts.inside(x, out)
            out *= factor / largest
            self.product.count += 1
            self.product.advance(1)

        whole = parts.count == 1
        multiply: Product = self.product if whole else inside
        unit = self.product.unit if whole else largest
        start, out = np.sign(x) if start is None else start, x
        tol = min(tol, LOOSEST_TOL if whole else 1e-11)
        aim = partial(Aim, tol / 2, restarts=restarts)
        attempts: list[Callable[[F64], Ritz]] = [
            lambda x: self._perron(multiply, x, aim(2 * HASTY))[1],
            lambda x: self._by_resolvent(0.5 / largest, x, aim(HASTY // 4)),
            lambda x: self._perron(multiply, x, aim(PATIENT))[1],
        ]
        for way in attempts[ways]:
            x = start.copy()
            for _ in range(4):  # starting again sheds what rounding has put into the basis
                converged = way(x).converged
                self.vectors.normalise(np.maximum(x, 0, out=x))
                multiply(x, out)
                radius = self.vectors.dot(x, out)
                residual = self.vectors.add(out, -radius, x) / radius if radius > 0 else math.inf
                if residual <= max(tol, 10 * ROUNDING) or not converged:
                    break
            if residual <= max(tol, _EQUAL):
                return radius * unit, x
        raise not_converged(self.links, "the greatest eigenvalue", residual)

    def _by_resolvent(self, safe: float, x: F64, aim: Aim) -> Ritz:
        """For long cycles. A product goes one arc along them, and a sweep all the way round.

        (I - alpha·A)^-1 sets λ well apart, for the greatest alpha that sweeps can cope with.
        """
        resolve, ones, out = self.components.resolve, np.ones(len(x)), np.empty(len(x))
        low, high = safe, math.inf
        while high > low * (1 + 0.1 / len(x)):
            alpha = min(4 * low, math.sqrt(low) * math.sqrt(high))
            low, high = (alpha, high) if resolve(alpha, ones, out) else (low, alpha)

        def resolvent(y: F64, out: F64) -> None:
            resolve(low, y, out)
            self.product.advance(1)

        return dominant(self.vectors, resolvent, x, aim)

    def _through_components(self, radius: float, cyclic: F64, tol: float) -> F64:
        """A path through k components of the greatest λ grows as t^(k-1)·λ^t in t steps.

        So only the paths through the most of them count in the limit, and the scores are handed
        down from one level of those components to the next.
        """
        parts, x = self.components, np.zeros(self.links.nodes)
        if parts.count == 1:
            return cyclic
        levels = parts.levels(greatest := self._greatest(radius, cyclic, tol))
        is_greatest = np.isin(np.arange(parts.count), greatest)
        alone = np.flatnonzero(np.bincount(levels[greatest]) == 1)
        first, inflow = int(alone.max(initial=0)), cyclic  # one alone needs no share from above
        for level in range(first, int(levels.max()) + 1):
            own, constant = (levels == level) & is_greatest, float(level == 0)
            x = np.where(own[parts.of], inflow, 0.0)
            self.vectors.normalise(x)
            if level > first and parts.sizes[own].max() > 1:
                x = self._on_cycles(tol, x)[1]
            rest = np.flatnonzero((levels == level) & ~is_greatest)
            constant *= parts.substitute(rest, 1 / radius, constant, x)
            parts.between(x, inflow := np.empty(len(x)))
            inflow = inflow / radius + constant
        return x

    def _greatest(self, radius: float, x: F64, tol: float) -> I64:
        """The components whose own λ is the graph's."""
        parts, out = self.components, np.empty(len(x))
        parts.inside(x, out)
        squares, moved = np.bincount(parts.of, x * x), np.bincount(parts.of, x * (out / radius))
        present = np.flatnonzero(squares > 1e-16)
        ratios = moved[present] / squares[present]
        off = np.abs(ratios - ratios[squares[present].argmax()])
        return present.compress(off <= min(_EQUAL, max(tol / 4, 1e-12)))


def settled(
    links: Links, vectors: Vectors, product: Product, x: F64, noisy: float | None
) -> tuple[float, F64]:
    """The relative residual of a finished eigenvector, and that vector.

    Noise becomes 0, if x is `noisy` up to some tolerance. Accurate products then work out the
    small scores from the large ones, one arc further each time.
    """
    out = np.empty(len(x))
    vectors.normalise(x)
    np.multiply(x, x > (1e-3 * min(noisy, LOOSEST_TOL) / math.sqrt(len(x)) if noisy else 0), out=x)
    most = min(max(_FILLING_WORK // (links.nodes + links.arcs), 1), 200)
    if noisy:
        _drop_unreached(vectors, product, x, out, most + 1)
    vectors.normalise(x)
    for step in range(most + 1):
        product(x, out, rough=False)
        if not (value := vectors.dot(x, out)) > 0:
            return math.inf, x
        if step == most or (step and np.allclose(out / value, x, LOOSEST_TOL, 1e-300)):
            break
        vectors.normalise(out)
        x, out = out, x
    return vectors.add(out, -1.0, x, keep=1 / value), np.abs(x, out=x)


def _drop_unreached(vectors: Vectors, product: Product, x: F64, out: F64, steps: int) -> None:
    """What is left of lesser eigenvectors lies where no path from a trustworthy score leads."""
    product(x, out)
    if not (value := vectors.dot(x, out)) > 0:
        return
    vectors.add(out, -1 / _CONSISTENT, x, keep=1 / value / _CONSISTENT)
    scored, reached = x > 0, np.abs(out, out=out) < x
    count, total = np.count_nonzero(reached), np.count_nonzero(scored)
    for _ in range(steps):
        if count in (0, total):
            return
        product(reached.astype(np.float64), out)
        reached |= (out > 0) & scored
        if count == (count := np.count_nonzero(reached)):
            x *= reached
            return


def not_converged(links: Links, what: str, residual: float) -> NotConverged:
    return NotConverged(
        f"{links.store.name}: {what} did not converge, and the residual stays at {residual:.1e}. "
        "The greatest eigenvalues lie too close together, or the scores range too widely, for "
        f"this tolerance; raise {option('tol')}, or use PageRank, which always converges"
    )
