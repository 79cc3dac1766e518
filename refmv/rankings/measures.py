"""The table of measures from which `refmv rank` is built. It needs no NumPy."""

from difflib import get_close_matches
from numbers import Integral, Real
from typing import NamedTuple

from refmv.runtime.errors import OptionError
from refmv.runtime.resources import require_memory
from refmv.runtime.spelling import option

TOL, SAMPLES = 1e-6, 1024
SMALLEST_TOL = 1e-14


class Measure(NamedTuple):
    compute: str
    """A function of `Links`, as `module:function`, that gives a `Ranking` or several."""
    node_bytes: int
    """The least memory that it takes."""
    options: tuple[str, ...] = ()
    """The function's keywords."""
    part: int | None = None
    """Which of several rankings this is."""


MEASURES = {
    "pagerank": Measure("refmv.rankings.pagerank:pagerank", 40, ("settings", "preference")),
    "katz": Measure("refmv.rankings.katz:katz", 160, ("alpha", "tol")),
    "eigenvector": Measure("refmv.rankings.eigenvector:eigenvector", 160, ("tol",)),
    "hub": Measure("refmv.rankings.hits:hits", 176, ("tol",), part=0),
    "authority": Measure("refmv.rankings.hits:hits", 176, ("tol",), part=1),
    "harmonic": Measure("refmv.rankings.harmonic:harmonic", 112, ("samples",)),
    "indegree": Measure("refmv.rankings.degrees:indegree", 32),
    "outdegree": Measure("refmv.rankings.degrees:outdegree", 16),
}


def require_room(name: str, nodes: int) -> None:
    needed = MEASURES[name].node_bytes * nodes
    require_memory(needed, f"ranking by {name}", "use a machine with more")


def check_measure(name: str) -> None:
    if name not in MEASURES:
        near = ["hub", "authority"] if name.lower() == "hits" else []
        near = near or get_close_matches(name.lower(), MEASURES, 2)
        guess = f"did you mean {' or '.join(near)}? Otherwise " if near else ""
        raise OptionError(
            f"there is no measure {name!r} for {option('by')}; {guess}give one of "
            + ", ".join(MEASURES)
        )


def check_options(alpha: object = None, tol: object = TOL, samples: object = SAMPLES) -> None:
    if alpha is not None and not (isinstance(alpha, Real) and 0 <= float(alpha) < float("inf")):
        raise OptionError(f"alpha must be a finite number of at least 0, not {alpha!r}")
    if not (isinstance(tol, Real) and float(tol) >= SMALLEST_TOL):
        raise OptionError(f"tol must be a number of at least {SMALLEST_TOL:g}, not {tol!r}")
    if not (isinstance(samples, Integral) and int(samples) >= 1):
        raise OptionError(f"samples must be a whole number of at least 1, not {samples!r}")
