"""Every method gives back the same arcs and the same products as dense arithmetic."""

import random

import numpy as np
import pytest
import scipy.sparse
from bv_writer import write_bv
from drawing import crowd
from support import METHODS, graph_of, matrix_of, packed, shaped_rows, store_bytes

import refmv
from refmv.model.reading import Reading
from refmv.readers.formats import locate
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import Method
from refmv.representations.pages import packing, portions
from refmv.representations.pages.encoders import references
from refmv.runtime.workspace import Workspace
from refmv.store.figures import store_figures
from refmv.transforms import assembly


def source_of(base, transposed=False):
    return locate(base).read(Reading("builtin", transposed), Workspace(1 << 28, 1))


@pytest.mark.parametrize("shape", ["web", "random", "cliques", "star", "empty"])
@pytest.mark.parametrize("name", METHODS)
def test_arcs_and_products_across_every_boundary(tmp_path, monkeypatch, name, shape):
    crowd(monkeypatch)
    for seed in range(25):
        rng = random.Random(f"{name} {shape} {seed}")
        rows = shaped_rows(rng, shape, rng.choice([1, 2, 7, 16, 33, 90]))
        write_bv(tmp_path / "g", rows, window=rng.choice([0, 3, 50]), max_chain=99, rng=rng)
        transposed, bits = rng.random() < 0.5, rng.choice([1, 2, 3, 5, 12])
        method = Method(name, rng.choice([0, 1, 7, 4095]), rng.choice([1, 1, 2, 5, 1000]))
        monkeypatch.setattr(portions, "PORTION_CUTS", rng.choice([6, 40, 1 << 19]))
        monkeypatch.setattr(packing, "_MAX_RUNS", rng.choice([4, 1 << 18]))
        monkeypatch.setattr(assembly, "KEYS_AT_ONCE", rng.choice([5, 1 << 18]))
        cells = rng.choice([4 * min(1 << bits, len(rows)) + 8, 65535])
        source = source_of(tmp_path / "g", transposed)
        g = graph_of(
            store_bytes(source, method, tile_bits=bits, max_cells=cells), Workspace(1 << 28, 3)
        )

        dense = matrix_of(rows).toarray().T if transposed else matrix_of(rows).toarray()
        x = np.random.default_rng(seed).integers(-(10**12), 10**12, len(rows)).astype(float)
        assert g.nnz == dense.sum(), seed
        assert np.array_equal(g.to_scipy().toarray(), dense), seed
        assert np.array_equal(g @ x, dense @ x), seed
        assert np.array_equal(x @ g, x @ dense), seed


@pytest.mark.parametrize("name", METHODS)
def test_rows_too_wide_for_one_page(name):
    rng = random.Random(1)
    nodes = 200_000
    rows = [[] for _ in range(nodes)]
    for u in range(0, nodes, 2):
        rows[u] = sorted({5, 7, *rng.sample(range(9, 4096), 3)})
    matrix = matrix_of(rows)
    g, x = packed(matrix, name), np.arange(nodes, dtype=float)
    assert g._links.store.matrices[0].counts["pages"] > 4
    assert np.array_equal(x @ g, x @ matrix) and np.array_equal(g @ x, matrix @ x)
    assert (g.to_scipy() != matrix).nnz == 0


def test_a_file_without_references_gains_as_much_as_one_with_them(tmp_path):
    rows = shaped_rows(random.Random(3), "web", 600)
    write_bv(tmp_path / "none", rows, window=0)
    write_bv(tmp_path / "many", rows, window=16, max_chain=10**6)
    none, many = (
        store_bytes(source_of(tmp_path / name, True), Method("window", 255))
        for name in ("none", "many")
    )
    assert none == many


def test_a_reference_stays_within_the_window():
    odd, even = list(range(1, 40, 4)), list(range(3, 40, 4))
    matrix = matrix_of([odd, even] * 20).T.tocsr()
    terms = [
        graph_of(store_bytes(scipy_source(matrix), Method("window", window)))
        ._links.store.matrices[0]
        .counts
        for window in (1, 2)
    ]
    assert [counts["nonzeros"] for counts in terms] == [400, 20]


@pytest.fixture
def with_parts(monkeypatch):
    monkeypatch.setattr(references, "FEWEST_NODES_FOR_PARTS", 0)


def test_what_two_rows_have_in_common_is_summed_once(with_parts):
    common = list(range(0, 20, 2))
    rows = [common + list(range(start, start + 24, 2)) for start in (21, 47)] + [[]] * 70
    matrix = matrix_of(rows).T.tocsr()
    apart, shared = (
        graph_of(store_bytes(scipy_source(matrix), Method("window", window)))
        for window in (4094, 4095)
    )
    assert [g._links.store.matrices[0].counts["nonzeros"] for g in (apart, shared)] == [44, 35]
    assert (shared.to_scipy() != matrix).nnz == 0


