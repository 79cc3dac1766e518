"""Harmonic centrality, against networkx, SciPy and closed forms."""

import random
import tracemalloc

import networkx
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import shortest_path
from support import matrix_of, shaped_rows

import refmv
from refmv import RefmvError
from refmv.rankings import harmonic
from refmv.rankings.measures import MEASURES


@pytest.mark.parametrize("shape", ["web", "random", "cliques", "star", "empty"])
def test_exact_harmonic_as_networkx(shape):
    matrix = matrix_of(shaped_rows(random.Random(2), shape, 600 if shape != "random" else 70))
    peer = networkx.from_scipy_sparse_array(matrix, create_using=networkx.DiGraph)
    found = networkx.harmonic_centrality(peer)
    expected = pytest.approx([found[node] for node in peer], rel=1e-12, abs=0)
    assert refmv.harmonic(refmv.from_scipy(matrix, order="bfs")).scores == expected
    assert refmv.harmonic(refmv.from_scipy(-3 * matrix.T, weighted=True).T).scores == expected


def test_harmonic_on_a_long_path_and_on_nothing():
    result = refmv.harmonic(refmv.from_scipy(scipy.sparse.eye_array(2000, k=1)), samples=10**30)
    assert result.scores == pytest.approx([0, *np.cumsum(1 / np.arange(1, 2000))], rel=1e-11)
    assert result.iterations == 1999 and result.top(1)[0][0] == 1999
    for nodes in (0, 1):
        g = refmv.from_scipy(scipy.sparse.eye_array(nodes))
        assert refmv.harmonic(g).scores.tolist() == [0] * nodes
    for samples in (0, 2.5, None):
        with pytest.raises(RefmvError, match="samples must"):
            refmv.harmonic(g, samples)


def of_arcs(sources, targets, nodes):
    matrix = scipy.sparse.csr_array((np.ones(len(sources)), (sources, targets)), (nodes, nodes))
    return (matrix > 0).astype(float)


def citations(nodes, window, each):
    citing = np.repeat(np.arange(1, nodes), each)
    back = np.random.default_rng(0).random(len(citing)) * np.minimum(citing, window)
    return of_arcs(citing, citing - 1 - back.astype(int), nodes)


def with_chain(matrix, pages):
    """Paginated pages, linked both ways, that hang from node 0."""
    nodes, (sources, targets) = matrix.shape[0], matrix.nonzero()
    chain = np.r_[0, nodes : nodes + pages]
    ends = np.r_[sources, chain[1:], chain[:-1]], np.r_[targets, chain[:-1], chain[1:]]
    return of_arcs(*ends, nodes + pages)


def tangle(nodes):
    return of_arcs(*np.random.default_rng(0).integers(0, nodes, (2, 4 * nodes)), nodes)


def shuffled(matrix):
    order = np.random.default_rng(0).permutation(matrix.shape[0])
    return matrix[order][:, order]


def by_scipy(matrix, nodes):
    distances = shortest_path(matrix.T.tocsr(), indices=nodes, unweighted=True)
    return (1 / np.where(distances > 0, distances, np.inf)).sum(axis=1)


def assert_even(found, exact):
    assert not found[exact == 0].any()
    order = np.argsort(exact)[np.count_nonzero(exact == 0) :]
    errors = np.abs(found[order] / exact[order] - 1)
    assert errors.max() <= 0.25 and max(map(np.mean, np.array_split(errors, 10))) <= 0.02


HARD = {
    "recent citations": lambda: citations(12_000, 100, 10),
    "shuffled citations": lambda: shuffled(citations(20_000, 20_000, 5)),
    "many sites": lambda: shuffled(scipy.sparse.block_diag([tangle(2500)] * 8, "csr")),
    "a long chain": lambda: with_chain(tangle(12_000), 2000),
}


@pytest.mark.parametrize("name", HARD)
def test_the_error_is_even(name):
    matrix = HARD[name]()
    g, some = refmv.from_scipy(matrix), np.arange(0, matrix.shape[0], 397)
    found, exact = refmv.harmonic(g), refmv.harmonic(g, matrix.shape[0])
    assert exact.exact and not found.exact
    assert exact.scores[some] == pytest.approx(by_scipy(matrix, some), rel=1e-9)
    assert_even(found.scores, exact.scores)


def test_nodes_that_few_reach_are_exact():
    small = tangle(700)
    sites = refmv.harmonic(refmv.from_scipy(scipy.sparse.block_diag([small] * 20)))
    assert sites.exact
    assert sites.scores == pytest.approx(np.tile(by_scipy(small, np.arange(700)), 20))
    mixed = refmv.harmonic(refmv.from_scipy(scipy.sparse.block_diag([small, tangle(9000)])))
    assert not mixed.exact and mixed.scores[:700] == pytest.approx(sites.scores[:700])


@pytest.mark.parametrize("samples", [1, 2, 50])
def test_few_samples_on_a_path(samples):
    scores = refmv.harmonic(refmv.from_scipy(scipy.sparse.eye_array(3000, k=1)), samples).scores
    assert scores.sum() == pytest.approx(np.cumsum(1 / np.arange(1, 3000)).sum(), rel=0.1)


def test_work_grows_with_the_graph_and_not_faster(monkeypatch):
    """Searches that did not stop would make as many levels as their sources are deep."""
    levels, search = [], harmonic.search

    def counted(indptr, columns, sources, *rest):
        for start in range(0, len(sources), 64):
            levels.append(search(indptr, columns, sources[start : start + 64], *rest))
        return 0

    monkeypatch.setattr(harmonic, "search", counted)
    totals = []
    for nodes in (5000, 50_000):
        refmv.harmonic(refmv.from_scipy(scipy.sparse.eye_array(nodes, k=1)), 64)
        totals.append(sum(levels))
    assert totals[1] - totals[0] < 20 * totals[0]


def test_a_crawl(graphs):
    g = refmv.load(graphs / "uk-2007-05@100000-t", reader="builtin")
    scores = refmv.harmonic(g).scores
    some = np.argsort(scores)[::2000]
    assert_even(scores[some], by_scipy(g.to_scipy(), some))


def test_a_small_budget_bounds_the_memory_and_changes_no_bit(tmp_path):
    g = refmv.from_scipy(citations(150_000, 100, 3))
    g.save(tmp_path / "g.refmv")
    other = refmv.load(tmp_path / "g.refmv", memory="1M")
    assert np.array_equal(refmv.harmonic(other, 8).scores, refmv.harmonic(g, 8).scores)
    tracemalloc.start()
    refmv.harmonic(other, 8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= MEASURES["harmonic"].node_bytes * 150_000


@pytest.mark.parametrize("options", [{"threads": 1}, {"order": "bfs"}, {"method": "k2tree"}])
def test_only_the_graph_decides_the_bits(options, tmp_path):
    g = refmv.from_scipy(shuffled(with_chain(citations(5000, 500, 4), 300)))
    g.save(tmp_path / "g.refmv")
    other = refmv.load(tmp_path / "g.refmv", **options)
    found, expected = refmv.harmonic(other, 100), refmv.harmonic(g, 100)
    assert np.array_equal(found.scores, expected.scores) and not found.exact


def test_no_sample_is_spent_on_a_node_without_links():
    result = refmv.harmonic(refmv.from_scipy(of_arcs([5, 900, 40], [900, 40, 7], 1000)), samples=3)
    assert result.scores[[900, 40, 7]] == pytest.approx([1, 1 + 1 / 2, 1 + 1 / 2 + 1 / 3])
