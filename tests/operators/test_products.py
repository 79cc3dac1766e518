"""Products as users call them: `out`, blocks, and vectors whose entries differ widely."""

import random
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
from support import graph_of, matrix_of, packed, power_iteration, run, shaped_rows, store_bytes

import refmv
from refmv.kernels.arrays import read_only
from refmv.kernels.operators.tiles import STREAMED_ROWS, Tiling
from refmv.kernels.pages.encoding import encode_page
from refmv.kernels.pages.layout import Tiles
from refmv.kernels.pages.wide import LISTED
from refmv.operators import blocks
from refmv.operators.operator import Operator, first_exponent
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import Method
from refmv.representations.pages import sums
from refmv.representations.pages.sums import Pull, WidePull, spots_of


@pytest.fixture(scope="module")
def matrix():
    return matrix_of(shaped_rows(random.Random(0), "web", 80))


@pytest.fixture(scope="module", params=[{}, {"order": "bfs"}, {"both": True}], ids=str)
def g(matrix, request):
    return refmv.from_scipy(matrix, **request.param)


@pytest.fixture(scope="module")
def crawl(graphs):
    g = refmv.load(graphs / "uk-2007-05@100000-t")
    return g, g.to_scipy()


@pytest.mark.parametrize("columns", [(), (1,), (8,), (19,)])
@pytest.mark.parametrize("given", [np.float64, np.float32, np.int16])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_out_of_each_type_and_layout(g, matrix, columns, given, kind):
    x = np.random.default_rng(0).integers(-99, 99, (80, *columns)).astype(given)
    shape = x.shape
    for out in (
        np.ones(shape, kind),
        np.ones(shape, kind, "F"),
        np.ones((*shape, 2), kind)[..., 0],
    ):
        assert g.matvec(x, out) is out and np.array_equal(out, matrix @ x)
        assert g.rmatvec(np.asfortranarray(x), out=out) is out and np.array_equal(out, matrix.T @ x)
    assert g.matvec(x).dtype == np.float64


def test_a_wrong_out_is_refused_and_left_untouched(g):
    x, frozen = np.arange(160.0), np.ones(80)
    frozen.flags.writeable = False
    for out, message in (
        (np.ones(79), "shape"),
        (np.ones((80, 1)), "shape"),
        (np.ones(80, int), "float64 or float32"),
        (np.ones(80, ">f8"), "float64 or float32"),
        ([1.0] * 80, "not list"),
        (frozen, "read-only"),
        (x[:80], "overlaps"),
        (x[79:159], "overlaps"),
    ):
        before = np.array(out)
        with pytest.raises(refmv.RefmvError, match=message):
            g.matvec(x[:80], out)
        assert np.array_equal(out, before)
    with pytest.raises(refmv.RefmvError, match="complex"):
        g.matvec(x[:80] * 1j, np.ones(80))
    g.matvec(x[0::2], x[1::2])  # their ranges overlap, but no entry does


@pytest.mark.parametrize("weighted", [False, True])
def test_odd_columns_of_a_block_do_not_disturb_the_others(matrix, weighted):
    matrix = matrix.copy()
    matrix.data = np.where(np.arange(matrix.nnz) % 3, 1.0, -2.0) if weighted else matrix.data
    x = np.random.default_rng(0).integers(1, 99, (80, 9)) * 2.0 ** np.array(
        [0, 1000, -1060, *[0] * 6]
    )
    x[3, 3], x[4, 4], x[5:7, 5], x[:, 6] = np.nan, np.inf, (np.inf, -np.inf), 0
    g = refmv.from_scipy(matrix, weighted=weighted)
    assert np.array_equal(g.rmatvec(x), matrix.T @ x, equal_nan=True)
    assert np.array_equal(g.matvec(x), matrix @ x, equal_nan=True)


