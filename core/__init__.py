"""PageRank and matrix-vector products on compressed web graphs.

The names in `__all__` are the whole public interface; the modules under it are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from refmv.runtime.errors import RefmvError

if TYPE_CHECKING:
    from refmv.api.graph import Graph, from_scipy, load, pagerank
    from refmv.rankings.pagerank import PageRankResult

__all__ = ["Graph", "PageRankResult", "RefmvError", "from_scipy", "load", "pagerank"]
__version__ = "0.1.0"


def __getattr__(name: str) -> object:
    """Leave NumPy and Numba unloaded until they are needed."""
    if name not in __all__:
        raise AttributeError(f"module 'refmv' has no attribute {name!r}")
    return getattr(import_module("refmv.api.graph"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
