"""Results know their nodes, and pandas objects go by their index."""

import copy
import dataclasses
import io
import pickle
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest
from bv_support import SAMPLE
from support import run

import refmv

T = [0.372527, 0.195824, 0.394149, 0.037500]
FROM_D = [0.326738, 0.138864, 0.384398, 0.150000]
URLS = f"{SAMPLE}.urls.gz"


def graph_named(a, b, c, d):
    return refmv.from_edges([a, a, b, c, d], [b, c, c, a, c])


@pytest.fixture(scope="module")
def g():
    return graph_named(*"abcd")


@pytest.fixture(scope="module")
def docs():
    return refmv.load(SAMPLE, reader="builtin", labels=URLS)


def test_every_ranking_knows_its_nodes(g):
    for result in (refmv.pagerank(g), refmv.katz(g), refmv.harmonic(g), *refmv.hits(g)):
        series = result.to_pandas()
        assert series.to_dict() == dict(zip("abcd", result.scores, strict=True))
        assert [result[node] for node in "abcd"] == result.scores.tolist()
        assert "4 nodes" in repr(result) and len(repr(result)) < 120
    assert refmv.pagerank(g)["c"] == pytest.approx(T[2], abs=2e-6)
    with pytest.raises(KeyError, match=r"^the graph has no node 'e'"):
        result["e"]
    with pytest.raises(TypeError):
        list(result)


def test_a_label_finds_a_score_and_the_series_is_by_id(docs):
    result = refmv.pagerank(docs)
    assert result["library/os.html"] == result[338] == result.to_pandas()[338]


def test_several_preferences_give_a_frame(g):
    result = refmv.pagerank(g, preference=pd.DataFrame({"x": [1, 0], "y": [0, 1]}, ["d", "a"]))
    assert result.to_pandas()[0].tolist() == pytest.approx(FROM_D, abs=2e-6)
    assert result["d"].tolist() == pytest.approx([0.15, 0], abs=2e-6)


def test_a_changed_or_copied_result_keeps_its_nodes(g):
    result = refmv.pagerank(g)
    assert dataclasses.replace(result, scores=1 - result.scores).top(1)[0][0] == "d"
    assert copy.copy(result).top(4) == copy.deepcopy(result).top(4) == result.top(4)
    assert [*dataclasses.asdict(result)] == ["scores", "iterations", "error_bound"]


@pytest.mark.parametrize("names", ["abcd", [10, 20, 30, 40], [0, 1, 2, 3], [1, 2, 3, 4]])
def test_a_series_is_matched_by_its_index(names):
    g, backwards = graph_named(*names), [*names][::-1]
    for weights in (pd.Series([1.0, 0, 0, 0], backwards), pd.Series([2.0], backwards[:1])):
        for keyword in ("preference", "source"):
            assert refmv.pagerank(g, **{keyword: weights}).scores == pytest.approx(FROM_D, abs=2e-6)
    x = pd.Series([8, 4, 2, 1], backwards)
    assert (g @ x).tolist() == g.matvec(x.astype("Int64")).tolist() == [6, 4, 1, 4]
    assert g.rmatvec(x.to_frame()).tolist() == [[4], [1], [11], [0]]
    assert g.reach(x).tolist() == [6, 4, 1, 4]
    assert (g @ pd.Series([1, 2, 4, 8])).tolist() == [6, 4, 1, 4]


def test_a_default_index_that_holds_the_ids_is_matched_too():
    g = refmv.from_graph(networkx.DiGraph([(2, 0), (0, 1)]))
    assert g.ids.tolist() == [2, 0, 1] and (g @ pd.Series([1, 2, 4])).tolist() == [1, 2, 0]


def test_an_index_of_labels(docs):
    x = pd.Series(np.arange(530), docs.labels)
    assert np.array_equal(docs @ x[::-1], docs @ np.arange(530))


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (pd.Series(1, [*"abc"]), "the node 'd' 0 times"),
        (pd.Series(1, [*"abcdd"]), "the node 'd' 2 times"),
        (pd.Series(1, [*"abce"]), "no node 'e'"),
        (pd.Series(1, [3, 2, 1, 0]), "no node '3'"),
        (pd.Series([1, 1, 1]), r"shape \(3,\)"),
    ],
)
def test_an_index_that_does_not_fit(g, x, message):
    with pytest.raises(refmv.RefmvError, match=message):
        g @ x


