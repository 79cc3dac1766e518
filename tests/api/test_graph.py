import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from bv_support import SAMPLE
from support import matrix_of, power_iteration, shaped_rows

import refmv


@pytest.fixture(scope="module")
def pair():
    matrix = matrix_of(shaped_rows(random.Random(0), "web", 60))
    return refmv.from_scipy(matrix), matrix


def test_attributes(pair):
    g, matrix = pair
    assert (g.shape, g.nnz, g.ids.tolist()) == ((60, 60), matrix.nnz, list(range(60)))
    assert (g.T.to_scipy() != matrix.T).nnz == 0 and (g.T.T.to_scipy() != matrix).nnz == 0
    assert "60 nodes" in repr(g)


@pytest.mark.parametrize("kind", [bool, np.uint8, int, np.float32, float, ">f8", complex])
def test_products_of_any_type_and_layout(pair, kind):
    g, matrix = pair
    whole = np.random.default_rng(0).integers(0, 99, (120, 3))
    x = (whole * (1 + 2j) if kind is complex else whole).astype(kind)[::2]
    dense = matrix.toarray()
    assert np.array_equal(g @ x, dense @ x) and np.array_equal(x.T @ g, x.T @ dense)
    assert np.array_equal(g @ x[:, 0].tolist(), dense @ x[:, 0])
    assert (g @ x[:, :0]).shape == (60, 0)


@pytest.mark.parametrize("x", [np.ones(59), np.ones((3, 60)), np.ones((60, 1, 1)), 1, ["a"] * 60])
def test_a_wrong_vector(pair, x):
    with pytest.raises(refmv.RefmvError):
        pair[0] @ x


def test_scipy_solvers(pair):
    from scipy.sparse.linalg import aslinearoperator, eigs, svds

    g, matrix = pair
    operator, dense = aslinearoperator(g), matrix.toarray()
    assert abs(eigs(operator, 1)[0][0]) == pytest.approx(abs(np.linalg.eigvals(dense)).max())
    assert svds(operator, 1)[1][0] == pytest.approx(np.linalg.norm(dense, 2))


def test_the_transpose_is_ranked_and_saved_as_itself(pair, tmp_path):
    g, matrix = pair
    expected = power_iteration(matrix.T.tocsr(), 9)
    g.T.save(tmp_path / "t.refmv")
    for reverse in (g.T, refmv.load(tmp_path / "t.refmv")):
        assert np.allclose(refmv.pagerank(reverse, iters=9).scores, expected, rtol=1e-12)


def test_a_loaded_store_may_be_saved_over_itself(pair, tmp_path):
    pair[0].save(tmp_path / "g.refmv")
    g = refmv.load(tmp_path / "g.refmv")
    g.T.save(tmp_path / "g.refmv")
    assert (g.to_scipy() != pair[1]).nnz == 0


def test_saving_never_replaces_the_source(tmp_path):
    (tmp_path / "g.txt").write_text("0 1\n")
    with pytest.raises(refmv.RefmvError, match="input"):
        refmv.load(tmp_path / "g.txt").save(tmp_path / "g.txt")


def test_from_scipy_takes_any_nonzero_and_leaves_the_matrix_alone():
    matrix = scipy.sparse.coo_matrix(([5, 0, -1, 2, 2], ([0, 0, 1, 2, 2], [1, 2, 0, 2, 2])))
    unweighted = refmv.from_scipy(matrix, weighted=False)
    assert unweighted.to_scipy().toarray().tolist() == np.eye(3)[[1, 0, 2]].tolist()
    assert matrix.nnz == 5


def test_from_scipy_refuses_what_is_not_a_matrix():
    broken = scipy.sparse.csr_array(np.eye(3))
    broken.indices[1] = 7
    for matrix in (np.ones(3), "g", broken):
        with pytest.raises(refmv.RefmvError):
            refmv.from_scipy(matrix)


@pytest.mark.parametrize(
    "options", [{"method": "x"}, {"reader": "x"}, {"nodes": 5}, {"window": -1}, {"strips": 0}]
)
def test_bad_options_of_load(options):
    with pytest.raises(refmv.RefmvError):
        refmv.load(SAMPLE, **options)


def test_threads_share_a_graph(graphs):
    g = refmv.load(graphs / "uk-2007-05@100000-t")
    x = np.arange(g.shape[0])

    def work(_):
        return np.array([g @ x, x @ g, refmv.pagerank(g, iters=5).scores])

    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(found, work(0)) for found in pool.map(work, range(12)))


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)


def test_importing_loads_nothing_heavy():
    result = python("import refmv, sys; print({'numpy', 'numba', 'jpype'} & set(sys.modules))")
    assert result.stdout == "set()\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork on this system")
def test_a_child_forked_after_the_threads_have_run_works(graphs):
    result = python(f"""
import os, refmv
g = refmv.load({str(graphs / "cnr-2000-t")!r})
before = refmv.pagerank(g).scores
if os.fork() == 0:
    os._exit(7 if (refmv.pagerank(g).scores == before).all() else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
""")
    assert result.stdout == "7\n", result.stderr
