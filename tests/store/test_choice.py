"""Node orders, and what `auto` chooses."""

import json
import logging

import numpy as np
import pytest
import scipy.sparse
from make_graph import drawn, write
from support import WORKSPACE, run

import refmv
from refmv.model.direction import IN_LINKS
from refmv.model.reading import Reading
from refmv.readers.bv import read_bv
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import MethodRequest
from refmv.runtime.workspace import Workspace
from refmv.store import choice
from refmv.store.figures import store_figures
from refmv.transforms import survey


@pytest.fixture(scope="module")
def crawl(graphs):
    published = refmv.load(graphs / "uk-2007-05@100000-t").to_scipy()[:20_000, :20_000]
    order = np.random.default_rng(0).permutation(20_000)
    return published, published[order][:, order]


def test_a_shuffled_crawl_is_put_in_order_and_no_bit_changes(crawl, caplog):
    caplog.set_level(logging.DEBUG, "refmv")
    published, g = map(refmv.from_scipy, crawl)
    kept = refmv.from_scipy(crawl[1], order="keep")
    before, after, unordered = (store_figures(h._links) for h in (published, g, kept))
    assert [figures["order"] for figures in (before, after, unordered)] == ["keep", "bfs", "keep"]
    assert after["ratio"] > 0.75 * before["ratio"] > 1.5 * unordered["ratio"]
    assert caplog.text.count("auto chose") == 3 and caplog.text.count("breadth-first") == 1
    x = np.random.default_rng(0).standard_normal(20_000)
    assert np.array_equal(x @ g, x @ kept) and np.array_equal(g @ x, kept @ x)
    assert np.array_equal(*(refmv.pagerank(h, 9, preference=x**2).scores for h in (g, kept)))
    assert (g.to_scipy() != crawl[1]).nnz == 0


def test_the_options_that_keep_the_order(crawl, tmp_path, monkeypatch):
    path = tmp_path / "g.txt"
    np.savetxt(path, np.transpose(crawl[1].nonzero()), "%d")
    orders, renumbered = [], choice.renumbered
    monkeypatch.setattr(choice, "renumbered", lambda *a: orders.append(1) or renumbered(*a))
    for options, reordered in (
        ("--iters 50", True),
        ("--iters 3", False),
        ("--order keep", False),
        ("--window 9", False),
        ("--method window", False),
    ):
        orders.clear()
        assert "auto chose" not in run("pagerank", path, "--top", 1, *options.split()).stderr
        assert bool(orders) == reordered, options
    assert (
        json.loads(run("stats", path, "--json", "--method", "plain", "--order", "bfs").stdout)[
            "order"
        ]
        == "bfs"
    )


def test_the_store_is_the_same_whatever_the_budget_the_threads_or_the_form(crawl, tmp_path):
    arcs = np.transpose(crawl[1].nonzero())
    np.savetxt(tmp_path / "g.txt", np.random.default_rng(0).permutation([*arcs, *arcs[:999]]), "%d")
    refmv.from_scipy(crawl[1].tocsc(), weighted=False).save(tmp_path / "matrix")
    tiny = "--memory", "1M", "--threads", 1, "--nodes", 20_000
    run("convert", tmp_path / "g.txt", "-o", tmp_path / "text", *tiny)
    assert (tmp_path / "text").read_bytes() == (tmp_path / "matrix").read_bytes()


def test_a_store_is_used_as_it_is_unless_an_option_asks(crawl, tmp_path):
    refmv.from_scipy(crawl[1], order="keep").save(path := tmp_path / "g.refmv")
    for options, order, matrices in (
        ({}, "keep", 1),
        ({"order": "bfs"}, "bfs", 1),
        ({"order": "keep", "both": True}, "keep", 2),
    ):
        links = refmv.load(path, **options)._links
        assert (store_figures(links)["order"], len(links.store.matrices)) == (order, matrices)


@pytest.mark.parametrize("kind", ["uniform", "kronecker", "hosts"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_graph_with_nothing_to_copy_gets_bins(kind, seed):
    plan = choice.choose(drawn(kind, 1 << 20, 3_000_000, seed), MethodRequest(), None, WORKSPACE)
    assert (plan.method.name, plan.places) == ("bins", None)


def test_a_drawn_graph_is_read_back_from_its_file(tmp_path):
    source = drawn("hosts", 5000, 40_000, 0)
    write(source, tmp_path / "g-t")
    [(sources, targets, _)] = source.read_arcs()
    found = refmv.load(tmp_path / "g-t", reader="builtin").to_scipy().nonzero()
    assert {*zip(*found, strict=True)} == {*zip(sources, targets, strict=True)}


def test_a_mesh_has_few_arcs_in_each_block_and_is_local_all_the_same():
    mesh = scipy.sparse.diags_array([1.0] * 4, offsets=[-2000, -1, 1, 2000], shape=(2**19, 2**19))
    plan = choice.choose(scipy_source(mesh), MethodRequest(), None, WORKSPACE)
    assert (plan.method.name, plan.places) == ("window", None)


def test_a_well_compressed_file_is_not_even_surveyed(graphs, monkeypatch):
    monkeypatch.setattr(survey.Survey, "of", None)
    assert store_figures(refmv.load(graphs / "uk-2007-05@100000-t")._links)["method"] == "window"


@pytest.mark.parametrize(
    ("name", "iters", "memory", "method"),
    [
        ("-t", 100, 1, "file"),
        ("-t", 1000, 1 << 28, "window"),
        ("", 10, 1 << 28, "file"),
        ("", 10, 1 << 20, "window"),
        ("", 100, 1 << 28, "window"),
    ],
)
def test_a_crawl_is_searched_and_turned_only_if_that_repays(graphs, name, iters, memory, method):
    workspace, request = Workspace(memory, 1), MethodRequest()
    source = read_bv(graphs / f"uk-2007-05@100000{name}", Reading("builtin"), workspace)
    plan = choice.choose(source, request, iters, workspace)
    assert plan.method.name == method
    assert choice.pulls(source, request, iters, workspace) == (plan.direction is IN_LINKS)


def test_the_effort_changes_no_bit(graphs, tmp_path):
    run("convert", graph := graphs / "uk-2007-05@100000", "-o", tmp_path / "g.refmv")
    for number, given in enumerate([tmp_path / "g.refmv", graph, f"{graph}-t"]):
        run("pagerank", given, "--iters", 10, "-o", tmp_path / f"{number}.npy")
    assert len({path.read_bytes() for path in tmp_path.glob("*.npy")}) == 1


def test_the_sample_does_not_depend_on_the_order_of_the_arcs(monkeypatch):
    monkeypatch.setattr(survey, "_MOST_SAMPLED_ARCS", 500)
    source = drawn("hosts", 50_000, 600_000, 0)
    backwards = source.with_arcs(lambda: [*source.read_arcs()][::-1] * 2)
    one, other = survey.Survey.of(source), survey.Survey.of(backwards)
    assert np.array_equal(one.sample, other.sample) and one.twins == other.twins
    assert 100 < len(one.sample) <= 500


def test_the_search_is_breadth_first_and_restarts_at_the_lowest_unseen_node():
    arcs = np.array([(0, 5), (0, 3), (3, 1), (5, 6), (5, 0), (4, 2), (2, 7)]).T
    matrix = scipy.sparse.coo_array((np.ones(7), tuple(arcs)), shape=(8, 8))
    assert refmv.from_scipy(matrix, order="bfs")._links.originals.tolist() == [
        0,
        3,
        5,
        1,
        6,
        2,
        7,
        4,
    ]
