"""Katz centrality: x = alpha·x·A + 1, the walks that end at a node, each weighing alpha^length."""

import math

import numpy as np

from refmv.kernels.arrays import F64
from refmv.rankings.krylov import ROUNDING, solve
from refmv.rankings.measures import TOL, require_room
from refmv.rankings.results import Ranking
from refmv.rankings.spectrum import DEGREE, HASTY, PATIENT, Spectrum, not_converged
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note, task
from refmv.store.links import Links

_MOST_TERMS = 64
_CRITICAL = 1 - 1e-12  # λ is not known well enough to tell a greater alpha·λ from 1


def katz(links: Links, alpha: float | None = None, tol: float = TOL) -> Ranking:
    links.require_rankable()
    require_room("katz", links.nodes)
    if links.arcs == 0 or alpha == 0:
        return Ranking(np.ones(links.nodes), 0)
    with task("Katz", None) as advance:
        spectrum, radius = Spectrum(links, advance), None
        if alpha is None:
            radius = spectrum.radius(tol / 4)
            alpha = 0.5 / radius if radius else 0.5
            note(f"Katz's alpha is {alpha:.6g}, for a spectral radius of {radius:.6g}")
        scores = _series(spectrum, float(alpha), float(tol))
        if scores is None:
            if radius is None:
                _require_convergence(spectrum, float(alpha))
            scores = _solution(spectrum, float(alpha), float(tol))
    return Ranking(links.outward(scores), spectrum.product.count)


def _series(spectrum: Spectrum, alpha: float, tol: float) -> F64 | None:
    """Add up the walks by their length, if that ends soon. Each term is the residual so far.

    A term below 1 everywhere leaves alpha·x·A < x, which proves that alpha is below 1/λ.
    """
    product, vectors, root = spectrum.product, spectrum.vectors, math.sqrt(spectrum.vectors.size)
    x, term, out = np.ones(vectors.size), np.ones(vectors.size), np.empty(vectors.size)
    lengths = [root]
    for _ in range(_MOST_TERMS):
        # A rough product is off by 2^-62 of the term's sum, along each arc.
        rough = len(lengths) > 1 and 2.0**-62 * lengths[-1] * lengths[1] < 1e-3 * tol
        product(term, out, rough)
        term, out = out, term
        lengths.append(vectors.scale(term, alpha * product.unit))
        if not lengths[-1] < 1e100:
            break
        if lengths[-1] <= min(tol * root, 0.5):
            return x
        vectors.add(x, 1.0, term)
    return None


def _require_convergence(spectrum: Spectrum, alpha: float) -> None:
    radius = spectrum.radius(TOL)
    if abs(alpha * radius - 1) < 100 * TOL:
        radius = spectrum.radius(1e-13)
    if alpha * radius >= _CRITICAL:
        raise RefmvError(
            f"{spectrum.links.store.name}: Katz centrality diverges for an alpha of {alpha:.12g}, "
            f"since the spectral radius is {radius:.9g}; give an alpha below {1 / radius:.9g}, "
            "or none"
        )


def _solution(spectrum: Spectrum, alpha: float, tol: float) -> F64:
    """For an alpha near 1/λ, or a graph with very long paths."""
    nodes = spectrum.links.nodes
    if not spectrum.by_components:
        residual, x = _refined(spectrum, alpha, np.ones(nodes), tol, HASTY)
        if residual <= tol:
            return x
    parts, x = spectrum.components, np.zeros(nodes)
    factor = parts.substitute(np.arange(parts.count), alpha, 1.0, x)
    if not float(x.max()) < 1e308 * factor:
        raise RefmvError(
            f"{spectrum.links.store.name}: with an alpha of {alpha:.12g} the Katz scores exceed "
            "the range of floats; give a smaller alpha"
        )
    residual, x = _refined(spectrum, alpha, x / factor, tol, PATIENT)
    if not residual <= tol:
        raise not_converged(spectrum.links, f"Katz with an alpha of {alpha:.12g}", residual)
    return x


def _refined(
    spectrum: Spectrum, alpha: float, x: F64, tol: float, patience: int
) -> tuple[float, F64]:
    """The residual against 1, or against x once only rounding is left, and the scores."""
    product, vectors, root = spectrum.product, spectrum.vectors, math.sqrt(len(x))

    def multiply(y: F64, out: F64, rough: bool = True) -> None:
        product(y, out, rough)
        vectors.scale(out, alpha * product.unit)

    for attempt in range(5):
        multiply(x, rest := np.empty(len(x)), False)
        rest += 1
        rest -= x
        # A product may be off by 1e-7 in the entries that are small beside the others.
        each_is_near = bool((np.abs(rest) <= max(tol, 1e-6) * root * x).all())
        length, size = vectors.normalise(rest), vectors.normalise(x.copy())
        if length <= tol * root or (length <= 10 * ROUNDING * size and each_is_near):
            return length / size, x
        if attempt == 4 or not length < math.inf:
            break
        target = max(tol * root, ROUNDING * size) / length / 2
        vectors.add(x, length, solve(vectors, multiply, rest, DEGREE, max(target, 1e-13), patience))
        np.fmax(x, 1, out=x)
    return max(length / size, math.nextafter(tol, 1)), x
