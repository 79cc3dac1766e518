"""Katz, eigenvector and HITS against closed forms, networkx and dense arithmetic."""

import math
import random

import networkx
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import eigs, svds
from support import matrix_of, shaped_rows

import refmv
from refmv import RefmvError
from refmv.rankings import spectrum


@pytest.fixture(params=["components", "products first"])
def either_way(request, monkeypatch):
    """Large graphs try products first."""
    if request.param != "components":
        monkeypatch.setattr(spectrum, "SMALL_GRAPH", 0)


def graph(matrix, weighted=False):
    return refmv.from_scipy(scipy.sparse.csr_array(matrix), weighted=weighted)


def of_arcs(nodes, arcs):
    matrix = np.zeros((nodes, nodes))
    for source, target, *weight in arcs:
        matrix[source, target] = weight[0] if weight else 1
    return matrix


def clique(nodes):
    return [(u, v) for u in nodes for v in nodes if u != v]


def cycle(nodes):
    return list(zip(nodes, [*nodes[1:], nodes[0]], strict=True))


def unit(x):
    x = np.array(x, float) / np.max(x)
    return x / np.linalg.norm(x)


def limit(matrix):
    """Of powers of A + I, by squaring. No term is negative, so rounding does not grow."""
    power = matrix + np.eye(len(matrix))
    for _ in range(30):
        power = power @ power
        power /= power.max()
    return unit(power.sum(axis=0))


def radius_of(matrix):
    x = limit(matrix)
    return float(x @ matrix @ x)


def dense_katz(matrix, alpha):
    return np.linalg.solve(np.eye(len(matrix)) - alpha * matrix.T, np.ones(len(matrix)))


def alpha_of(scores, matrix):
    return (scores - 1).sum() / (scores @ matrix).sum()


def assert_near(found, expected, within=2e-6):
    assert found.min() >= 0 and np.linalg.norm(found - expected) <= within * np.linalg.norm(
        expected
    )


@pytest.mark.parametrize("weight", [None, "weight"])
def test_as_networkx_on_a_connected_graph(either_way, weight):
    peer = networkx.les_miserables_graph().to_directed()
    peer.remove_edges_from([(u, v) for u, v in peer.edges if u < v and len(u) == len(v) + 1])
    g = graph(networkx.to_scipy_sparse_array(peer, weight=weight), bool(weight))
    peer = networkx.from_scipy_sparse_array(g.to_scipy(), create_using=networkx.DiGraph)
    expected = networkx.eigenvector_centrality(peer, 10_000, 1e-14, weight="weight")
    assert_near(refmv.eigenvector(g).scores, [*expected.values()])
    expected = networkx.katz_centrality_numpy(peer, 0.01, normalized=False, weight="weight")
    assert_near(refmv.katz(g, 0.01).scores, [*expected.values()])
    for found, theirs in zip(refmv.hits(g), networkx.hits(peer, tol=0), strict=True):
        assert_near(found.scores, unit([*theirs.values()]))


@pytest.mark.parametrize("seed", range(24))
def test_sparse_graphs_with_many_equal_components(either_way, seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(8, 40))
    matrix = np.triu(rng.random((nodes, nodes)) < rng.choice([0.03, 0.1, 0.3]), 1).astype(float)
    for start in range(0, nodes - 3, int(rng.integers(4, 9))):
        size = int(rng.integers(1, 4))
        matrix[start : start + size, start : start + size] = np.roll(np.eye(size), 1, axis=1)
    if seed % 2:
        matrix *= rng.integers(1, 3, matrix.shape)
    g = graph(matrix, weighted=bool(seed % 2))
    assert_near(refmv.eigenvector(g).scores, limit(matrix), 1e-5)
    expected = dense_katz(matrix, 0.5 / radius_of(matrix))
    if expected.max() > nodes:
        expected = dense_katz(matrix, 0.5 / np.linalg.norm(matrix, 2))
    assert_near(refmv.katz(g).scores, expected, 1e-5)
    authorities = matrix.sum(axis=0) @ np.linalg.matrix_power(
        matrix.T @ matrix / np.linalg.norm(matrix, 2) ** 2, 1 << 20
    )
    hubs, found = refmv.hits(g)
    assert_near(found.scores, unit(authorities), 1e-5)
    assert_near(hubs.scores, unit(matrix @ authorities), 1e-5)


