"""Matrices and the graphs of other libraries give what those libraries give by default."""

import igraph
import networkx
import numpy as np
import pandas
import pyarrow
import pytest
import scipy.sparse

import refmv
from refmv.api.networks import from_graph, from_scipy

ENDS, WEIGHTS = ([0, 0, 1, 2, 3], [1, 2, 2, 0, 2]), [2, 1, 1, 3, 1]
PLAIN = pytest.approx([0.372527, 0.195824, 0.394149, 0.0375], abs=2e-6)
WEIGHTED = pytest.approx([0.353288, 0.237697, 0.371515, 0.0375], abs=2e-6)
MATRIX = scipy.sparse.coo_array((WEIGHTS, ENDS), (4, 4))
REPEATED = np.repeat(ENDS, WEIGHTS, axis=1)


def scores(g):
    return refmv.pagerank(g).scores


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
def test_the_values_of_a_matrix_are_its_weights(layout):
    matrix = MATRIX.asformat(layout)
    assert scores(from_scipy(matrix)) == WEIGHTED
    assert scores(from_scipy(matrix, weighted=False)) == PLAIN
    assert (from_scipy(matrix) @ [1, 2, 3, 4]).tolist() == (matrix @ [1, 2, 3, 4]).tolist()


def test_ones_are_no_weights_unless_they_add_up():
    assert "weighted" not in repr(from_scipy(MATRIX > 0))
    stored_zero = scipy.sparse.coo_array(([1, 0, 1], ([1, 1, 0], [0, 1, 1])))
    assert "2 arcs" in repr(from_scipy(stored_zero))
    assert scores(from_scipy(scipy.sparse.coo_array((np.ones(8), REPEATED), (4, 4)))) == WEIGHTED
    rows = scipy.sparse.csr_array((np.ones(8), REPEATED[1], [0, 3, 4, 7, 8]), (4, 4))
    assert scores(from_scipy(rows)) == WEIGHTED and rows.nnz == 8


def test_without_weights_every_nonzero_sum_is_an_arc():
    matrix = scipy.sparse.coo_array(([1j, 2, -2, np.nan], ([0, 1, 1, 1], [1, 0, 0, 1])))
    assert from_scipy(matrix, weighted=False).to_scipy().toarray().tolist() == [[0, 1], [0, 1]]
    with pytest.raises(refmv.RefmvError, match="complex128; give weighted=False"):
        from_scipy(matrix)
    with pytest.raises(refmv.RefmvError, match=r"inf at \(0, 1\)"):
        from_scipy(scipy.sparse.csc_array([[0, np.inf], [1, 0]]))


@pytest.mark.parametrize("kind", [list, iter, np.array, pandas.Index, pyarrow.array])
@pytest.mark.parametrize("ids", [[7, 3, 9, 1], ["10", "9", "1", "007"]])
def test_ids_keep_their_order_and_their_type(kind, ids):
    g = from_scipy(MATRIX, ids=kind(ids))
    assert g.ids.tolist() == ids and g.successors(ids[3]).tolist() == [ids[2]]


@pytest.mark.parametrize(
    ("matrix", "ids", "message"),
    [
        (MATRIX, [1, 2, 3], "each row"),
        (MATRIX, [1, 2, 3, 2], "both called '2'"),
        (np.ones((1, 2)), [1, 2], "square"),
    ],
)
def test_bad_ids(matrix, ids, message):
    with pytest.raises(refmv.RefmvError, match=message):
        from_scipy(matrix, ids=ids)


def test_weights_and_parallel_edges_count_by_default():
    simple = networkx.from_scipy_sparse_array(MATRIX, create_using=networkx.DiGraph)
    for graph in (simple, igraph.Graph.from_networkx(simple)):
        assert scores(from_graph(graph)) == WEIGHTED
        assert scores(plain := from_graph(graph, weight=None)) == PLAIN
        assert "weighted" not in repr(plain)
    edges = REPEATED.T.tolist()
    for graph in (networkx.MultiDiGraph(edges), igraph.Graph(edges, directed=True)):
        assert scores(from_graph(graph, weight=None)) == WEIGHTED
        assert scores(from_graph(graph)) == WEIGHTED


@pytest.mark.parametrize("kind", ["Graph", "DiGraph", "MultiGraph", "MultiDiGraph"])
@pytest.mark.parametrize("nodes", [[7, 3, 9, 1], ["z", "12", "m", "b"], [(1, 2), "a", 5, 0.5]])
def test_networkx_keeps_its_nodes_and_its_scores(kind, nodes):
    graph = getattr(networkx, kind)()
    graph.add_nodes_from([*nodes, "hidden"])
    a, b, _, d = nodes
    graph.add_edges_from([(d, a, {"w": 2.5}), (a, b), (a, d, {"w": 3}), (b, b, {"w": 2}), (a, b)])
    graph.add_edge(a, "hidden")
    graph = networkx.restricted_view(graph, ["hidden"], [])
    g = from_graph(graph, weight="w")
    assert g.ids.tolist() == (nodes if a == 7 else [*map(str, nodes)])
    start = g.ids.tolist()[3]
    expected = networkx.pagerank(graph, weight="w", personalization={d: 1}, tol=1e-12, max_iter=999)
    found = refmv.pagerank(g, source=start, tol=1e-8).scores
    assert found == pytest.approx([expected[node] for node in nodes], abs=1e-7)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weight", [None, "weight"])
def test_igraph_keeps_its_nodes_and_its_scores(directed, weight):
    graph = igraph.Graph(4, [(3, 0), (0, 1), (1, 3), (0, 3), (1, 1)], directed)
    graph.es["weight"] = WEIGHTS
    assert from_graph(graph).ids.tolist() == [0, 1, 2, 3]
    graph.vs["name"] = list("zamb")
    g = from_graph(graph, weight=weight)
    assert g.ids.tolist() == list("zamb")
    assert scores(g) == pytest.approx(graph.pagerank(weights=weight), abs=1e-6)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (networkx.Graph([(1, "1")]), "both called '1'"),
        (networkx.Graph([(1, 2, {"weight": np.nan})]), "not a finite number"),
        (networkx.Graph([(1, 2, {"weight": "heavy"})]), "weight=None"),
        (networkx.Graph([(1, 2, {"weight": [1, 2]})]), "real numbers"),
        ([(1, 2)], "from_edges takes columns"),
    ],
)
def test_bad_graphs(graph, message):
    with pytest.raises(refmv.RefmvError, match=message):
        from_graph(graph)
