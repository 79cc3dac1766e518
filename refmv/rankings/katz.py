"""Katz centrality: x = alpha·x·A + 1, the walks that end at a node, each weighing alpha^length."""

import math
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64
from refmv.rankings.hits import singular_value
from refmv.rankings.krylov import ROUNDING, solve
from refmv.rankings.measures import TOL, require_room
from refmv.rankings.results import Ranking
from refmv.rankings.spectrum import DEGREE, HASTY, PATIENT, Spectrum, not_converged
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note, task
from refmv.store.links import Links


class _Effort(NamedTuple):
    degree: int
    patience: int
    attempts: int


class _TooGreat(RefmvError):
    pass


_QUICK = _Effort(degree=2, patience=0, attempts=1)
_STEADY, _LAST = _Effort(DEGREE, HASTY, 3), _Effort(DEGREE, PATIENT, 4)
_CRITICAL = 1 - 1e-12  # λ is not known well enough to tell a greater alpha·λ from 1


def katz(links: Links, alpha: float | None = None, tol: float = TOL) -> Ranking:
    links.require_rankable()
    require_room("katz", links.nodes)
    if links.arcs == 0 or alpha == 0:
        return Ranking(np.ones(links.nodes), 0)
    with task("Katz", None) as advance:
        spectrum, tol = Spectrum(links, advance), float(tol)
        if alpha is None:
            scores = _by_default(spectrum, tol)
        else:
            scores = _solution(spectrum, float(alpha), tol, converges=False)
    return Ranking(links.outward(scores), spectrum.product.count)


def _by_default(spectrum: Spectrum, tol: float) -> F64:
    """λ says nothing of the walks outside cycles, whose number can grow without bound. By the
    singular value, the scores are at most twice as long as a vector of ones on any graph."""
    links, (radius, is_found) = spectrum.links, spectrum.rough_radius(tol)
    alpha, most = 0.5 / (radius or 1), links.nodes * (1 + TOL)
    reason = f"a spectral radius of {'' if is_found else 'at most '}{radius:.6g}"
    try:
        scores = _solution(spectrum, alpha, tol, converges=True, most=most)
    except _TooGreat:
        scores = None
    if scores is None or scores.max() > most:
        alpha = 0.5 / singular_value(links, spectrum.product.advance)
        reason = f"a greatest singular value of {0.5 / alpha:.6g}"
        scores = _solution(spectrum, alpha, tol, converges=True)
    note(f"Katz's alpha is {alpha:.6g}, for {reason}")
    return scores


def _require_convergence(spectrum: Spectrum, alpha: float) -> None:
    if alpha * spectrum.rough_radius(TOL)[0] < 0.999:
        return
    radius = spectrum.radius(TOL)
    if abs(alpha * radius - 1) < 100 * TOL:
        radius = spectrum.radius(1e-13)
    if alpha * radius >= _CRITICAL:
        raise RefmvError(
            f"{spectrum.links.store.name}: Katz centrality diverges for an alpha of {alpha:.12g}, "
            f"since the spectral radius is {radius:.9g}; give an alpha below {1 / radius:.9g}, "
            "or none"
        )


def _solution(
    spectrum: Spectrum, alpha: float, tol: float, converges: bool, most: float = 1e308
) -> F64:
    """The later ways are for an alpha near 1/λ, and for graphs with very long paths."""
    nodes = spectrum.links.nodes
    # A positive x with a residual below 1 has alpha·x·A < x, which proves that alpha < 1/λ.
    target = min(tol * math.sqrt(nodes), 0.5)
    if (x := _refined(spectrum, alpha, None, target, _QUICK)[0]) is not None:
        return x
    if not converges:
        _require_convergence(spectrum, alpha)
    if not spectrum.by_components:
        x = _refined(spectrum, alpha, None, target, _STEADY)[0]
        if x is not None:
            return x
    parts, x = spectrum.components, np.zeros(nodes)
    factor = parts.substitute(np.arange(parts.count), alpha, 1.0, x, most)
    if not float(x.max()) < most * factor:
        raise _TooGreat(
            f"{spectrum.links.store.name}: with an alpha of {alpha:.12g} the Katz scores exceed "
            "the range of floats; give a smaller alpha"
        )
    x, residual = _refined(spectrum, alpha, x / factor, target, _LAST)
    if x is None or residual > tol:
        raise not_converged(spectrum.links, f"Katz with an alpha of {alpha:.12g}", residual)
    return x


def _refined(
    spectrum: Spectrum, alpha: float, start: F64 | None, target: float, effort: _Effort
) -> tuple[F64 | None, float]:
    """Scores whose residual has a length of at most `target`, if any; and that length over x's.

    Huge scores round by more than that, which only the last effort accepts. No `start` means ones.
    """
    x = np.ones(spectrum.links.nodes) if start is None else start
    product, vectors, rest = spectrum.product, spectrum.vectors, np.empty(len(x))
    factor, rounding = alpha * product.unit, 10 * ROUNDING * (effort is _LAST)

    def multiply(y: F64, out: F64) -> None:
        product(y, out, factor)

    for attempt in range(effort.attempts + 1):
        if start is None and attempt == 0:
            product.of_ones(x, rest, factor)
        else:
            product(x, rest, factor, rough=False)
            vectors.add(rest, -1.0, x)
            rest += 1
        length, size = vectors.normalise(rest), vectors.length(x)
        size = size if size < math.inf else vectors.normalise(x.copy())
        if length <= max(target, rounding * size) < math.inf:
            return x, length / size
        if attempt == effort.attempts or not length < math.inf:
            break
        gain = max(max(target, rounding * size) / length / 1.25, 1e-13)
        for part in solve(vectors, multiply, rest, effort.degree, gain, effort.patience):
            vectors.add(x, length, part)
        np.fmax(x, 1, out=x)
    return None, length / size
