"""PageRank in fixed point, with a proven bound on its error. docs/reference/accuracy.md has the proof."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, repeat

import numpy as np
from numpy.typing import ArrayLike

from refmv.kernels.arrays import F64, I64
from refmv.kernels.pages.product import Step
from refmv.model.options import Dangling, one_of
from refmv.operators.engine import Engine
from refmv.runtime.errors import OptionError, VectorError
from refmv.runtime.progress import task

UNIT = 0.99 * 2.0**63  # stands for a score of 1, and leaves room for the drift of rounding
_FLOAT_ERROR = 64 * 2.0**-53  # of the float operations of a step, and of the preference's sum
# Iterations between the three iterates of an extrapolation. Pages that form a closed cycle
# converge most slowly, and a spacing removes the cycles whose length divides it.
_SPACINGS = (2, 3, 4, 1, 6)
_SETTLING = 4  # iterations after an extrapolation, before the first iterate of the next
_GOOD_PACE = 2  # a spacing is kept while it converges this much faster than plain iteration
_NOTHING = np.empty(0)


@dataclass(frozen=True, eq=False)
class PageRankResult:
    """`scores` follow the graph's `ids`. `error_bound` is proven, in the L1 norm."""

    __module__ = "refmv"

    scores: F64
    iterations: int
    error_bound: float


@dataclass(frozen=True)
class Settings:
    iters: int | None = None
    tol: float = 1e-6
    damping: float = 0.85
    dangling: str = "preference"

    def __post_init__(self) -> None:
        one_of("dangling", self.dangling, Dangling)
        if not isinstance(self.damping, numbers.Real) or not 0 <= self.damping < 1:
            raise OptionError(f"damping must be at least 0 and below 1, not {self.damping!r}")
        if self.iters is None:
            if not isinstance(self.tol, numbers.Real) or not self.tol >= 0:
                raise OptionError(f"tol must be a positive number, not {self.tol!r}")
        elif not isinstance(self.iters, numbers.Integral) or self.iters < 0:
            raise OptionError(f"iters must be a whole number of at least 0, not {self.iters!r}")

    def check_tolerance(self, nodes: int, arcs: int) -> None:
        floor = 1.01 * _step_error(nodes, arcs) / (1 - float(self.damping))
        digit = 10.0 ** (math.floor(math.log10(floor)) - 1)
        smallest = float(f"{math.ceil(floor / digit) * digit:.1e}")
        if self.iters is None and self.tol < smallest:
            raise OptionError(
                f"a tolerance of {float(self.tol):g} cannot be proven for this graph and damping; "
                f"the smallest that can is {smallest:g}"
            )

    def bytes_per_node(self, pulls: bool, has_preference: bool) -> int:
        vectors = 4 if self.iters is None or not pulls else 2
        return 8 * (vectors + has_preference)


def normalised(preference: ArrayLike, nodes: int) -> F64:
    try:
        weights = np.asarray(preference).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise VectorError("the preference must be an array of real numbers") from error
    if weights.shape != (nodes,):
        raise VectorError(f"the preference has shape {weights.shape} for {nodes:,} nodes")
    least, most = weights.min(initial=0), weights.max(initial=0)
    if not (least >= 0 and most < np.inf):
        node = int(np.argmin((weights >= 0) & (weights < np.inf)))
        raise VectorError(
            f"the preference is {weights[node]} at position {node}; "
            "weights must be finite and not negative"
        )
    if nodes and most == 0:
        raise VectorError("the preference is all zero; give some node a positive weight")
    weights /= most
    weights /= weights.sum()
    return weights


def _step_error(nodes: int, arcs: int) -> float:
    """Rounding a node's share moves at most half a unit along each of its arcs."""
    return (arcs + nodes) / (2 * UNIT) + _FLOAT_ERROR


