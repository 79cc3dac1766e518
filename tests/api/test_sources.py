"""PageRank from given nodes: together, from a file, and from each apart."""

import gzip
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from bv_support import SAMPLE
from scipy.sparse.csgraph import breadth_first_order
from support import finish, power_iteration, refusal, run, start

import refmv
from refmv.operators.lane_iteration import ROUGH_ROUNDING
from refmv.rankings import each as each_source
from refmv.rankings.each import FEWEST_ROUGH_NODES, from_each
from refmv.rankings.pagerank import Settings
from refmv.rankings.results import best, in_parts

URLS = f"{SAMPLE}.urls.gz"


@pytest.fixture(scope="module")
def g():
    return refmv.load(SAMPLE, labels=URLS, order="bfs")


def exact(g, weights):
    preference = np.zeros(g.shape[0])
    preference[[*weights]] = [*weights.values()]
    return power_iteration(g.to_scipy(), 200, preference=preference)


@pytest.mark.parametrize(
    ("source", "weights"),
    [
        (0, {0: 1}),
        ("library/os.html", {338: 1}),
        ([5, "about.html", 5], {0: 1, 5: 1}),
        (np.array([5, 7], np.uint8), {5: 1, 7: 1}),
        (pd.Series(["bugs.html"], [9]), {1: 1}),
        ({"about.html": 1, 0: 2, 7: 0.5, 8: 0}, {0: 3, 7: 0.5}),
    ],
)
def test_source_in_python(g, source, weights):
    result = refmv.pagerank(g, source=source)
    assert np.abs(result.scores - exact(g, weights)).sum() <= result.error_bound <= 1e-6


@pytest.mark.parametrize(
    "source", [[], 530, "os.html", 1.0, [True], {0: -1}, {0: 0}, {0: np.nan}, {0: "1"}, [[1, 2]]]
)
def test_a_wrong_source(g, source):
    with pytest.raises(refmv.RefmvError):
        refmv.pagerank(g, source=source)


def test_wrong_arguments_are_refused_before_the_first_result(g):
    for wrong in ({"sources": [1, 999]}, {"top": -1}, {"tol": 1e-30}, {"damping": 1}):
        with pytest.raises(refmv.RefmvError):
            refmv.pagerank_each(g, **{"sources": [1]} | wrong)
    with pytest.raises(refmv.RefmvError, match="not both"):
        refmv.pagerank(g, preference=np.ones(530), source=1)
    assert not [*refmv.pagerank_each(g, [])]


def test_each_source_is_within_the_tolerance(g):
    sources = ["about.html", *range(0, 530, 30)]
    found = [*refmv.pagerank_each(g, iter(sources), top=600, tol=1e-9)]
    assert [source for source, _, _ in found] == sources
    for node, (_, ids, scores) in zip([0, *sources[1:]], found, strict=True):
        assert sorted(ids) == sorted(breadth_first_order(g.to_scipy(), node)[0])
        assert (np.diff(scores) <= 0).all()
        assert np.abs(scores - exact(g, {node: 1})[ids]).sum() <= 1e-9


