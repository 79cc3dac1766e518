"""`propagate` against its formula in SciPy, and blocks on every kind of store."""

import random

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from drawing import WEIGHTED, crowd, drawn_graph, drawn_matrix, drawn_vectors

import refmv
from refmv.store.links import Links


def formula(matrix, x, steps, norm, loops, alpha):
    m = matrix.T + loops * scipy.sparse.eye_array(len(x))
    d = m.sum(axis=1)
    inverse = scipy.sparse.diags_array(np.where(d > 0, 1 / np.where(d > 0, d, 1), 0))
    s = {"sym": inverse.sqrt() @ m @ inverse.sqrt(), "mean": inverse @ m, None: m}[norm]
    h = x = x.astype(float)
    for _ in range(steps):
        h = (1 - alpha) * (s @ h) + alpha * x
    return h


@pytest.mark.parametrize("method", ["window", "bins", "file"])
def test_it_agrees_with_the_formula_in_every_entry(method, monkeypatch):
    crowd(monkeypatch)
    for seed in range(40):
        rng = random.Random(f"{method} {seed}")
        weighted = method in WEIGHTED and seed % 3 == 0
        matrix = drawn_matrix(rng, weighted)
        g, nodes = drawn_graph(rng, matrix, method, weighted), matrix.shape[0]
        x = abs(drawn_vectors(rng, rng.choice([nodes, (nodes, 3), (nodes, 8), (nodes, 21)])))
        x = np.asarray(x, order=rng.choice("CF"))
        options = rng.randrange(4), rng.choice(["sym", "mean", None]), rng.random() < 0.5
        alpha, before = rng.choice([0, 0.1]), x.copy()
        found = refmv.propagate(g, x, *options, alpha)
        assert np.allclose(found, formula(matrix, x, *options, alpha), 1e-6, 0), seed
        assert np.array_equal(x, before) and not np.shares_memory(found, x)


def test_float32_stays_float32_and_a_nan_goes_where_scipy_takes_it():
    matrix = scipy.sparse.random_array((90, 90), density=0.03, format="csr", rng=0).ceil()
    x = np.random.default_rng(0).random((90, 20), np.float32)
    x[5, 17] = np.nan
    found, expected = (
        refmv.propagate(refmv.from_scipy(matrix), x, 2),
        formula(matrix, x, 2, "sym", 1, 0),
    )
    assert found.dtype == np.float32 and 1 < np.isnan(expected).sum() < 90
    assert np.allclose(found, expected, 1e-6, 0, equal_nan=True)


def test_a_data_frame_is_matched_by_its_index():
    g = refmv.from_edges(["a", "b"], ["b", "c"])
    frame = pd.DataFrame({"x": [3.0, 1.0, 2.0]}, ["c", "a", "b"])
    assert refmv.propagate(g, frame, norm=None).tolist() == [[1], [3], [5]]


@pytest.mark.parametrize(
    "wrong", [{"x": np.ones(4)}, {"steps": -1}, {"norm": "row"}, {"alpha": 2}, {"x": ["a"] * 3}]
)
def test_wrong_arguments(wrong):
    with pytest.raises(refmv.RefmvError):
        refmv.propagate(refmv.from_edges([0, 1], [1, 2]), **{"x": np.ones(3)} | wrong)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("symmetric", [False, True])
def test_only_a_symmetric_graph_serves_both_directions(weighted, symmetric, monkeypatch):
    matrix = scipy.sparse.random_array((70, 70), density=0.1, rng=0)
    matrix = (
        ((matrix + matrix.T) * 3).ceil().tolil() if weighted else (matrix + matrix.T > 0).tolil()
    )
    matrix[3, 9] = 2 if weighted else 1
    matrix[9, 3] = matrix[3, 9] if symmetric else matrix[3, 9] - 1
    g, x = refmv.from_scipy(matrix.tocsr()), np.arange(70 * 8.0).reshape(70, 8)
    asked, usual = set(), Links.sums
    monkeypatch.setattr(Links, "sums", lambda links, way: asked.add(way) or usual(links, way))
    assert np.array_equal(g @ x, matrix @ x) and np.array_equal(g.rmatvec(x), matrix.T @ x)
    assert len(asked) == 2 - symmetric