def test_a_few_tiny_entries_are_mended_in_the_tiles_that_read_them(crawl, monkeypatch):
    (g, matrix), passes = crawl, []
    usual = sums._readers
    monkeypatch.setattr(sums, "_readers", lambda *a: passes.append(usual(*a)) or passes[-1])
    x = np.random.default_rng(0).random((g.shape[0], 8)) + 0.01
    g.rmatvec(x), x[:, 0] @ g
    assert not passes
    alone = np.flatnonzero(np.diff(matrix.tocsc().indptr) == 1)
    arcs = matrix[:, alone].tocoo()
    node = arcs.row[np.abs(arcs.row - alone[arcs.col]).argmax()]  # all that a far node hears from
    x[node] = np.pi * 1e-30
    for found, given in ((g.rmatvec(x), x), (x[:, 0] @ g, x[:, 0])):
        assert (
            np.allclose(found, matrix.T @ given, rtol=1e-7, atol=0)
            and 0 < found[found > 0].min() < 1e-29
        )
    assert [0 < sum(stop - first for first, stop in spans) < 25 for spans in passes] == [True] * 2


def test_the_exponential_of_a_crawl(crawl):
    from scipy.sparse.linalg import aslinearoperator, expm_multiply

    g, matrix = crawl
    ours = theirs = term = exact_term = np.ones(g.shape[0])
    for power in range(1, 60):  # its series, whose terms come to range ever more widely
        term, exact_term = term @ g * (0.5 / power), exact_term @ matrix * (0.5 / power)
        ours, theirs = ours + term, theirs + exact_term
    assert np.allclose(ours, theirs, rtol=1e-6, atol=0) and theirs.max() > 1e25
    small = refmv.from_scipy(matrix[:300, :300])
    found = expm_multiply(aslinearoperator(small).T * 0.5, np.ones(300), traceA=0)
    assert np.allclose(found, expm_multiply(matrix[:300, :300].T * 0.5, np.ones(300)), 1e-6, 0)


def test_the_scale_does_not_depend_on_how_the_norm_was_summed():
    x = np.full(1000, np.sqrt(2) / 1000)
    norms = np.sqrt(2) * (1 + 1e-15 * np.arange(-4, 5))
    assert len({first_exponent(x, norm, x[0], 10**6) for norm in norms}) == 1


def test_puzzling_arguments_name_what_works(g, matrix):

    with pytest.raises(refmv.RefmvError, match="toarray"):
        g @ matrix
    with pytest.raises(refmv.RefmvError, match="from_scipy"):
        refmv.pagerank(matrix)
    with pytest.raises(refmv.RefmvError, match="from_edges"):
        refmv.load({"source": [1], "target": [2]})
    with pytest.raises(TypeError, match="aslinearoperator"):
        np.asarray(g)


def test_weights_add_up_and_must_be_finite_and_a_ranking_refuses_negative_ones():
    def of(*values):
        entries = scipy.sparse.coo_array((values, ([0, 0, 1], [1, 1, 0])))
        return refmv.from_scipy(entries, weighted=True)

    assert of(0.1, 0.2, 3).to_scipy().toarray().tolist() == [[0, 0.1 + 0.2], [3, 0]]
    assert of(1, -1, 3).nnz == 1 and (of(1, -3, 3) @ [1, 1]).tolist() == [-2, 3]
    for values, message in (((1, 2, np.nan), r"nan at \(1, 0\)"), ((1e308, 1e308, 1), "infinity")):
        with pytest.raises(refmv.RefmvError, match=message):
            of(*values)
    for values, message in (((1, -3, 3), "negative"), ((1, 1, 1e-300), "rescale")):
        with pytest.raises(refmv.RefmvError, match=message):
            refmv.pagerank(of(*values))


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_far_columns_do_not_cost_the_near_ones_their_16_bits(kind):
    rng, nodes = np.random.default_rng(0), 140_000
    targets = rng.integers(nodes - 9000, nodes, 100_000)
    sources = np.where(np.arange(len(targets)) % 20, targets - 3000, 0)
    sources += rng.integers(0, np.where(sources, 3000, nodes))
    arcs = np.unique([sources, targets], axis=1)
    weights = rng.random(arcs.shape[1]).astype(kind).astype(float)
    matrix = scipy.sparse.csr_array((weights, tuple(arcs)), shape=(nodes, nodes))
    g, x = refmv.from_scipy(matrix, weighted=True, order="keep"), 10 ** rng.uniform(-9, 9, nodes)
    words = g._links.store.matrices[0].tiles.words
    assert words.nbytes < (np.dtype(kind).itemsize + 3) * matrix.nnz
    assert (g.to_scipy() != matrix).nnz == 0 and np.allclose(x @ g, x @ matrix, 1e-13, 0)
    assert np.allclose(refmv.pagerank(g, iters=5).scores, power_iteration(matrix, 5), 1e-11, 0)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("strips", [1, 7])