class Walk:
    """The iterate of a PageRank run, with a bound on its distance from the answer."""

    def __init__(
        self, engine: Engine, nodes: int, arcs: int, settings: Settings, preference: F64 | None
    ) -> None:
        self.iterations, self.bound, self.change = 0, 2.0, 2.0
        self.damping, self.error = float(settings.damping), _step_error(nodes, arcs)
        self._engine, self._nodes, self._dangling = engine, nodes, settings.dangling
        self._preference = preference
        self._scale = 1.0
        self._spare: list[I64] = []
        self._kept: list[I64] = []
        self._vector = engine.new_vector()
        _, self._dangling_mass, _ = engine.start(self._first_step(_NOTHING))

    def advance(self) -> None:
        new = self._new_vector()
        change, self._dangling_mass, _ = self._engine.step(self._step(new, _NOTHING))
        if not any(self._vector is kept for kept in self._kept):
            self._spare.append(self._vector)
        self._vector = new
        self.iterations += 1
        self.bound = self.next_bound()
        if self._scale == 1:  # otherwise the change is not from the vector that was multiplied
            self.change = change / UNIT
            self.bound = min(
                self.bound, (self.damping * self.change + self.error) / (1 - self.damping)
            )
        self._scale = 1.0

    def next_bound(self) -> float:
        return self.damping * self.bound + self.error

    def keep(self) -> None:
        self._kept.append(self._vector)

    def extrapolate(self, spacing: int) -> None:
        """Jump ahead from the two kept iterates and the present one."""
        (guess, middle), self._kept = self._kept, []
        rate = self.damping**spacing
        mass, dangling_mass, coarse_mass = self._engine.extrapolate(
            (guess, middle, self._vector), (rate / (1 - rate), UNIT)
        )
        self._spare.append(middle)
        if not UNIT / 1024 < coarse_mass * 2.0**32 < 1.5 * UNIT:  # a sum could overflow
            self._spare.append(guess)
            return
        self._spare.append(self._vector)
        self._vector, self._dangling_mass, self.bound = guess, dangling_mass, 2.0
        self._scale = UNIT / (max(mass, UNIT) if self._dangling == "drop" else mass)

    def scores(self, advance: bool) -> PageRankResult:
        """End with an iteration that writes floats, or with none if none was asked for."""
        scores = self._new_vector()[: self._engine.rows].view(np.float64)
        if advance:
            self._engine.step(self._step(self._vector, scores))
            return PageRankResult(scores, self.iterations + 1, self.next_bound())
        self._engine.start(self._first_step(scores))
        return PageRankResult(scores, 0, self.bound)

    def _new_vector(self) -> I64:
        return self._spare.pop() if self._spare else self._engine.new_vector()

    def _first_step(self, scores: F64) -> Step:
        return self._spreading(self._vector, scores, 0.0, 0.0, UNIT)

    def _step(self, new: I64, scores: F64) -> Step:
        damping = self.damping * self._scale
        dangling = damping * self._dangling_mass
        uniform = dangling if self._dangling == "uniform" else 0.0
        preferred = dangling if self._dangling == "preference" else 0.0
        return self._spreading(new, scores, damping, uniform, preferred + (1 - self.damping) * UNIT)

    def _spreading(
        self, new: I64, scores: F64, damping: float, uniform: float, preferred: float
    ) -> Step:
        weights = self._preference
        if weights is None:
            weights, uniform, preferred = _NOTHING, uniform + preferred, 0.0
        degrees, each = self._engine.degrees, uniform / self._nodes
        return Step(degrees, weights, self._vector, new, scores, damping, each, preferred, UNIT)


def solve(
    engine: Engine, nodes: int, arcs: int, settings: Settings, preference: F64 | None
) -> PageRankResult:
    """`preference` is normalised. It and the scores cover the engine's own rows."""
    settings.check_tolerance(nodes, arcs)
    if nodes == 0:
        return PageRankResult(np.empty(0), int(settings.iters or 0), 0.0)
    walk = Walk(engine, nodes, arcs, settings, preference)
    if settings.iters is None:
        _converge(walk, min(float(settings.tol), 2.0), accelerate=engine.pulls)
    else:
        with task("Iterating", settings.iters) as advance:
            for _ in range(settings.iters - 1):
                walk.advance()
                advance(1)
    return walk.scores(advance=settings.iters != 0)


def _converge(walk: Walk, tol: float, accelerate: bool) -> None:
    """Stop one iteration short of `tol`. Only plain steps ever count towards the bound."""
    jumps = _extrapolations(walk, tol) if accelerate else iter(())
    best = 2.0
    with task("Iterating", math.log(2 / tol)) as advance:
        while walk.next_bound() > tol:
            next(jumps, None)
            walk.advance()
            advance(math.log(best / min(best, walk.bound)))
            best = min(best, walk.bound)


def _extrapolations(walk: Walk, tol: float) -> Iterator[None]:
    """Yields once before each iteration."""
    spacings = cycle(_SPACINGS)
    spacing, before, jumped_at = next(spacings), math.inf, 0
    while True:
        yield from repeat(None, _SETTLING)
        plain_rate = walk.damping ** (walk.iterations - jumped_at)
        if walk.change > 2 * walk.damping ** (walk.iterations - 1):
            return  # behind what plain iteration guarantees
        if walk.change > before * plain_rate**_GOOD_PACE:
            spacing = next(spacings)
        for _ in range(2):
            walk.keep()
            yield from repeat(None, spacing)
        if walk.bound * walk.damping**3 <= tol:
            return  # a jump takes three iterations to show in the bound
        before, jumped_at = walk.change, walk.iterations
        walk.extrapolate(spacing)
