"""Every method of the table against SciPy, across every boundary and on several real threads."""

import io
import random

import numpy as np
import pytest
import scipy.sparse
from drawing import WEIGHTED, assert_each_entry, crowd, drawn_graph, drawn_matrix, drawn_vectors
from support import WORKSPACE, graph_of, matrix_of, power_iteration, shaped_rows

import refmv
from refmv.model.direction import IN_LINKS
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import METHODS, MethodRequest
from refmv.store.choice import choose
from refmv.store.conversion import write_store


@pytest.fixture(autouse=True)
def crowded(monkeypatch):
    return crowd(monkeypatch)


@pytest.mark.parametrize("method", METHODS)
def test_arcs_products_and_pagerank_have_the_same_bits_as_plain_pages(method, crowded):
    for seed in range(30):
        rng = random.Random(f"{method} {seed}")
        matrix = drawn_matrix(rng)
        g, nodes = drawn_graph(rng, matrix, method), matrix.shape[0]
        usual = refmv.from_scipy(matrix)
        assert g.nnz == matrix.nnz and (g.to_scipy() != matrix).nnz == 0, seed
        whole = np.random.default_rng(seed).integers(-(10**12), 10**12, nodes)
        x, block = drawn_vectors(rng, nodes), drawn_vectors(rng, (nodes, rng.choice([3, 8, 13])))
        for ours, same, theirs in ((g, usual, matrix), (g.T, usual.T, matrix.T.tocsr())):
            assert np.array_equal(ours @ whole, theirs @ whole), seed
            assert_each_entry(ours @ x, theirs, x)
            assert_each_entry(ours @ block, theirs, block)
            assert np.array_equal(ours @ x, same @ x), seed
            assert np.array_equal(ours @ block, np.array([same @ v for v in block.T]).T), seed
            scores = refmv.pagerank(ours, iters=6).scores
            assert np.allclose(scores, power_iteration(theirs, 6), 1e-12, 0), seed
            assert np.array_equal(scores, refmv.pagerank(same, iters=6).scores), seed
    assert crowded >= {2, 3, 4}


@pytest.mark.parametrize("method", WEIGHTED)
def test_weights(method):
    for seed in range(24):
        rng = random.Random(f"{method} {seed}")
        matrix = drawn_matrix(rng, weighted=True)
        g, nodes = drawn_graph(rng, matrix, method, weighted=True), matrix.shape[0]
        alone = refmv.Graph(g._links.on_threads(1), [])
        assert (g.to_scipy() != matrix).nnz == 0, seed
        x = drawn_vectors(rng, rng.choice([nodes, (nodes, 9)]))
        for ours, same, theirs in ((g, alone, matrix), (g.T, alone.T, matrix.T.tocsr())):
            assert_each_entry(ours @ x, theirs, x)
            result = refmv.pagerank(ours, tol=1e-11)
            limit = power_iteration(theirs, 250, kind=np.longdouble)
            assert np.abs(result.scores - limit).sum() <= result.error_bound <= 1e-11, seed
            assert np.array_equal(result.scores, refmv.pagerank(same, tol=1e-11).scores), seed


@pytest.mark.parametrize("method", METHODS)
def test_rectangular_matrices(method):
    for seed in range(8):
        rng, weighted = random.Random(f"{method} {seed}"), method in WEIGHTED and seed % 2 == 1
        shape = rng.sample([1, 5, 40, 90], 2)
        matrix = scipy.sparse.random_array(shape, density=0.3, format="csr", rng=seed)
        matrix.data = matrix.data - 0.5 if weighted else np.ones(matrix.nnz)
        g = drawn_graph(rng, matrix, method, weighted)
        assert (g.shape, g.T.shape, g.ids) == (matrix.shape, matrix.T.shape, None)
        assert (g.to_scipy() != matrix).nnz == 0 and (g.T.to_scipy() != matrix.T).nnz == 0
        for ours, theirs in ((g, matrix), (g.T, matrix.T)):
            for x in (drawn_vectors(rng, (theirs.shape[1], *more)) for more in ((), (8,))):
                assert_each_entry(ours @ x, theirs, x)
        with pytest.raises(refmv.RefmvError, match="square"):
            refmv.pagerank(g)


