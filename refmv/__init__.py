"""PageRank and matrix-vector products on compressed web graphs.

The names in `__all__` are the whole public interface; the modules under it are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from refmv.runtime.errors import RefmvError

if TYPE_CHECKING:
    from refmv.api.graph import Graph as Graph
    from refmv.api.loading import load as load
    from refmv.api.measures import eigenvector as eigenvector
    from refmv.api.measures import harmonic as harmonic
    from refmv.api.measures import hits as hits
    from refmv.api.measures import katz as katz
    from refmv.api.measures import rank as rank
    from refmv.api.networks import from_graph as from_graph
    from refmv.api.networks import from_scipy as from_scipy
    from refmv.api.pagerank import pagerank as pagerank
    from refmv.api.pagerank import pagerank_each as pagerank_each
    from refmv.api.propagate import propagate as propagate
    from refmv.api.structure import components as components
    from refmv.api.structure import describe as describe
    from refmv.api.structure import distances as distances
    from refmv.api.tables import from_edges as from_edges
    from refmv.rankings.results import PageRankResult as PageRankResult

_NAMES = {
    "api.graph": "Graph",
    "api.loading": "load",
    "api.measures": "eigenvector harmonic hits katz rank",
    "api.networks": "from_graph from_scipy",
    "api.pagerank": "pagerank pagerank_each",
    "api.propagate": "propagate",
    "api.structure": "components describe distances",
    "api.tables": "from_edges",
    "rankings.results": "PageRankResult",
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names.split()}
__all__ = ["RefmvError", *_HOMES]
__version__ = "0.3.0"


def __getattr__(name: str) -> object:
    """Leave NumPy and Numba unloaded until they are needed."""
    if name not in _HOMES:
        raise AttributeError(f"module 'refmv' has no attribute {name!r}")
    return getattr(import_module(f"refmv.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