@pytest.mark.parametrize("seed", range(6))
def test_rows_made_of_overlapping_parts(with_parts, seed):
    rng, nodes = np.random.default_rng(seed), 300
    parts = rng.random((4 << seed, nodes)) < rng.uniform(0.005, 0.08, (4 << seed, 1))
    dense = ((rng.random((nodes, len(parts))) < 3 / len(parts)) @ parts) ^ (
        rng.random((nodes, nodes)) < 0.003
    )
    matrix, x = scipy.sparse.csr_array(dense.T * 1.0), rng.integers(1, 2**30, (nodes, 8))
    g = packed(matrix, "window", tile_bits=8)
    assert (g.to_scipy() != matrix).nnz == 0 and np.array_equal(g.rmatvec(x), dense @ x)
    assert np.array_equal(x[:, 0] @ g, dense @ x[:, 0])
    assert np.array_equal(g @ x[:, 0], x[:, 0] @ dense)


@pytest.mark.parametrize("weighted", [False, True])
def test_parts_keep_every_arc_of_a_real_graph(with_parts, graphs, weighted):
    matrix = refmv.load(graphs / "uk-2007-05@100000-t", "plain").to_scipy()[:30_000, :30_000]
    matrix.data = 1.0 + weighted * (matrix.indices % 2)
    g, x = refmv.from_scipy(matrix, weighted=weighted, order="keep"), np.arange(30_000.0)
    assert (g.to_scipy() != matrix).nnz == 0 and np.allclose(x @ g, x @ matrix, 1e-12, 0)


def test_the_file_method_keeps_the_references_and_adds_a_run_as_one_term(tmp_path):
    runs = [*range(10), *range(20, 30), *range(40, 50)]
    write_bv(tmp_path / "g-t", [runs, [*runs, 55]] + [[]] * 58)
    counts = refmv.load(tmp_path / "g-t", "file", "builtin")._links.store.matrices[0].counts
    assert (counts["nonzeros"], counts["chain_depth"]) == (3 + 1, 1)


def test_rows_with_nothing_in_common_are_stored_plainly():
    n = 2**18
    rows, columns = np.random.default_rng(0).integers(0, [[4096], [n]], (2, 60_000))
    matrix = scipy.sparse.csr_array((np.ones(len(rows), bool), (columns, rows)), shape=(n, n))
    window, plain = (
        graph_of(store_bytes(scipy_source(matrix), method))._links.store.matrices[0].tiles.words
        for method in (Method("window", 4095), Method("plain"))
    )
    assert np.array_equal(window, plain)


def test_strips_let_a_row_match_two_others(tmp_path):
    left, right = list(range(0, 40, 2)), list(range(60, 100, 2))
    write_bv(tmp_path / "g", [left, right, left + right] + [[]] * 97)
    whole, halves = (
        graph_of(store_bytes(source_of(tmp_path / "g", True), Method("window", 7, strips)))
        for strips in (1, 2)
    )
    assert (
        whole._links.store.matrices[0].counts["nonzeros"],
        halves._links.store.matrices[0].counts["nonzeros"],
    ) == (60, 40)


def test_empty_pieces_of_rows_take_no_room(tmp_path):
    write_bv(tmp_path / "g", [[u] for u in range(5000)])
    one, many = (
        len(store_bytes(source_of(tmp_path / "g", True), Method("window", 7, strips)))
        for strips in (1, 5000)
    )
    assert many < 1.01 * one


@pytest.mark.parametrize(("loops", "terms"), [(True, 40), (False, 60)])
def test_a_clique_is_one_biclique(loops, terms):
    dense = np.ones((20, 20)) - (not loops) * np.eye(20)
    figures = store_figures(packed(dense, "biclique")._links)
    assert (figures["bicliques"], figures["biclique_share"]) == (1, 1.0)
    assert figures["nonzeros"] == terms


@pytest.mark.parametrize("name", ["auto", *METHODS])
def test_a_store_converts_to_any_other_method(tmp_path, name):
    rows = shaped_rows(random.Random(5), "web", 300)
    write_bv(tmp_path / "g", rows)
    refmv.load(tmp_path / "g", "file", "builtin").save(tmp_path / "g.refmv")
    g = refmv.load(tmp_path / "g.refmv", name)
    assert g._links.store.method.name == ("file" if name == "auto" else name)
    assert (g.to_scipy() != matrix_of(rows)).nnz == 0


@pytest.mark.parametrize("name", METHODS)
def test_a_random_graph_shows_no_gain(name):
    matrix = scipy.sparse.random_array((300_000, 300_000), density=1e-5, rng=0)
    assert 1 <= store_figures(packed(matrix, name)._links)["ratio"] < 1.01