@pytest.mark.parametrize("method", METHODS)
def test_many_preferences_at_once(method):
    for seed in range(9):
        rng = random.Random(f"{method} {seed}")
        matrix = drawn_matrix(rng)
        g, dangling = drawn_graph(rng, matrix, method), ["preference", "uniform", "drop"][seed % 3]
        columns = np.random.default_rng(seed).random((matrix.shape[0], rng.choice([2, 7, 11]))) ** 9
        fixed = refmv.pagerank(g, iters=seed, preference=columns, dangling=dangling)
        result = refmv.pagerank(g, tol=1e-9, preference=columns, dangling=dangling)
        for k, column in enumerate(columns.T):
            options = {"preference": column, "dangling": dangling}
            assert np.array_equal(fixed.scores[:, k], refmv.pagerank(g, seed, **options).scores)
            error = np.abs(result.scores[:, k] - power_iteration(matrix, 200, **options)).sum()
            assert error <= result.error_bound <= 1e-9, seed


@pytest.mark.parametrize("method", METHODS)
def test_shares_of_the_work_add_up_to_the_product(method):
    """As MPI's ranks divide it."""
    for seed in range(8):
        rng = random.Random(f"{method} {seed}")
        links = drawn_graph(rng, drawn_matrix(rng), method)._links
        x = np.arange(links.nodes) + 1.0
        for direction in (IN_LINKS, IN_LINKS.other):
            whole, parts = np.zeros(links.nodes), np.zeros((3, links.nodes))
            (undivided := links.operator(direction)).apply(x, whole)
            for part, out in enumerate(parts):
                operator = links.operator(direction)
                operator.longest_row = undivided.longest_row  # one share alone cannot tell
                operator.sums.narrow(part, 3)
                operator.apply(x, out)
            assert np.array_equal(parts.sum(axis=0), whole), seed


@pytest.mark.parametrize("method", METHODS)
def test_some_rows_are_read_without_the_others(method):
    rng = random.Random(method)
    matrix = matrix_of(shaped_rows(rng, "web", 300))
    file, plan = io.BytesIO(), choose(scipy_source(matrix), MethodRequest(method), None, WORKSPACE)
    write_store(plan, file, WORKSPACE, tile_bits=2)
    [chunk] = graph_of(file.getvalue())._links.matrix(IN_LINKS).rows(1, range(200, 201))
    row = chunk.slice(200 - chunk.first, 201 - chunk.first)
    assert len(chunk) < 300 and row.columns().tolist() == matrix.T.tocsr()[[200]].indices.tolist()


@pytest.mark.parametrize("dangling", ["preference", "uniform", "drop"])
def test_sources_that_reach_only_some_tiles(dangling):
    rng = random.Random(dangling)
    parts = [matrix_of(shaped_rows(rng, "web", size)) for size in (40, 25, 60)]
    path = matrix_of([[u + 1] for u in range(259)] + [[]])  # too long for the search to finish
    for matrix in (scipy.sparse.block_diag(blocks, "csr") for blocks in (parts, [*parts, path])):
        file, plan = io.BytesIO(), choose(scipy_source(matrix), MethodRequest(), None, WORKSPACE)
        write_store(plan, file, WORKSPACE, tile_bits=3)
        g, sources = (
            graph_of(file.getvalue()),
            [*rng.sample(range(125), 69), 124 + (matrix.shape[0] > 125)],
        )
        found = list(refmv.pagerank_each(g, sources[::-1], top=999, tol=1e-9, dangling=dangling))
        assert [source for source, _, _ in found] == sources[::-1]
        for source, nodes, scores in found[::3]:
            start = np.arange(matrix.shape[0]) == source
            limit = power_iteration(matrix, 170, preference=start, dangling=dangling)
            assert np.abs(np.bincount(nodes, scores, len(limit)) - limit).sum() <= 1e-9
            assert limit[nodes].all()


@pytest.mark.parametrize("method", METHODS)
def test_a_few_tiny_entries_among_many_tiles(method):
    rng = random.Random(method)
    matrix = matrix_of([rng.sample(range(400), rng.choice([0, 1, 1, 2, 9])) for _ in range(400)])
    file, plan = io.BytesIO(), choose(scipy_source(matrix), MethodRequest(method), None, WORKSPACE)
    write_store(plan, file, WORKSPACE, tile_bits=2, max_cells=24)
    g, usual = graph_of(file.getvalue()), refmv.from_scipy(matrix)
    for seed in range(12):
        x = np.random.default_rng(seed).random(400)
        x[rng.sample(range(400), 9)] *= 10.0 ** -np.arange(10, 55, 5)
        assert_each_entry(x @ g, matrix.T, x)
        assert np.array_equal(x @ g, x @ usual) and np.array_equal(g @ x, usual @ x), seed