def test_runs_of_columns_with_weights_of_their_own(kind, strips):
    rng = np.random.default_rng(0)
    matrix = scipy.sparse.csr_array((rng.random((300, 300)) < 0.9) * rng.random((300, 300), kind))
    matrix, x = matrix.astype(float), 10 ** rng.uniform(-9, 9, 300)
    g = graph_of(store_bytes(scipy_source(matrix, True), Method("window", 4095, strips)))
    assert g._links.store.matrices[0].counts["slots"] < 0.6 * matrix.nnz
    assert (g.to_scipy() != matrix).nnz == 0 and np.allclose(x @ g, x @ matrix, 1e-13, 0)
    x[7] = np.inf
    assert np.array_equal(np.isinf(x @ g), matrix[[7]].toarray()[0] > 0)
    scores, shared = (
        refmv.pagerank(g, iters=5).scores,
        graph_of(store_bytes(scipy_source(matrix, True), Method("grammar"))),
    )
    assert np.allclose(scores, power_iteration(matrix, 5), 1e-12, 0)
    assert np.array_equal(scores, refmv.pagerank(shared, iters=5).scores)


def test_weighted_pagerank_of_real_link_counts(graphs, facts):
    matrix = refmv.load(graphs / "docweb").to_scipy()
    matrix.data = np.load(graphs / "docweb.counts.npz")["counts"]
    scores = refmv.pagerank(refmv.from_scipy(matrix, weighted=True), tol=1e-11).scores
    for node, score in facts["docweb"]["top_weighted"]:
        assert scores[node] == pytest.approx(score, rel=1e-8)


@pytest.mark.parametrize("left", [[], ["--left"]])
def test_multiply_gives_a_file_the_answers_of_a_pipe(matrix, tmp_path, left):
    refmv.from_scipy(matrix[:, :50] * 0.5, weighted=True).save(tmp_path / "rectangular.refmv")
    refmv.from_scipy(matrix).save(tmp_path / "square.refmv")
    for name, dense in (("square", matrix), ("rectangular", matrix[:, :50] * 0.5)):
        dense, graph = dense.toarray() if left else dense.toarray().T, tmp_path / f"{name}.refmv"
        x = np.random.default_rng(0).random((19, len(dense)))
        np.savetxt(tmp_path / "x", x)
        answers = run("multiply", graph, tmp_path / "x", *left).stdout
        assert answers == run("multiply", graph, *left, stdin=(tmp_path / "x").read_text()).stdout
        assert np.allclose(np.loadtxt(answers.splitlines()), x @ dense)


