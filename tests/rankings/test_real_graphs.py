"""Figures that a separate decoder and SciPy found for real graphs."""

import hashlib
import json

import numpy as np
import pytest
from java_support import require_java
from support import METHODS, power_iteration, run

import refmv
from refmv.kernels.bench.verifier import paper_product
from refmv.kernels.jit import jit
from refmv.store.figures import store_figures


@jit
def paper_left_product(plus, minus, ref, x):
    """x·A, from all the rows."""
    weights, y = x.copy(), np.zeros(len(x))
    for i in range(len(ref) - 1, -1, -1):
        if ref[i] >= 0:
            weights[ref[i]] += weights[i]
        for k in range(plus[0][i], plus[0][i + 1]):
            y[plus[1][k]] += weights[i]
        for k in range(minus[0][i], minus[0][i + 1]):
            y[minus[1][k]] -= weights[i]
    return y


def assert_top(scores, expected, within):
    for node, score in expected:
        assert scores[node] == pytest.approx(score, rel=within)
    assert np.sort(scores)[-len(expected)] == pytest.approx(expected[-1][1], rel=within)


def test_counts_and_top_scores(graphs, facts):
    for name, known in facts.items():
        figures = json.loads(run("stats", graphs / name, "--json", "--reader", "builtin").stdout)
        for key in ("nodes", "arcs", "nonzeros", "dangling"):
            assert figures[key] == known[key], name
        g = refmv.load(graphs / name, reader="builtin")
        assert store_figures(g._links)["dangling"] == known["dangling"]
        assert_top(refmv.pagerank(g, iters=10).scores, known["top_after_10"], 1e-9)
        tol = max(2e-12, 4e-19 * g.nnz)  # more arcs leave more rounding in the proof
        assert_top(refmv.pagerank(g, tol=tol).scores, known["top_converged"], 1e-8)


def test_both_readers_write_the_same_store(graphs, facts, tmp_path):
    require_java()
    for name in set(facts) - {"cnr-2000-le"}:
        for reader in ("java", "builtin"):
            options = "--reader", reader, "--method", "file", "--force"
            run("convert", graphs / name, "-o", tmp_path / reader, *options)
        assert (tmp_path / "java").read_bytes() == (tmp_path / "builtin").read_bytes(), name


@pytest.mark.parametrize("name", ["cnr-2000-t", "uk-2007-05@100000-hc", "harvard500"])
def test_exported_arcs(graphs, facts, tmp_path, name):
    store = run("convert", graphs / name, "-o", tmp_path / "g.refmv").stdout.strip()
    for graph in (graphs / name, store):
        arcs = run("export", graph, "--format", "arcs").stdout_bytes
        assert hashlib.sha256(arcs).hexdigest() == facts[name]["arcs_sha256"]


def test_no_method_orientation_or_thread_count_changes_a_bit(graphs):
    first = refmv.load(graphs / "cnr-2000")
    scores = refmv.pagerank(first, iters=12).scores
    assert np.allclose(scores, power_iteration(first.to_scipy(), 12), rtol=1e-9, atol=0)
    for name, method in [("cnr-2000", "file"), *(("cnr-2000-hc-t", m) for m in METHODS)]:
        g = refmv.load(graphs / name, method)
        assert np.array_equal(refmv.pagerank(g, iters=12).scores, scores)
        one, two = (refmv.pagerank(g, threads=threads).scores for threads in (1, 2))
        assert np.array_equal(one, two)


def test_the_papers_loops_agree_with_the_kernels(graphs, facts, tmp_path):
    run("export", graphs / "cnr-2000-hc", "--format", "refs", "-o", tmp_path / "refs.npz")
    arrays, g = np.load(tmp_path / "refs.npz"), refmv.load(graphs / "cnr-2000-hc", "file")
    plus, minus = ((arrays[f"{s}_indptr"], arrays[f"{s}_indices"]) for s in ("plus", "minus"))
    assert len(plus[1]) + len(minus[1]) == facts["cnr-2000-hc"]["nonzeros"]
    x = np.random.default_rng(0).integers(-1000, 1000, g.shape[0]).astype(float)
    y = np.empty_like(x)
    paper_product(0, plus, minus, arrays["ref"], x, y)
    assert np.array_equal(g @ x, y)
    assert np.array_equal(x @ g, paper_left_product(plus, minus, arrays["ref"], x))


@pytest.mark.parametrize(
    ("name", "ratio"), [("cnr-2000-hc-t", 2.6), ("uk-2007-05@100000-hc-t", 4.2), ("dblp-2010", 1.3)]
)
def test_arcs_per_term_of_bicliques(graphs, name, ratio):
    assert store_figures(refmv.load(graphs / name, "biclique")._links)["ratio"] >= ratio


@pytest.mark.parametrize("name", ["cnr-2000", "uk-2007-05@100000", "docweb"])
def test_grammars_save_terms_and_k2_trees_save_room(graphs, name):
    methods = "window", "biclique", "grammar", "merge", "k2tree"
    made = {m: refmv.load(graphs / f"{name}-t", m, "builtin", transposed=True) for m in methods}
    figures = {method: store_figures(g._links) for method, g in made.items()}
    assert figures["grammar"]["ratio"] >= figures["biclique"]["ratio"]
    assert figures["k2tree"]["bytes"] <= 0.7 * figures["window"]["bytes"]
    x = np.random.default_rng(0).random(made["window"].shape[0])
    assert all(np.array_equal(x @ g, x @ made["window"]) for g in made.values())


@pytest.mark.parametrize(("name", "share"), [("cnr-2000-t", 0.45), ("uk-2007-05@100000-t", 0.25)])
def test_store_size_against_csr(graphs, name, share):
    figures = store_figures(refmv.load(graphs / name)._links)
    assert figures["bytes"] <= share * 4 * (figures["nodes"] + figures["arcs"])
