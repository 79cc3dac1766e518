"""Seeded draws of matrices, stores and vectors, and threads that really meet."""

import io
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from support import WORKSPACE, graph_of, matrix_of, shaped_rows

from refmv.operators import team
from refmv.readers.matrices import scipy_source
from refmv.representations import bins
from refmv.representations.methods import METHODS, MethodRequest
from refmv.representations.pages.encoders import references
from refmv.runtime.workspace import Workspace
from refmv.store.choice import choose
from refmv.store.conversion import write_store
from refmv.transforms import assembly

SHAPES = ["web", "web", "random", "cliques", "star", "empty"]
WEIGHTED = [name for name, recipe in METHODS.items() if recipe.weighted]


def crowd(monkeypatch):
    """Even a tiny graph is treated as a large one, and its threads often start at once.

    Gives their numbers.
    """
    used, usual, rng = set(), team.together, random.Random(0)

    def together(work, count):
        if rng.random() > 0.05:  # starting threads takes far longer than these kernels do
            return usual(work, count)
        start = threading.Barrier(count)
        with ThreadPoolExecutor(count) as threads:
            list(threads.map(lambda k: (start.wait(), work(k)), range(count)))
        used.add(count)

    monkeypatch.setattr(team, "WORK_PER_THREAD", 1)
    monkeypatch.setattr(team, "together", together)
    monkeypatch.setattr(bins, "FEWEST_VALUES", 1)
    monkeypatch.setattr(references, "FEWEST_NODES_FOR_PARTS", 12)
    monkeypatch.setattr(assembly, "KEYS_AT_ONCE", 50)
    return used


def drawn_matrix(rng, weighted=False):
    matrix = matrix_of(shaped_rows(rng, rng.choice(SHAPES), rng.choice([1, 2, 9, 33, 70, 150])))
    if weighted:
        numbers = np.random.default_rng(rng.getrandbits(32))
        matrix.data = rng.choice(
            [
                numbers.choice([1.0, 1.0, 1.0, 2.0, 7.0], matrix.nnz),
                numbers.random(matrix.nnz) + 2.0**-53,
                10 ** numbers.uniform(-40, 40, matrix.nnz),
            ]
        )
    return matrix


def drawn_graph(rng, matrix, method, weighted=False):
    """With a drawn order, directions, sizes of tiles and pages, and number of threads."""
    request = MethodRequest(method, order=rng.choice(["keep", "bfs"]), both=rng.random() < 0.3)
    plan, file = choose(scipy_source(matrix, weighted), request, None, WORKSPACE), io.BytesIO()
    bits = rng.choice([1, 2, 3, 5, 12])
    cells = rng.choice([4 * min(1 << bits, max(matrix.shape)) + 8, 65535])
    write_store(plan, file, WORKSPACE, tile_bits=bits, max_cells=cells)
    return graph_of(file.getvalue(), Workspace(1 << 28, rng.choice([1, 2, 3, 4])))


def drawn_vectors(rng, shape):
    numbers = np.random.default_rng(rng.getrandbits(32))
    x = numbers.standard_normal(shape)
    few = np.where(numbers.random(shape) < 0.02, 1e-25, 1)
    return x * rng.choice([1, few, 10 ** numbers.uniform(-60, 60, shape)])


def assert_each_entry(found, matrix, x, within=1e-7):
    dense, x = matrix.toarray().astype(np.longdouble), x.astype(np.longdouble)
    assert (np.abs(found - dense @ x) <= within * (np.abs(dense) @ np.abs(x))).all()