@pytest.fixture(scope="module")
def sites():
    """Sites of 1,000 pages. Each of the later half links to the one before it, too."""
    nodes, rng = FEWEST_ROUGH_NODES + 616, np.random.default_rng(0)
    sources = rng.integers(0, nodes, 4 * nodes)
    back = 1000 * ((sources > nodes // 2) & (rng.random(len(sources)) < 0.05))
    targets = sources // 1000 * 1000 + rng.integers(0, 1000, len(sources)) - back
    arcs = np.ones(len(sources)), (sources, targets)
    return (scipy.sparse.csr_array(arcs, (nodes, nodes)) > 0) * 1.0


@pytest.mark.parametrize(
    ("order", "dangling", "tol"),
    [
        ("keep", "preference", 1e-6),
        ("keep", "uniform", 8.2e-7),
        ("bfs", "drop", 1e-2),
        ("bfs", "preference", 1e-10),
    ],
)
def test_each_bound_holds_in_a_graph_of_several_tiles(sites, order, dangling, tol):
    nodes, links = sites.shape[0], refmv.from_scipy(sites, order=order)._links
    sources, settings = np.arange(5, nodes, 770), Settings(tol=tol, dangling=dangling)
    found = from_each(links, settings, sources, nodes)
    for source, whole, top in zip(
        sources, found, from_each(links, settings, sources, 9), strict=True
    ):
        preference = np.arange(nodes) == source
        expected = power_iteration(sites, 160, 0.85, preference, dangling)[whole.positions]
        assert np.abs(whole.scores - expected).sum() <= whole.error_bound <= tol
        assert (whole.scores >= 0).all() and not whole.scores[expected == 0].any()
        assert np.array_equal(top.positions, whole.positions[:9])


def test_a_search_that_is_cut_short_loses_no_tile(sites, monkeypatch):
    g, sources = refmv.from_scipy(sites, order="keep"), range(5, sites.shape[0], 1000)
    whole = [*refmv.pagerank_each(g, sources, top=g.shape[0], iters=40)]
    monkeypatch.setattr(each_source, "_DEEPEST_SEARCH", 2)
    for (*_, before), (*_, after) in zip(
        whole, refmv.pagerank_each(g, sources, top=g.shape[0], iters=40), strict=True
    ):
        assert np.array_equal(before, after)


@pytest.mark.parametrize(
    ("settings", "allowed"),
    [({}, True), ({"tol": 8e-7}, False), ({"iters": 9}, False), ({"damping": 0.9}, False)],
)
def test_rough_shares_may_take_only_half_of_the_tolerance(settings, allowed):
    assert Settings(**settings).allows(ROUGH_ROUNDING, 10**5, 10**6) == allowed


def test_lanes_have_the_bits_of_single_rankings(sites):
    g, sources = refmv.from_scipy(sites), range(5, sites.shape[0], 1000)
    for source, ids, scores in refmv.pagerank_each(g, sources, top=g.shape[0], iters=12):
        assert np.array_equal(scores, refmv.pagerank(g, source=source, iters=12).scores[ids])


def test_memory_does_not_grow_with_the_sources(tmp_path):
    (tmp_path / "ring").write_text("".join(f"n{k} n{(k + 1) % 20_000}\n" for k in range(20_000)))
    ring, peaks = refmv.load(tmp_path / "ring"), []
    for count in (16, 32, 320):
        tracemalloc.start()
        each = refmv.pagerank_each(ring, [f"n{k}" for k in range(count)], top=1, iters=1)
        assert [ids[0] for _, ids, _ in each] == [f"n{k + 1}" for k in range(count)]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_each_on_the_command_line(g, tmp_path):
    (tmp_path / "list").write_text("bugs.html\n7\n1\n")
    options = "pagerank", SAMPLE, "--labels", URLS, "--each", "--sources", tmp_path / "list"
    result = run(*options)
    rows = [line.split("\t") for line in result.stdout.splitlines()]
    assert [row[0] for row in rows] == ["bugs.html"] * 20 + ["7"] * 20
    for node, own in ((1, rows[:20]), (7, rows[20:])):
        scores, ids = exact(g, {node: 1}), [int(row[1]) for row in own]
        assert [float(row[2]) for row in own] == pytest.approx(np.sort(scores)[:-21:-1], abs=1e-6)
        assert [float(row[2]) for row in own] == pytest.approx(scores[ids], abs=1e-6)
        assert [row[3] for row in own] == g.labels[ids].tolist()
    assert "2 sources, each in up to" in result.stderr
    for name, read in (("each.csv", pd.read_csv), ("each.parquet", pd.read_parquet)):
        run(*options, "-o", tmp_path / name)
        assert read(tmp_path / name)[["source", "label"]].values.tolist() == [r[::3] for r in rows]
    one = "pagerank", SAMPLE, "--each", "--source", 7, "--iters", 0
    line = run(*one, "--top", 1, "--format", "jsonl").stdout
    assert json.loads(line) == {"source": 7, "node": 7, "score": 1}
    assert run(*one, "--top", 0, "--format", "csv").stdout == "source,node,score\n"
    assert "--each needs" in refusal(*one, "--format", "npy", status=2)
    assert "some of the sources" in finish(start(*one, "--mpi"), 2)[1]
    assert "--source" in refusal("pagerank", SAMPLE, "--each", status=2)


def test_local_is_wired_to_the_command_and_to_python(g):
    [related] = refmv.pagerank_each(g, "bugs.html", top=530, local=1e-7)
    _, ids, scores = related
    assert np.abs(scores - exact(g, {1: 1})[ids]).sum() <= related.error_bound < 0.01
    options = "pagerank", SAMPLE, "--reader", "builtin", "--source", 1, "--local", 1e-7
    result = run(*options, "--each", "--top", 1)
    assert result.stdout.split()[:2] == ["1", "1"] and "1 source, ranked locally" in result.stderr
    assert "needs --each" in refusal(*options, status=2)


ARCS = "com.a\tcom.café\ncom.café\tParis, Texas\nParis, Texas\tParis\nParis\t#tag\n"


@pytest.fixture
def chosen(tmp_path):
    def chosen(data, status=0):
        (tmp_path / "list").write_bytes(data if isinstance(data, bytes) else data.encode())
        options = "--no-header", "--sources", tmp_path / "list", "--iters", 0
        result = run("pagerank", "-", *options, stdin=ARCS, status=status)
        rows = (line.split("\t") for line in result.stdout.splitlines())
        return {name for name, score in rows if float(score)}, result.stderr

    return chosen


@pytest.mark.parametrize(
    "data",
    [
        "a.com\ncom.café\ncom.a",
        "\ufeff# seeds\r\n\r\n  a.com \r\ncafé.com  # checked\r\n",
        "a.com\rcafé.com\r",
        "Host name\na.com\ncafé.com\n".encode("utf-16"),
        gzip.compress('"url"\n"a.com",,\n,,\n"café.com",,\n'.encode(), mtime=0),
        'My list\n,domain,note\n0,a.com,fine\n1,café.com,"so, so"\n',
        'id;host;note\n1;a.com;"two\nlines"\n2;com.cafe\u0301;\n',
        "com.a\t0.7\ncom.café\t0.3\n",
    ],
)
def test_a_list_however_it_was_saved(chosen, data):
    names, notes = chosen(data)
    assert names == {"com.a", "com.café"} and "warning" not in notes


def test_a_whole_line_is_a_name(chosen):
    assert chosen("Paris, Texas\n#tag\n#other\n")[0] == {"Paris, Texas", "#tag"}
    names, notes = chosen("a.com\nParis, Maine\nb.com\n")
    assert names == {"com.a"} and "warning" in notes
    assert "skipped 2 of 3 names" in notes and "'Paris, Maine', on line 2" in notes


def test_a_list_with_nothing_to_find(chosen):
    assert "did you mean 'Paris'" in chosen("Pariss\n", 1)[1]
    assert "names no node" in chosen("# none\n", 1)[1]


@pytest.mark.parametrize("distinct", [1, 3, 2000, 10**9])
@pytest.mark.parametrize("count", [1, 20, 600])
def test_the_top_is_that_of_a_stable_sort(distinct, count):
    drawn = np.random.default_rng(0).integers(0, distinct, 100_003).astype(float)
    for scores in (drawn, np.sort(drawn), np.sort(drawn)[::-1]):
        positions, _ = best(in_parts(scores), count)
        assert np.array_equal(positions, np.argsort(-scores, kind="stable")[:count])