def test_a_series_as_source():
    g = graph_named(10, 20, 30, 40)
    assert refmv.pagerank(g, source=pd.Series([40])).scores == pytest.approx(FROM_D, abs=2e-6)
    with pytest.raises(refmv.RefmvError, match=r"\.tolist\(\).*\.to_dict\(\)"):
        refmv.pagerank(g, source=pd.Series([10], [40]))


def test_a_short_series_of_the_first_ids():
    """pandas can give `{0: 1.0, 1: 0.0}` the same index as a Series that is only too short."""
    g, first = graph_named(3, 1, 2, 0), pd.Series([1.0, 0.0])
    assert refmv.pagerank(g, source=first)[0] == pytest.approx(0.15, abs=2e-6)
    assert refmv.pagerank(g, 0, start=first)[0] == pytest.approx(1)
    with pytest.raises(refmv.RefmvError, match="shape"):
        refmv.pagerank(g, preference=first)


def test_a_tuple_that_names_a_node_is_one_node():
    a, b, c, d = (0, 0), (0, 1), (1, 0), (1, 1)
    g = refmv.from_graph(networkx.DiGraph([(a, b), (a, c), (b, c), (c, a), (d, c)]))
    for source in (d, [d], (d,), {d: 1}, pd.Series({d: 1.0})):
        assert refmv.pagerank(g, source=source).scores == pytest.approx(FROM_D, abs=2e-6)
    assert refmv.pagerank(g)[d] == pytest.approx(T[3]) and len([*refmv.pagerank_each(g, d)]) == 1
    assert refmv.from_graph(networkx.Graph([(0.5, b"x")])).successors(b"x").tolist() == ["0.5"]
    both = refmv.pagerank(graph_named(0, 1, 2, 3), source=(0, 1), iters=0)
    assert both.scores.tolist() == pytest.approx([0.5, 0.5, 0, 0])


def test_nodes_that_a_source_cannot_reach_are_left_out(g):
    [related] = refmv.pagerank_each(g, "a")
    assert sorted(related[1]) == [*"abc"] and related.error_bound <= 1e-6
    assert pickle.loads(pickle.dumps(related))[0] == "a"
    printed = run("pagerank", "-", "--each", "--source", 1, stdin="0 1\n1 2\n").stdout
    assert [line.split()[1] for line in printed.splitlines()] == ["1", "2"]


def test_rank_gives_the_commands_columns(docs):
    found = refmv.rank(docs, ["indegree", "pagerank"], top=7, source="about.html")
    options = "--by indegree --by pagerank --top 7 --source about.html --reader builtin"
    text = run("rank", SAMPLE, "--labels", URLS, *options.split()).stdout_bytes
    printed = pd.read_csv(io.BytesIO(text), sep="\t", engine="pyarrow")
    assert [*found] == [*printed] and pd.DataFrame(found).to_dict("list") == printed.to_dict("list")
    assert refmv.rank(docs, nodes="about.html")["node"].tolist() == [0]


@pytest.mark.parametrize("wrong", [{"by": []}, {"by": "hits"}, {"top": -1}, {"nodes": [999]}])
def test_rank_refuses(docs, wrong):
    with pytest.raises(refmv.RefmvError) as caught:
        refmv.rank(docs, **wrong)
    assert "--" not in str(caught.value)


def test_pickles_carry_no_path_and_a_result_few_labels(tmp_path):
    refmv.load(SAMPLE, reader="builtin").save(tmp_path / "g.refmv")
    for lazy in (False, True):
        g = refmv.load(tmp_path / "g.refmv", labels=URLS, temp_dir=tmp_path, lazy=lazy)
        result = refmv.pagerank(g)
        for data in map(pickle.dumps, (g, result)):
            assert tmp_path.name.encode() not in data and Path(URLS).name.encode() not in data
        assert sum(label.encode() in data for label in g.labels) < 120
        twin = pickle.loads(pickle.dumps(pickle.loads(data)))
        assert twin.top(100) == result.top(100) and twin.to_pandas().equals(result.to_pandas())
        with pytest.raises(refmv.RefmvError, match="only its best 100"):
            twin.top(101)
