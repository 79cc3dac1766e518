"""PageRank in fixed point, with a bound on its error that docs/reference/accuracy.md proves."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from refmv.kernels.arrays import F64, I64
from refmv.model.direction import IN_LINKS
from refmv.model.options import Dangling, one_of
from refmv.operators.iteration import Iteration, Number, Terms
from refmv.rankings.results import PageRankResult
from refmv.runtime.errors import OptionError, RefmvError, VectorError
from refmv.runtime.progress import task
from refmv.runtime.resources import require_memory
from refmv.store.links import Links

UNIT = 0.99 * 2.0**63  # stands for a score of 1, and leaves room for the drift of rounding
_MOST_DRIFT = 1e-3
_FLOAT_ERROR = 64 * 2.0**-53  # of the float operations of a step, and of the preference's sum
# Iterations between the three iterates of an extrapolation. Pages that form a closed cycle
# converge most slowly, and a spacing removes the cycles whose length divides it.
_SPACINGS = (2, 3, 4, 1, 6)
_SETTLING = 4  # iterations after an extrapolation, before the first iterate of the next
_GOOD_PACE = 2  # a spacing is kept while it converges this much faster than plain iteration
_WEIGHT_SUMS = 1e-280, 1e300  # within which a score can be divided by one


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

    def allows(self, rounding: float, nodes: int, arcs: int) -> bool:
        """Whether so much more error in each step would leave half of the tolerance."""
        floor = (_step_error(nodes, arcs) + rounding) / (1 - float(self.damping))
        return self.iters is None and 2 * floor <= min(self.tol, _MOST_DRIFT)

    def bytes_per_node(self, pulls: bool, has_preference: bool) -> int:
        to_pull = 26 if self.iters is None else 16
        return (to_pull if pulls else 32) + 8 * has_preference


def normalised(preference: ArrayLike, nodes: int, name: str = "the preference") -> F64:
    """One weight for each node, or a column of them for each ranking."""
    try:
        weights = np.asarray(preference).astype(np.float64, order="F", casting="same_kind")
    except (TypeError, ValueError) as error:
        raise VectorError(f"{name} must be an array of real numbers") from error
    if weights.shape[:1] != (nodes,) or weights.ndim > 2:
        raise VectorError(f"{name} has shape {weights.shape} for {nodes:,} nodes")
    for number, column in enumerate(np.atleast_2d(weights.T)):
        which = f"column {number} of {name}" if weights.ndim > 1 else name
        least, most = column.min(initial=0), column.max(initial=0)
        if not (least >= 0 and most < np.inf):
            node = int(np.argmin((column >= 0) & (column < np.inf)))
            raise VectorError(
                f"{which} is {column[node]} at position {node}; "
                "weights must be finite and not negative"
            )
        if nodes and most == 0:
            raise VectorError(f"{which} is all zero; give some node a positive weight")
        column /= most
        column /= column.sum()
    return weights


def pagerank(
    links: Links, settings: Settings, preference: F64 | None, start: F64 | None = None
) -> PageRankResult:
    """`preference` and `start` are normalised. They and the scores are in the input's order."""
    check(links, settings)
    if links.nodes == 0:
        return PageRankResult(np.empty(0), int(settings.iters or 0), 0.0)
    sums = links.sums(IN_LINKS)
    needed = settings.bytes_per_node(sums.pulls, False) * sums.rows
    require_memory(needed, "PageRank", "use a machine with more")

    def preferring(weights: F64 | None) -> Iteration:
        own = None if weights is None else links.from_leader(weights)
        return Iteration(sums, links.degrees(), own)

    first = None if start is None else preferring(start)
    scores, iterations, bound = solve(preferring(preference), links, settings, first)
    return PageRankResult(links.outward(scores), iterations, bound)


def check(links: Links, settings: Settings) -> None:
    links.require_rankable()
    settings.check_tolerance(links.nodes, links.arcs)
    if links.weighted:
        sums, (low, high) = links.degrees(), _WEIGHT_SUMS
        if not ((sums == 0) | (sums > low) & (sums < high)).all():
            raise RefmvError(
                f"{links.store.name}: the weights of a node's out-links must add up to between "
                f"{low:g} and {high:g}; rescale them"
            )


def _step_error(nodes: int, arcs: int) -> float:
    """Rounding a node's share moves at most half a unit along each of its arcs."""
    return (arcs + nodes) / (2 * UNIT) + _FLOAT_ERROR


def _worst(number: Number) -> float:
    return number if isinstance(number, float) else max(np.ravel(number).tolist())


