import random
import re

import numpy as np
import pytest
from bv_writer import write_bv
from support import METHODS, matrix_of, packed, power_iteration, shaped_rows

import refmv

DANGLING = ["preference", "uniform", "drop"]


def random_case(tmp_path, seed):
    rng = random.Random(seed)
    shape = rng.choice(["web", "web", "random", "cliques", "star", "empty"])
    rows = shaped_rows(rng, shape, rng.choice([1, 3, 40, 300]))
    write_bv(tmp_path / "g", rows)
    weights = [rng.choice([0, 0, 1, rng.random()]) for _ in rows[1:]]
    options = {
        "damping": rng.choice([0, 0.5, 0.85, 0.85, 0.99]),
        "preference": rng.choice([None, [1, *weights]]),
    }
    return refmv.load(tmp_path / "g", rng.choice(METHODS), "builtin"), matrix_of(rows), options


@pytest.mark.parametrize("dangling", DANGLING)
def test_iters_is_the_power_iteration(tmp_path, dangling):
    for seed in range(40):
        g, matrix, options = random_case(tmp_path, seed)
        iters = seed % 7
        result = refmv.pagerank(g, iters=iters, dangling=dangling, **options)
        expected = power_iteration(matrix, iters, dangling=dangling, **options)
        assert result.iterations == iters
        assert np.allclose(result.scores, expected, rtol=1e-12, atol=1e-16), seed
        limit = power_iteration(matrix, 3500, dangling=dangling, **options)
        assert np.abs(result.scores - limit).sum() <= result.error_bound, seed


@pytest.mark.parametrize("dangling", DANGLING)
def test_the_error_bound_is_true_down_to_the_smallest_tolerance(tmp_path, dangling):
    for seed in range(40):
        g, matrix, options = random_case(tmp_path, seed)
        limit = power_iteration(matrix, 4200, dangling=dangling, kind=np.longdouble, **options)
        with pytest.raises(refmv.RefmvError, match="smallest that can") as refused:
            refmv.pagerank(g, tol=1e-18, **options)
        smallest = float(str(refused.value).split()[-1])
        for tol in (1e-2, 1e-7, smallest):
            result = refmv.pagerank(g, tol=tol, dangling=dangling, **options)
            assert np.abs(result.scores - limit).sum() <= result.error_bound <= tol, seed
            assert result.scores.min() >= 0


@pytest.mark.parametrize("method", METHODS)
def test_a_node_out_of_reach_scores_exactly_zero(method):
    near = shaped_rows(random.Random(1), "web", 200)
    far = [[*row, *(v + 200 for v in row)] for row in near]
    preference = np.zeros(400)
    preference[:200] = 1
    scores = refmv.pagerank(packed(matrix_of(near + far), method), preference=preference).scores
    assert scores[:200].min() > 0 and not scores[200:].any()


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("stop", [{"tol": 1e-9}, {"iters": 150}])
@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        ("g", [[1], [2]] + [[]] * 1998, [0.000499, 0.000924, 0.001285] + [0.000499] * 1997),
        ("g", [[1], []], [0.350877, 0.649123]),
        ("g-t", [[], [0]], [0.350877, 0.649123]),
        ("g-transposed", [[], [0]], [0.350877, 0.649123]),
        ("g", [[1], [1, 2], [0]], [0.265920, 0.480056, 0.254024]),
        ("g", [[]], [1]),
        ("g", [[0]], [1]),
        ("g", [[], [], [], []], [0.25] * 4),
        ("g", [], []),
    ],
)
def test_known_scores(tmp_path, method, stop, name, rows, expected):
    write_bv(tmp_path / name, rows)
    scores = refmv.pagerank(refmv.load(tmp_path / name, method, "builtin"), **stop).scores
    assert scores == pytest.approx(expected, abs=6e-7)


def test_the_tolerance_does_not_grow_with_the_nodes():
    matrix = matrix_of([[1], [2]] + [[]] * 99_998)
    scores = refmv.pagerank(refmv.from_scipy(matrix)).scores
    assert np.abs(scores - power_iteration(matrix, 200)).sum() <= 1e-6


@pytest.mark.parametrize("damping", [0.85, 0.99])
def test_extrapolation_saves_iterations_on_a_crawl(graphs, damping):
    fast, plain = (
        refmv.pagerank(refmv.load(graphs / "uk-2007-05@100000", method), damping=damping)
        for method in ("auto", "file")
    )
    assert fast.iterations < 0.8 * plain.iterations
    assert np.abs(fast.scores - plain.scores).sum() <= fast.error_bound + plain.error_bound


def test_a_cycle_on_which_extrapolation_cannot_help():
    matrix, preference = matrix_of([[(u + 1) % 500] for u in range(500)]), np.eye(500)[0]
    result = refmv.pagerank(refmv.from_scipy(matrix), preference=preference, tol=1e-10)
    exact = 0.15 * 0.85 ** np.arange(500) / (1 - 0.85**500)
    assert np.abs(result.scores - exact).sum() <= result.error_bound <= 1e-10
    assert result.iterations < 1.3 * np.log(1e-10 / 2) / np.log(0.85)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"damping": d}, "damping must be") for d in (1, -0.1, 1.5, np.nan, "0.5")),
        *(({"tol": t}, "tol must be") for t in (-1, np.nan, None)),
        ({"tol": 0}, "the smallest that can is"),
        ({"damping": 1 - 1e-15}, "the smallest that can is"),
        *(({"iters": n}, "iters must be") for n in (-1, 2.5)),
        *(({"threads": n}, "threads must be") for n in (0, 1.5)),
        ({"dangling": "keep"}, "one of preference, uniform, drop"),
        ({"preference": [1, 1]}, "shape (2,) for 3 nodes"),
        *(({"preference": [1, w, 1]}, "at position 1") for w in (-1, np.nan, np.inf)),
        ({"preference": [0, 0, 0]}, "all zero"),
        *(({"preference": p}, "real numbers") for p in (["a"] * 3, [1j] * 3, {0: 1})),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(refmv.RefmvError, match=re.escape(message)):
        refmv.pagerank(refmv.from_scipy(np.eye(3)), **options)


@pytest.mark.parametrize("scale", [1e-320, 1, 1.7e308 / 2])
def test_a_preference_is_normalised_and_left_as_it_was(scale):
    preference = np.array([2.0, 2.0, 0.0]) * scale
    scores = refmv.pagerank(refmv.from_scipy(np.eye(3)), preference=preference).scores
    assert scores == pytest.approx([0.5, 0.5, 0]) and preference[0] == 2 * scale
