"""Ranking the next crawl from the last one's scores."""

from pathlib import Path

import numpy as np
import pytest
from bv_support import SAMPLE
from support import power_iteration, refusal, run, scores_in

import refmv


@pytest.fixture(scope="module")
def crawls():
    """The second has lost a page and gained one, and numbers them anew."""
    old = refmv.load(SAMPLE, reader="builtin", labels=f"{SAMPLE}.urls.gz")
    names = old.labels
    names[7] = "new.html"
    ends = old.to_scipy().nonzero()
    return old, refmv.from_edges(*(names[end].tolist() for end in ends))


def test_earlier_scores_save_iterations_and_keep_the_bound(crawls):
    old, new = crawls
    named = dict(refmv.pagerank(old).top(530))
    earlier = refmv.pagerank(new)
    exact, series = power_iteration(new.to_scipy(), 200), earlier.to_pandas()[::-1]
    for start in (named, series, earlier, earlier.scores):
        result = refmv.pagerank(new, start=start)
        assert np.abs(result.scores - exact).sum() <= result.error_bound <= 1e-6
        assert result.iterations < earlier.iterations


def test_a_result_goes_by_labels_where_both_graphs_have_them(tmp_path):
    (tmp_path / "g").write_text("0 1\n1 2\n")
    graphs = []
    for labels in ("a\nb\nc\n", "c\nd\na\n"):
        (tmp_path / "labels").write_text(labels)
        graphs.append(refmv.load(tmp_path / "g", labels=tmp_path / "labels"))
    earlier = refmv.pagerank(graphs[0], iters=0, preference=[1, 4, 3])
    assert refmv.pagerank(graphs[1], 0, start=earlier).scores == pytest.approx([0.75, 0, 0.25])


@pytest.mark.parametrize("start", [{"nowhere": 1}, [1, 2], np.ones((530, 2)), -np.ones(530)])
def test_a_wrong_start(crawls, start):
    with pytest.raises(refmv.RefmvError, match="start"):
        refmv.pagerank(crawls[0], start=start)


def test_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("pagerank", "-", "-o", "old.tsv", stdin="a b\nb c\nc a\n")
    Path("new.txt").write_text("a b\nb d\nd a\n")
    printed = run("pagerank", "new.txt", "--start", "old.tsv", "--iters", 0).stdout
    assert scores_in(printed) == pytest.approx([0.5, 0.5, 0])
    assert "old.tsv" in refusal("rank", "-", "--start", "old.tsv", stdin="x y\ny x\n")
    assert "input" in refusal("pagerank", "new.txt", "--start", "old.tsv", "-o", "old.tsv")
