"""Pushing from a source, against a dense solve."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse

import refmv
from refmv.api.graph import links_of
from refmv.rankings.local import from_each_locally
from refmv.rankings.pagerank import Settings
from refmv.store.links import Links

NODES = 120


def ranked(g, sources, local, top=NODES, **settings):
    links = g if isinstance(g, Links) else links_of(g, "test")
    return list(from_each_locally(links, Settings(**settings), np.array(sources), top, local))


def exact(matrix, source, damping, dangling):
    sums, start = matrix.sum(axis=1, keepdims=True), np.eye(len(matrix))[source]
    steps = np.where(sums > 0, matrix / np.where(sums, sums, 1), start * (dangling != "drop"))
    return np.linalg.solve(np.eye(len(matrix)) - damping * steps.T, (1 - damping) * start)


def drawn(weighted):
    rng = np.random.default_rng(5)
    matrix = 1.0 * (rng.random((NODES, NODES)) < 0.02)
    matrix[7, 20:90] = matrix[8, 8] = 1
    matrix[::4] = 0
    return matrix * 10 ** rng.uniform(-3, 3, matrix.shape) if weighted else matrix


@pytest.mark.parametrize("dangling", ["preference", "drop"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("order", ["keep", "bfs"])
def test_the_bound_is_true_and_within_what_the_residuals_allow(dangling, weighted, order):
    g = refmv.from_scipy(matrix := drawn(weighted), weighted=weighted, order=order)
    for graph, own in ((g, matrix), (g.T, matrix.T)):
        most = np.maximum((own > 0).sum(axis=1), 1).sum()
        for damping, local in ((0.85, 0.5), (0.85, 1e-4), (0.99, 1e-9), (0, 1e-3), (0.5, 1e-15)):
            results = ranked(graph, range(12), local, damping=damping, dangling=dangling)
            for source, (positions, scores, _, bound) in enumerate(results):
                missing = exact(own, source, damping, dangling)
                assert (missing[positions] > 0).all() and (np.diff(scores) <= 0).all()
                missing[positions] -= scores
                assert abs(missing).sum() <= bound <= local * most + 1e-8
                assert missing.min() > -1e-12
                assert dangling == "drop" or missing.sum() == pytest.approx(bound, abs=1e-8)


def test_a_hub_has_a_top_and_ties_go_by_node():
    g = refmv.from_scipy(drawn(False), order="bfs")
    whole = ranked(g, [7], 0.5)[0].positions.tolist()
    assert whole == [7, *sorted({*np.flatnonzero(drawn(False)[7]).tolist()} - {7})]
    assert [ranked(g, [7], 0.5, top)[0].positions.tolist() for top in (0, 3)] == [[], whole[:3]]


def test_out_links_may_spill():
    links = links_of(g := refmv.from_scipy(drawn(True), weighted=True), "test")
    small = Links(links.store, replace(links.workspace, memory=1 << 12))
    assert ranked(small, [7], 1e-6)[0].scores.tolist() == ranked(g, [7], 1e-6)[0].scores.tolist()


def test_a_later_call_takes_no_memory_by_the_size_of_the_graph():
    g = refmv.from_scipy(2 * scipy.sparse.eye_array(200_000, k=1, format="csr"), weighted=True)
    ranked(g, [0], 1e-4)
    tracemalloc.start()
    ranked(g, [100_000], 1e-4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000


@pytest.mark.parametrize(
    ("local", "settings", "message"),
    [
        (0, {}, "such as 1e-5"),
        (True, {}, "such as 1e-5"),
        (np.nan, {}, "such as 1e-5"),
        (1e-4, {"iters": 3}, "iters="),
        (1e-4, {"dangling": "uniform"}, "whole graph"),
        (1e-4, {}, "negative"),
    ],
)
def test_refusals(local, settings, message):
    with pytest.raises(refmv.RefmvError, match=message):
        ranked(refmv.from_scipy(-np.eye(2), weighted=True), [0], local, **settings)