CLOSED_FORMS = {
    "a loop": ([(0, 0)], [1]),
    "a cycle": (cycle(range(7)), [1] * 7),
    "a star": ([(0, v) for v in range(1, 5)] + [(v, 0) for v in range(1, 5)], [2, 1, 1, 1, 1]),
    "a weighted cycle": ([(0, 1, 8), (1, 2), (2, 0)], [1, 4, 2]),
    "two equal cycles": (cycle([0, 1]) + cycle([2, 3, 4]), [1] * 5),
    "one of them fed": ([*cycle([0, 1]), *cycle([2, 3]), (4, 0)], [3, 3, 2, 2, 0]),
    "one feeding the other": ([*cycle([0, 1]), *cycle([2, 3]), (1, 2)], [0, 0, 1, 1]),
    "a lesser clique": (clique([0, 1, 2]) + clique([3, 4, 5, 6]), [0, 0, 0, 1, 1, 1, 1]),
    "nearly equal": ([*cycle([0, 1]), (2, 3, 1 + 1e-5), (3, 2, 1 + 1e-5)], [0, 0, 1, 1]),
    "a chain of loops": (
        [(u, v) for u in range(300) for v in (u, u + 1) if v < 300],
        [0] * 299 + [1],
    ),
    "a cycle with a long tail": ([(1, 0), *((u, u + 1) for u in range(499))], [1] * 500),
    "doubling downstream": (
        [(0, 0), *((u, v) for v in range(1200) for u in range(v))],
        [0] * 1100 + [2.0**k for k in range(100)],
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_eigenvectors_in_closed_form(either_way, name):
    arcs, expected = CLOSED_FORMS[name]
    matrix = of_arcs(len(expected), arcs)
    scores = refmv.eigenvector(graph(matrix, matrix.max() > 1)).scores
    assert_near(scores, unit(expected))
    assert scores[np.equal(expected, 0)].max(initial=0) < 1e-25


def test_a_long_cycle_with_a_chord(either_way):
    matrix = of_arcs(200, [*cycle(range(200)), (0, 100)])
    values, vectors = np.linalg.eig(matrix.T)
    assert_near(refmv.eigenvector(graph(matrix)).scores, unit(abs(vectors[:, values.argmax()])))


def test_cycles_too_long_for_products(either_way):
    nodes = np.arange(3000)
    weights = np.random.default_rng(0).uniform(0.8, 1.25, 3000)
    ring = scipy.sparse.csr_array((weights, (nodes, np.roll(nodes, -1))))
    radius = np.exp(np.log(weights).mean())
    expected = np.roll(np.cumprod(weights / radius), 1)
    assert_near(refmv.eigenvector(graph(ring, True)).scores, unit(expected))
    scores = refmv.katz(graph(ring, True)).scores
    assert_near(0.5 / radius * (scores @ ring) + 1, scores)


def test_small_scores_are_accurate_and_unreached_ones_zero(either_way):
    arcs = [
        *clique(range(11)),
        *((u, u + 1) for u in range(10, 40)),
        *clique([41, 42, 43]),
        (41, 0),
    ]
    scores = refmv.eigenvector(graph(of_arcs(44, arcs))).scores
    assert scores[10:41] == pytest.approx(
        (11 + 1 / 99) ** -0.5 * 0.1 ** np.arange(31), rel=1e-5, abs=0
    )
    assert not scores[41:].any()


def test_acyclic_graphs(either_way):
    path = graph(scipy.sparse.eye_array(50_000, k=1))
    with pytest.raises(RefmvError, match=r"acyclic.*katz"):
        refmv.eigenvector(path)
    assert_near(refmv.katz(path).scores, 2 - 0.5 ** np.arange(50_000))
    assert_near(refmv.katz(path, 1).scores, np.arange(1, 50_001))
    with pytest.raises(RefmvError, match="range of floats"):
        refmv.katz(path, 2)
    scores = refmv.katz(graph(np.triu(np.ones((1500, 1500)), 1)), 0.5).scores
    assert scores == pytest.approx(1.5 ** np.arange(1500), rel=1e-6)


@pytest.mark.parametrize(("nodes", "mutual"), [(300, 0), (20_000, 0), (20_000, 50)])
def test_katz_of_citations_goes_by_the_singular_value(nodes, mutual, caplog):
    rng, citing = np.random.default_rng(0), np.repeat(np.arange(1, nodes), 10)
    cited = citing - 1 - (rng.random(len(citing)) * np.minimum(citing, 30)).astype(int)
    back = rng.integers(0, nodes - 1, mutual)
    ends = np.r_[citing, back, back + 1], np.r_[cited, back + 1, back]
    matrix = (scipy.sparse.csr_array((np.ones(len(ends[0])), ends), (nodes, nodes)) > 0) * 1.0
    with caplog.at_level("INFO", "refmv"):
        scores = refmv.katz(graph(matrix)).scores
    [singular] = svds(matrix, 1, v0=np.ones(nodes), tol=1e-3, return_singular_vectors=False)
    assert alpha_of(scores, matrix) == pytest.approx(0.5 / singular, rel=1e-3)
    assert_near(alpha_of(scores, matrix) * (scores @ matrix) + 1, scores)
    assert "singular value" in caplog.text


@pytest.mark.parametrize("loose_end", [0, 1])
def test_katz_takes_as_many_products_on_any_chain(loose_end):
    counts = []
    for nodes in (30_000, 60_000):
        ones = np.ones(nodes - 1)
        matrix = scipy.sparse.diags_array([ones, np.r_[ones[1:], 1 - loose_end]], offsets=[1, -1])
        result = refmv.katz(graph(matrix))
        assert alpha_of(result.scores, matrix) == pytest.approx(0.25, rel=1e-3)
        counts.append(result.iterations)
    assert max(counts) < 1000


@pytest.mark.parametrize("nodes", range(2, 24))
def test_paths_that_end_at_any_stage_of_the_process(either_way, nodes):
    path = graph(np.eye(nodes, k=1))
    assert_near(refmv.katz(path).scores, 2 - 0.5 ** np.arange(nodes))
    with pytest.raises(RefmvError, match="acyclic"):
        refmv.eigenvector(path)


def test_graphs_without_arcs_or_nodes():
    empty, lonely = graph(np.zeros((0, 0))), graph(np.zeros((3, 3)))
    for result in (refmv.katz(empty), refmv.eigenvector(empty), *refmv.hits(empty)):
        assert result.scores.shape == (0,) and result.top(3) == []
    assert refmv.katz(lonely).scores.tolist() == [1, 1, 1]
    with pytest.raises(RefmvError, match="acyclic"):
        refmv.eigenvector(lonely)
    with pytest.raises(RefmvError, match="no arcs"):
        refmv.hits(lonely)


@pytest.mark.parametrize("shape", ["web", "cliques", "star"])
def test_katz_on_both_sides_of_the_critical_alpha(either_way, shape):
    matrix = matrix_of(shaped_rows(random.Random(1), shape, 120)).toarray()
    g, critical = graph(matrix), 1 / radius_of(matrix)
    for part in (0.9, 0.999, 1 - 1e-6):
        expected = np.linalg.solve(np.eye(120) - part * critical * matrix.T, np.ones(120))
        assert_near(refmv.katz(g, part * critical).scores, expected, 1e-5)
    for part in (1 + 1e-8, 1.001, 3, 1e200):
        with pytest.raises(RefmvError, match=r"diverges.*alpha below"):
            refmv.katz(g, part * critical)


def test_katz_at_the_critical_alpha(either_way):
    with pytest.raises(RefmvError, match=r"alpha below 0\.25"):
        refmv.katz(graph(of_arcs(6, clique(range(5)))), 0.25)


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e12, 1e200])
def test_the_scale_of_the_weights_does_not_matter(either_way, scale):
    matrix = np.random.default_rng(0).random((30, 30)) * np.tri(30, k=1)
    matrix[14, 15] = 0
    for measure in (refmv.katz, refmv.eigenvector, lambda g: refmv.hits(g)[0]):
        assert_near(
            measure(graph(scale * matrix, True)).scores, measure(graph(matrix, True)).scores
        )