class Walk:
    """The iterate of a PageRank run, with a bound on its distance from the answer.

    With lanes there is a bound for each, and the slowest lane decides for all.
    """

    def __init__(
        self,
        iteration: Iteration,
        nodes: int,
        arcs: int,
        settings: Settings,
        first: Iteration | None = None,
    ) -> None:
        """It starts from the preference of `first`, or else from its own."""
        self.iterations, self.change = 0, 2.0
        self.bound: Number = 2.0
        self.damping, self.error = (
            float(settings.damping),
            _step_error(nodes, arcs) + iteration.rounding,
        )
        self._iteration, self._nodes, self._dangling = iteration, nodes, settings.dangling
        self._least: Any = iteration.least
        self._scale: Number = None  # brings the mass back to 1 after a jump
        self._spare: list[I64] = []
        self._kept: I64 | None = None
        self._vector = iteration.new_vector()
        self._first = first or iteration
        self._start = (0.0, 0.0, UNIT) if self._first.has_preference else (0.0, UNIT / nodes, 0.0)
        _, self._dangling_mass = self._first.step(None, self._vector, self._start)

    def advance(self) -> None:
        new = self._new_vector()
        change, self._dangling_mass = self._iteration.step(self._vector, new, self._next_terms())
        if self._vector is not self._kept:
            self._spare.append(self._vector)
        self._vector = new
        self.iterations += 1
        self.bound = self.next_bound()
        if self._scale is None:  # otherwise the change is not from the vector that was multiplied
            self.change = _worst(change := change / UNIT)
            proven = (self.damping * change + self.error) / (1 - self.damping)
            self.bound = self._least(self.bound, proven)
        self._scale = None

    def next_bound(self) -> Number:
        return self.damping * self.bound + self.error

    def keep(self) -> None:
        if self._kept is not None:
            self._spare.append(self._iteration.remember(self._kept, self._vector))
        self._kept = self._vector

    def extrapolate(self, spacing: int) -> None:
        """Jump ahead from the two kept iterates and the present one."""
        assert self._kept is not None
        guess, self._kept, rate = self._kept, None, self.damping**spacing
        mass, dangling_mass, coarse_mass = self._iteration.extrapolate(
            guess, self._vector, (rate / (1 - rate), UNIT)
        )
        if (
            not UNIT / 1024
            < np.min(coarse_mass) * 2.0**32
            <= _worst(coarse_mass) * 2.0**32
            < 1.5 * UNIT
        ):
            self._spare.append(guess)  # a sum could overflow
            return
        self._spare.append(self._vector)
        self._vector, self._dangling_mass, self.bound = guess, dangling_mass, 2.0
        scale = self._least(UNIT / mass, 1.0) if self._dangling == "drop" else UNIT / mass
        self._scale = None if np.all(scale == 1) else scale

    def scores(self, advance: bool) -> tuple[F64, int, Number]:
        """End with an iteration that writes floats, or with none if none was asked for."""
        if not advance:
            return self._first.values(None, self._new_vector(), self._start, UNIT), 0, self.bound
        scores = self._iteration.values(self._vector, self._new_vector(), self._next_terms(), UNIT)
        return scores, self.iterations + 1, self.next_bound()

    def _new_vector(self) -> I64:
        return self._spare.pop() if self._spare else self._iteration.new_vector()

    def _next_terms(self) -> Terms:
        damping = self.damping if self._scale is None else self.damping * self._scale
        dangling = damping * self._dangling_mass
        uniform = dangling if self._dangling == "uniform" else 0.0
        preferred = dangling if self._dangling == "preference" else 0.0
        preferred = preferred + (1 - self.damping) * UNIT
        if self._iteration.has_preference:
            return damping, uniform / self._nodes, preferred
        return damping, (uniform + preferred) / self._nodes, 0.0


def solve(
    iteration: Iteration, links: Links, settings: Settings, first: Iteration | None = None
) -> tuple[F64, int, Number]:
    walk = Walk(iteration, links.nodes, links.arcs, settings, first)
    if settings.iters is None:
        _converge(walk, min(float(settings.tol), 2.0), accelerate=iteration.sums.pulls)
    else:
        with task("Iterating", settings.iters) as advance:
            for _ in range(settings.iters - 1):
                walk.advance()
                advance(1)
    return walk.scores(advance=bool(settings.iters != 0))


def _converge(walk: Walk, tol: float, accelerate: bool) -> None:
    """Stop one iteration short of `tol`. Only plain steps ever count towards the bound."""
    jumps = _extrapolations(walk, tol) if accelerate else iter(())
    best = 2.0
    with task("Iterating", math.log(2 / tol)) as advance:
        while _worst(walk.next_bound()) > tol:
            next(jumps, None)
            walk.advance()
            before, best = best, min(best, _worst(walk.bound))
            advance(math.log(before / best))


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
        if _worst(walk.bound) * walk.damping**3 <= tol:
            return  # a jump takes three iterations to show in the bound
        before, jumped_at = walk.change, walk.iterations
        walk.extrapolate(spacing)
