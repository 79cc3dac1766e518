"""Small jobs of every kind, after which the kernels are compiled and kept."""

from pathlib import Path

import numpy as np

from refmv.api.loading import load
from refmv.api.pagerank import pagerank
from refmv.kernels.cache import kept_root
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note

SAMPLE = Path(__file__).parents[1] / "sample" / "python-docs"


def rehearse() -> None:
    if (folder := kept_root()) is None:
        raise RefmvError("no folder for compiled kernels is writable; name one in NUMBA_CACHE_DIR")
    for reader in ("auto", "builtin"):
        g = load(SAMPLE, reader=reader)
        pagerank(g)
        g @ (np.ones(g.shape[0]) @ g)
    note(f"the kernels are ready in {folder}")