@pytest.mark.parametrize("measure", [refmv.katz, refmv.eigenvector, refmv.hits])
def test_refusals(measure):
    for g, message in [
        (graph(np.ones((2, 3))), "square"),
        (graph(-np.ones((2, 2)), True), "negative"),
        (np.ones((2, 2)), "takes a graph"),
    ]:
        with pytest.raises(RefmvError, match=message):
            measure(g)
    for tol in (0, -1, math.nan, "1"):
        with pytest.raises(RefmvError, match="tol must"):
            measure(graph(np.ones((2, 2))), tol=tol)


@pytest.mark.parametrize("alpha", [-0.1, math.inf, math.nan, "0.1"])
def test_a_senseless_alpha(alpha):
    with pytest.raises(RefmvError, match="alpha must"):
        refmv.katz(graph(np.ones((2, 2))), alpha)


def test_a_crawl_as_scipy_and_alike_on_any_threads(graphs, tmp_path):
    refmv.load(graphs / "cnr-2000-t", reader="builtin").save(tmp_path / "g.refmv")
    g, alone = (refmv.load(tmp_path / "g.refmv", threads=threads) for threads in (2, 1))
    matrix, ones = g.to_scipy(), np.ones(g.shape[0])
    [radius], vector = eigs(matrix.T, 1, which="LR", v0=ones, tol=1e-10)
    assert_near(refmv.eigenvector(g).scores, abs(vector[:, 0]))
    assert_near(refmv.eigenvector(g, 1e-12).scores, abs(vector[:, 0]), 1e-8)
    hubs, _, authorities = svds(matrix, 1, v0=ones)
    for found, expected in zip(refmv.hits(g), (hubs[:, 0], authorities[0]), strict=True):
        assert_near(found.scores, abs(expected))
    for alpha, part in ((None, 0.5), (0.9999 / radius.real, 0.9999)):
        x = refmv.katz(g, alpha).scores
        assert_near(part / radius.real * (x @ matrix) + 1, x, 1e-6)
    for measure in (refmv.katz, refmv.eigenvector, lambda g: refmv.hits(g)[0]):
        assert np.array_equal(measure(g).scores, measure(alone).scores)
