"""The Boolean product and harmonic centrality, against plain Python and networkx."""

import random
import tracemalloc

import networkx
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import shortest_path
from support import matrix_of, packed, shaped_rows

import refmv
from refmv import RefmvError
from refmv.model.direction import IN_LINKS
from refmv.rankings.harmonic import sampled
from refmv.representations.methods import METHODS
from refmv.store.reach import ListedRows


def plain_reach(matrix, bits):
    rows, columns = matrix.nonzero()
    out = np.zeros((matrix.shape[0], *bits.shape[1:]), np.uint64)
    np.bitwise_or.at(out, rows, bits[columns])
    return out


def sparse_bits(shape):
    """So that an OR of many still tells them apart."""
    words = np.random.default_rng(0).integers(0, 2**64, (6, *shape), np.uint64)
    return np.bitwise_and.reduce(words)


def assert_reaches(g, matrix, widths=((), (3,), (8,), (19,))):
    for left, own in ((False, matrix), (True, matrix.T)):
        for width in widths:
            bits = sparse_bits((own.shape[1], *width))
            found = g.reach(bits, left=left)
            assert found.dtype == np.uint64 and np.array_equal(found, plain_reach(own, bits))
            assert np.array_equal(g.T.reach(bits, left=not left), found)


@pytest.mark.parametrize("shape", ["web", "random", "cliques", "star", "empty"])
def test_reach_on_every_shape(shape):
    matrix = matrix_of(shaped_rows(random.Random(0), shape, 300))
    assert_reaches(packed(matrix, "window", tile_bits=5), matrix)
    assert_reaches(refmv.from_scipy(matrix, order="bfs"), matrix)


@pytest.mark.parametrize("method", METHODS)
def test_reach_by_every_method(method):
    matrix = matrix_of(shaped_rows(random.Random(1), "web", 500))
    assert_reaches(packed(matrix, method), matrix)


@pytest.mark.parametrize("shape", [(5, 90), (90, 5), (0, 0), (20_000, 20_000)])
def test_reach_ignores_weights_in_any_rectangle(shape):
    rng = np.random.default_rng(0)
    places = [rng.integers(0, max(side, 1), 4 * max(shape)) for side in shape]
    matrix = scipy.sparse.csr_array((rng.normal(size=len(places[0])), places), shape)
    assert_reaches(refmv.from_scipy(matrix, weighted=True), matrix, [(), (0,), (9,)])


def test_reach_takes_any_layout_and_refuses_other_numbers():
    g = refmv.from_scipy(matrix_of([[1, 2], [2], []]))
    assert g.reach([1, 2, 2**63]).tolist() == [2**63 + 2, 2**63, 0]
    turned = np.arange(6, dtype=">u8").reshape(2, 3).T
    assert g.reach(turned).tolist() == [[3, 5], [2, 5], [0, 0]]
    for bits in ([1.0, 2, 3], [1, -2, 3], [1, 2], np.ones((3, 1, 1), "u8"), [[1], [1, 2], []]):
        with pytest.raises(RefmvError, match="bits must"):
            g.reach(bits)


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


def test_one_source_in_each_range():
    sources = sampled(10_007, 1024)
    assert (np.abs(sources + 0.5 - (np.arange(1024) + 0.5) * 10_007 / 1024) < 5.4).all()
    assert sampled(77, 77).tolist() == [*range(77)]


@pytest.mark.parametrize("shape", ["web", "random", "cliques", "star", "empty"])
def test_steps_to_a_node_as_scipy(shape):
    matrix = matrix_of(shaped_rows(random.Random(3), shape, 600))
    rows = ListedRows(packed(matrix, "window", tile_bits=5)._links, IN_LINKS)
    for node in (0, 77, 599):
        distances = shortest_path(matrix.T, indices=node, unweighted=True)
        assert np.array_equal(rows.steps_to(node), np.where(distances < 255, distances + 1, 0))


def test_samples_are_shared_fairly_between_nodes_that_reach_the_hub_and_others():
    """Every other node is two steps from the hub, so ranges of ids would draw them by chance."""
    nodes = np.arange(4000)
    targets = np.where(nodes % 2, 4000 + nodes % 8, 4009)
    arcs = np.append(nodes, range(4000, 4008)), np.append(targets, [4008] * 8)
    extra = np.arange(4010, 9000), np.full(4990, 4008)
    places = [np.concatenate(ends) for ends in zip(arcs, extra, strict=True)]
    g = refmv.from_scipy(scipy.sparse.coo_array((np.ones(8998), places), shape=(9000, 9000)))
    each = 8998 / 200 / 2
    for samples in range(200, 210):
        assert refmv.harmonic(g, samples).scores[4008] == pytest.approx(4998 + 1000, abs=2 * each)


def test_the_estimate_on_a_crawl(graphs, tmp_path):
    import igraph

    g = refmv.load(graphs / "uk-2007-05@100000-t", reader="builtin")
    scores, nodes = refmv.harmonic(g).scores, g.shape[0]
    best = np.argsort(-scores)[:1000:25]
    peer = igraph.Graph(nodes, np.column_stack(g.to_scipy().nonzero()), directed=True)
    exact = peer.harmonic_centrality(best.tolist(), mode="in", normalized=False)
    assert np.abs(scores[best] / exact - 1).mean() < 0.02
    g.save(tmp_path / "g.refmv")
    for options, limit in (({"threads": 2}, 200), ({"threads": 1, "memory": "1M"}, 40)):
        other = refmv.load(tmp_path / "g.refmv", **options)
        refmv.harmonic(other, 1)  # lists the rows
        tracemalloc.start()
        found = refmv.harmonic(other).scores
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert np.array_equal(found, scores) and peak <= (limit - 4) * nodes
    other = refmv.load(tmp_path / "g.refmv", method="plain", order="bfs")
    assert np.array_equal(refmv.harmonic(other).scores, scores)


def test_no_sample_is_spent_on_a_node_without_links():
    path = scipy.sparse.coo_array(([1, 1, 1], ([5, 900, 40], [900, 40, 7])), shape=(1000, 1000))
    scores = refmv.harmonic(refmv.from_scipy(path), samples=3).scores
    assert scores[[900, 40, 7]] == pytest.approx([1, 1 + 1 / 2, 1 + 1 / 2 + 1 / 3])
