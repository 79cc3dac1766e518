"""Small jobs of every kind, after which their kernels are compiled and kept."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from refmv.api import measures, structure
from refmv.api.graph import Graph
from refmv.api.loading import load
from refmv.api.pagerank import pagerank, pagerank_each
from refmv.api.propagate import propagate
from refmv.kernels.cache import kept_root
from refmv.representations.methods import METHODS
from refmv.representations.pages.encoders.references import FEWEST_NODES_FOR_PARTS
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note, task

SAMPLE = Path(__file__).parents[1] / "sample" / "python-docs"


def rehearse() -> None:
    if (root := kept_root()) is None:
        raise RefmvError("no folder for compiled kernels is writable; name one in NUMBA_CACHE_DIR")
    logger = logging.getLogger("refmv")
    logger.addFilter(_is_progress)
    try:
        with tempfile.TemporaryDirectory() as folder, task("Compiling kernels", None):
            for job in _jobs(Path(folder)):
                job()
    finally:
        logger.removeFilter(_is_progress)
    note(f"the kernels are ready in {root}")


def _is_progress(record: logging.LogRecord) -> bool:
    return "compiling" in record.getMessage().lower()


def _jobs(folder: Path) -> Iterator[Callable[[], object]]:
    for reader in ("auto", "builtin"):
        for turned in (False, True):
            yield partial(pagerank, load(SAMPLE, "auto", reader, turned, lazy=True), 2)
    sources, targets = np.random.default_rng(0).integers(0, 20_000, (2, 60_000)).tolist()
    lines = {
        "ids": "{}\t{}",
        "names": "h{}.org,h{}.org",
        "weights": "{} {} 0.5",
        "far": "9{}0000000 9{}0000000",
    }
    for name, line in lines.items():
        (folder / name).write_text("\n".join(map(line.format, sources, targets)))
        yield partial(_use, load(folder / name, weighted=name == "weights"), folder)
    yield partial(load, folder / "ids", "window", nodes=FEWEST_NODES_FOR_PARTS, memory="1M")
    yield partial(_use, load(SAMPLE, order="bfs", labels=f"{SAMPLE}.urls.gz"), folder)
    for method in METHODS:
        yield partial(_multiply, load(SAMPLE, method), folder)


def _multiply(g: Graph, folder: Path) -> None:
    g.save(folder / "store")
    x = np.random.default_rng(0).random(g.shape[0]) ** 40
    for view in (g := load(folder / "store"), g.T):
        view @ x, pagerank(view)
    g.export(folder / "arcs", "arcs")


def _use(g: Graph, folder: Path) -> None:
    _multiply(g, folder)
    assert g.ids is not None
    some = g.ids[:17].tolist()
    measures.katz(g), measures.eigenvector(g), measures.hits(g), measures.harmonic(g, 4)
    structure.describe(g), structure.distances(g, some)
    [*pagerank_each(g, some), *pagerank_each(g, some, local=1e-3)]
    for kind, width in (np.float32, 16), (np.float64, 8):
        g @ propagate(g, np.ones((g.shape[0], width), kind))
    if not g._links.weighted:
        g.export(folder / "copy", "bv")
