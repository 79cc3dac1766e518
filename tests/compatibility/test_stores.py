"""Stores of format 2, as its first release wrote them. Never regenerate them.

Each method's store holds `pinned_matrix()` in breadth-first order, in both directions, with the
label `page N` for node N, and with weights if the method keeps them.
"""

import numpy as np
import pytest
import scipy.sparse
from support import ROOT, power_iteration

import refmv

FOLDER, NODES = ROOT / "tests" / "stores" / "2", 4200
WEIGHTED = ["file", "window", "biclique", "plain", "grammar"]
UNWEIGHTED = ["bins", "merge", "k2tree", "window-unweighted", "grammar-unweighted"]


def pinned_matrix(weighted):
    """Two tiles. Each tenth node links to a run, to what its neighbours link to, and far away."""
    arcs = {(u, u + 1) for u in range(NODES - 9)} | {
        (u, v % NODES)
        for u in range(0, NODES, 10)
        for v in (*range(u // 100 * 100, u // 100 * 100 + 4), u // 50 * 777, 37 * u + 5, 4199)
    }
    sources, targets = np.array(sorted(arcs)).T
    weights = np.where(targets == 4199, 0.1, 1 + sources % 3) if weighted else np.ones(len(arcs))
    return scipy.sparse.csr_array((weights, (sources, targets)), shape=(NODES, NODES))


def opened(name):
    assert (FOLDER / f"{name}.refmv").read_bytes()[8:12] == b"\2\0\0\0"
    return refmv.load(FOLDER / f"{name}.refmv")


@pytest.mark.parametrize("name", WEIGHTED + UNWEIGHTED)
def test_each_method_opens_whole(name):
    g, matrix, x = opened(name), pinned_matrix(name in WEIGHTED), np.arange(NODES)
    store = g._links.store
    assert store.method.name == name.split("-")[0]
    assert store.places is not None and len(store.matrices) == 2
    assert (g.to_scipy() != matrix).nnz == 0 and (g.T.to_scipy() != matrix.T).nnz == 0
    assert np.allclose(g @ x, matrix @ x, 1e-12) and np.allclose(x @ g, x @ matrix, 1e-12)
    assert np.allclose(refmv.pagerank(g, iters=10).scores, power_iteration(matrix, 10), 1e-9, 0)
    assert g.labels.tolist() == [f"page {node}" for node in range(NODES)]
    assert g.successors("page 4100").tolist() == matrix[[4100]].indices.tolist()
    bits = np.uint64(1) << (x % 64).astype(np.uint64)
    assert g.reach(bits)[4100] == np.bitwise_or.reduce(bits[matrix[[4100]].indices])


def test_weighted_pages_with_columns_of_16_bits():
    g, matrix, x = opened("near-columns"), pinned_matrix(True), np.arange(NODES)
    assert g._links.store.matrices[0].tiles.words[5] > 0 and (g.to_scipy() != matrix).nnz == 0
    assert np.allclose(x @ g, x @ matrix, 1e-12)


def test_weighted_pages_of_runs():
    g, weights = opened("runs"), 1 / np.arange(1, 401).reshape(20, 20)
    assert g._links.store.matrices[0].counts["slots"] == 20 * (2 + 4)
    assert np.array_equal(g.to_scipy().toarray(), weights)
    assert np.allclose(np.arange(20) @ g, np.arange(20) @ weights, 1e-14)


def test_a_rectangular_matrix_with_negative_weights():
    assert opened("rectangular").to_scipy().toarray().tolist() == [[0, -1.5, 0], [2, 0, 0.1]]


def test_names_and_unsorted_ids():
    for name, ids in (("names", ["a.org/", "a.org/é", "b.org/"]), ("ids", [30, 10, 20])):
        g = opened(name)
        assert g.ids.tolist() == ids and (g @ [1, 2, 4]).tolist() == [2, 4, 3]