def test_threads_serve_until_python_has_ended(graphs):
    code = f"""
import atexit, threading, refmv
g = refmv.load({str(graphs / "uk-2007-05@100000-t")!r}, reader="builtin")
rank = lambda: print(refmv.pagerank(g, iters=2).scores.sum().round(6))
atexit.register(rank)
threading.Thread(target=lambda: (threading.main_thread().join(), rank())).start()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)
    assert done.stdout == "1.0\n1.0\n", done.stderr


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_block_is_right_whatever_blocks_came_before(matrix, monkeypatch, kind):
    monkeypatch.setattr(blocks, "STREAMED_BYTES", 1)
    g, x = refmv.from_scipy(matrix), np.random.default_rng(0).random((80, 8))
    room = np.empty(x.size + 4, kind)
    for shift, change in enumerate([1e9, 1e-9, np.nan, np.r_[1e5, np.ones(7)]]):
        out = room[shift:][: x.size].reshape(x.shape)
        for block in [x] * 5 + [x * change]:
            expected = refmv.from_scipy(matrix).rmatvec(block).astype(kind)
            assert np.array_equal(g.rmatvec(block, out), expected, equal_nan=True)


@pytest.mark.parametrize("kinds", ["dd", "ff", "fd"])
@pytest.mark.parametrize("width", [8, 16, 20, 48])
def test_a_streamed_block_fills_out_and_no_more_wherever_it_starts(monkeypatch, kinds, width):
    monkeypatch.setattr(blocks, "STREAMED_BYTES", 1)
    for nodes in (1, 2, 17, 4097):
        links = scipy.sparse.lil_array(scipy.sparse.eye(nodes) + scipy.sparse.eye(nodes, k=1))
        links[0, -1] = links[-1, 0] = 1
        g = packed(links.tocsr(), "window")
        x = np.random.default_rng(0).integers(1, 99, (nodes, width)) << np.arange(width) % 5
        for shift in range(16):
            room = np.full(x.size + 48, -1, kinds[1])
            out = room[16 + shift :][: x.size].reshape(x.shape)
            g.rmatvec(x.astype(kinds[0]), out)
            assert np.array_equal(out, links.T @ x) and (room == -1).sum() == 48


def test_each_column_of_a_shifted_block_keeps_its_own_scale(matrix, monkeypatch):
    monkeypatch.setattr(blocks, "STREAMED_BYTES", 1)
    rng, g = np.random.default_rng(0), refmv.from_scipy(matrix)
    x = rng.random((80, 24)) * 10.0 ** rng.integers(-99, 99, 24)
    x[:, ::5] *= 10.0 ** rng.integers(-40, 0, (80, 1))
    expected, room = np.stack([column @ g for column in x.T], axis=1), np.empty(x.size + 8)
    for shift in range(8):
        assert np.array_equal(g.rmatvec(x, room[shift:][: x.size].reshape(x.shape)), expected)


def test_a_block_whose_slots_have_more_columns_than_are_listed_at_once():
    nodes = 4096 + 3 * LISTED
    sources = np.arange(4096, nodes)
    links = scipy.sparse.csr_array((np.ones(len(sources)), (sources, sources // 300 % 7)))
    links.resize(nodes, nodes)
    x = np.random.default_rng(0).integers(1, 99, (nodes, 8))
    assert np.array_equal(packed(links, "window").rmatvec(x), links.T @ x)


def test_a_slot_without_columns_adds_nothing():
    starts, lengths, none = np.array([0, 1, 2]), np.array([1, 0, 1]), np.empty(0, np.int32)
    words = encode_page(starts, lengths, none, np.array([3, 5, 5, 6, 4, 5]), np.arange(3), 3)
    tiles = Tiles(read_only(words), np.array([0, len(words)]), Tiling(3, 12))
    wide = WidePull(tiles, spots_of(tiles, 1), 1)
    x, out = np.arange(1.0, 25).reshape(3, 8), np.empty((3, 8))
    blocks.Blocks(Operator(Pull(tiles, 1)), lambda: wide, None).apply(x, out)
    assert np.array_equal(out, [x[0], x[2], np.zeros(8)])


def test_vectors_that_are_long_enough_to_be_streamed():
    nodes, rng = STREAMED_ROWS + 13, np.random.default_rng(0)
    sources = rng.integers(0, nodes, 400_000)
    targets = np.r_[sources[::2] // 9 * 9, rng.integers(0, nodes, len(sources) // 2)]
    arcs = np.r_[sources[::2], sources[1::2]], targets
    links = (scipy.sparse.csr_array((np.ones(len(sources)), arcs), (nodes, nodes)) > 0) * 1.0
    g, x, room = packed(links, "window"), rng.integers(1, 99, nodes), np.full(nodes + 9, -1.0)
    for shift in (3, 2, 1):
        assert np.array_equal(g.rmatvec(x, room[shift:][:nodes]), x @ links)
        assert np.array_equal(g.matvec(x, room[shift:][:nodes]), links @ x)
    assert room[0] == -1 and (room[nodes + 3 :] == -1).all()
    assert np.allclose(refmv.pagerank(g, iters=3).scores, power_iteration(links, 3), 1e-9, 0)
