"""Draw a graph, a method, an order, weights and threads; hold every result against SciPy."""

import random

import numpy as np
import pytest
from drawing import WEIGHTED, assert_each_entry, crowd, drawn_graph, drawn_matrix, drawn_vectors
from scipy.sparse import csgraph
from support import power_iteration

import refmv
from refmv.representations.methods import METHODS


@pytest.mark.parametrize("seed", range(48))
def test_products_and_rankings(seed, monkeypatch):
    crowd(monkeypatch)
    rng = random.Random(seed)
    method = rng.choice(["auto", *METHODS])
    weighted = method in ("auto", *WEIGHTED) and rng.random() < 0.6
    matrix = drawn_matrix(rng)
    if weighted:
        matrix.data = np.random.default_rng(seed).choice([0.1, 1, 1, 3], matrix.nnz)
    g = drawn_graph(rng, matrix, method, weighted)
    g, matrix = (g.T, matrix.T.tocsr()) if rng.random() < 0.4 else (g, matrix)
    nodes, dense = matrix.shape[0], matrix.toarray()

    x = drawn_vectors(rng, rng.choice([nodes, (nodes, 9)]))
    assert_each_entry(g @ x, matrix, x)
    assert_each_entry(g.rmatvec(x), matrix.T, x)
    bits = np.random.default_rng(seed).integers(0, 2**63, nodes, np.uint64) >> np.uint64(50)
    assert g.reach(bits).tolist() == [np.bitwise_or.reduce(bits[row > 0]) for row in dense]

    result = refmv.pagerank(g, tol=1e-9)
    assert np.abs(result.scores - power_iteration(matrix, 200)).sum() <= result.error_bound
    distances = csgraph.shortest_path(matrix, unweighted=True) + np.diag(np.full(nodes, np.inf))
    assert np.allclose(refmv.harmonic(g).scores, (1 / distances).sum(axis=0))

    count, components = csgraph.connected_components(matrix, connection="strong")
    blocks = (dense[components == k][:, components == k] for k in range(count))
    radius = max(np.abs(np.linalg.eigvals(block)).max() for block in blocks)
    katz = np.linalg.solve(np.eye(nodes) - 0.5 / (radius or 1) * dense.T, np.ones(nodes))
    if katz.max() > nodes * (1 + 1e-9):
        alpha = 0.5 / np.linalg.norm(dense, 2)
        katz = np.linalg.solve(np.eye(nodes) - alpha * dense.T, np.ones(nodes))
    assert np.allclose(refmv.katz(g, tol=1e-11).scores, katz, rtol=1e-5)
    if radius:
        found = refmv.eigenvector(g, tol=1e-10).scores
        assert found.min() >= 0 and np.linalg.norm(found) == pytest.approx(1)
        assert np.allclose(found @ dense, radius * found, rtol=0, atol=1e-7 * radius)
    else:
        with pytest.raises(refmv.RefmvError, match="acyclic"):
            refmv.eigenvector(g)
    if matrix.nnz:
        hubs, authorities = (found.scores for found in refmv.hits(g, tol=1e-10))
        assert hubs @ dense @ authorities == pytest.approx(np.linalg.norm(dense, 2))
        assert np.linalg.norm([hubs, authorities], axis=1) == pytest.approx([1, 1])
