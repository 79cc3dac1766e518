"""The promises of docs/reference/accuracy.md, against exact arithmetic."""

import random
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from bv_writer import write_bv
from support import METHODS, matrix_of, packed, power_iteration, shaped_rows

import refmv
from refmv.api.loading import graph_of
from refmv.model.direction import IN_LINKS
from refmv.model.rows import Rows
from refmv.model.source import Source

every_method = pytest.mark.parametrize("method", METHODS)


def both_products(tmp_path, method, seed):
    rows = shaped_rows(random.Random(seed), ["web", "cliques", "star"][seed % 3], 70)
    write_bv(tmp_path / "g", rows, max_chain=99)
    g, matrix = refmv.load(tmp_path / "g", method, "builtin"), matrix_of(rows)
    return [(g, matrix), (g.T, matrix.T.tocsr())]


@every_method
@pytest.mark.parametrize("exponents", [(-300, 300), (-300, -280), (290, 300), (-3, 3)])
def test_each_entry_is_within_its_bound(tmp_path, method, exponents):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        x = rng.choice([-1, 1], 70) * 10 ** rng.uniform(*exponents, 70)
        exact = [Fraction(value) for value in x]
        norm = sum(map(abs, exact))
        for g, matrix in both_products(tmp_path, method, seed):
            for found, columns in zip(g @ x, matrix.tolil().rows, strict=True):
                allowed = (Fraction(1, 10**12) + Fraction(len(columns), 2**60)) * norm
                assert abs(Fraction(found) - sum(exact[c] for c in columns)) <= allowed
                assert columns or found == 0


@every_method
def test_integers_are_exact_up_to_a_norm_of_2_to_the_53(tmp_path, method):
    for seed in range(6):
        x = np.random.default_rng(seed).integers(-9, 10, 70)
        x[seed] = 0
        x[seed] = 2**53 - 1 - np.abs(x).sum()
        for g, matrix in both_products(tmp_path, method, seed):
            assert (g @ x).astype(np.int64).tolist() == (matrix.astype(np.int64) @ x).tolist()


@every_method
def test_nan_and_infinity_reach_only_the_rows_that_touch_them(tmp_path, method):
    for seed in range(9):
        rng = np.random.default_rng(seed)
        x = rng.integers(-9, 10, 70).astype(float)
        x[rng.integers(0, 70, 3)] = rng.choice([np.nan, np.inf, -np.inf], 3)
        for g, matrix in both_products(tmp_path, method, seed):
            assert np.array_equal(g @ x, matrix @ x, equal_nan=True)


@pytest.mark.parametrize("value", [0.0, 5e-324, 1.7e308, -1.7e308])
def test_the_ends_of_the_range_of_floats(value):
    matrix = matrix_of([[0], [1], [0, 1], []])
    x = np.array([value, value, 0, value])
    assert np.array_equal(refmv.from_scipy(matrix) @ x, matrix @ x)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """A million rows, each of which refers to the one before it, and the last links to all."""
    nodes, base = 1_000_000, tmp_path_factory.mktemp("chain") / "g"
    rows = [[0, 2, 4, 6 + u % 5] for u in range(nodes - 1)] + [range(nodes)]
    write_bv(base, rows, window=1, max_chain=nodes, farthest=True)
    return base, matrix_of(rows)


@every_method
def test_a_chain_of_a_million_rows_and_a_hub(chain, method):
    base, matrix = chain
    g = refmv.load(base, method, "builtin")
    whole = np.random.default_rng(0).integers(-(2**40), 2**40, g.shape[0])
    x, norm = whole * 2.0**-37, np.abs(whole).sum() * 2.0**-37
    for ours, theirs in ((g, matrix), (g.T, matrix.T)):
        exact = (theirs.astype(np.int64) @ whole) * 2.0**-37
        assert np.abs(ours @ x - exact).max() <= 1e-12 * norm
    expected = power_iteration(matrix, 10, kind=np.longdouble)
    assert np.abs(refmv.pagerank(g, iters=10).scores / expected - 1).max() <= 1e-9


def test_the_small_shares_of_a_hub_that_nothing_links_to():
    nodes = 1_000_000
    hubs = scipy.sparse.csr_array(np.ones((3, nodes - 3)))
    matrix = scipy.sparse.block_array([[None, hubs], [np.zeros((nodes - 3, 3)), None]]).tocsr()
    scores = refmv.pagerank(packed(matrix, "window"), iters=20).scores
    assert np.abs(scores / power_iteration(matrix, 20) - 1).max() <= 1e-9


@pytest.mark.parametrize("damping", [0.85, 0.99])
def test_equal_shares_that_all_round_the_same_way(damping):
    """100,000 nodes link to each of the next 100,003, among a million."""
    nodes, hubs, pages, steps = 10**6, 100_000, 100_003, 10
    indptr = 2 * (np.arange(nodes + 1) - hubs).clip(0, pages)
    rows = Rows(0, indptr, np.tile(np.uint32([0, hubs]), pages), np.zeros(nodes, np.int32))
    source = Source(
        "block", nodes, read_rows=lambda: [rows], direction=IN_LINKS, arcs=hubs * pages, size=nodes
    )
    scores = refmv.pagerank(graph_of(source), iters=steps, damping=damping).scores
    rest = page = Fraction(1, nodes)
    for _ in range(steps):
        spread = (1 - Fraction(damping) * hubs * rest) / nodes
        rest, page = spread, spread + Fraction(damping) * hubs * rest / pages
    error = max(abs(Fraction(scores[0]) / rest - 1), abs(Fraction(scores[hubs]) / page - 1))
    assert error <= steps * (5.5e-20 * nodes * pages / (1 - damping) + 1e-15)
