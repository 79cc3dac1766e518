"""The guides' blocks run in the order of the page, and show what the text says."""

import gzip

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
import support
from bv_support import SAMPLE
from support import ROOT, power_iteration

import refmv


@pytest.fixture
def follow(tmp_path, monkeypatch):
    (tmp_path / "refmv").symlink_to(ROOT / "refmv")
    monkeypatch.chdir(tmp_path)

    def follow(guide):
        printed, names = support.follow((ROOT / "docs" / "guides" / guide).read_text("utf-8"))
        return [[line.split("\t") for line in text.splitlines()] for text in printed], names

    return follow


def test_comparing_rankings(follow):
    printed, names = follow("compare-rankings.md")
    matrix = refmv.load(SAMPLE).to_scipy()
    scores, in_degrees = power_iteration(matrix, 200), matrix.sum(axis=0)
    tau = scipy.stats.kendalltau(scores, in_degrees).statistic
    assert names["agreement"].pagerank.indegree == pytest.approx(tau, abs=2e-3)
    places = [
        scipy.stats.rankdata(-values)
        for values in (in_degrees, names["ranks"].sort_values("node").pagerank)
    ]
    assert names["favoured"].tolist() == np.sort(places[0] - places[1])[:-6:-1].tolist()
    _, row, *links = printed[-1]
    assert row[-1] == "about.html" and float(row[1]) == pytest.approx(scores[0], abs=1e-6)
    assert [int(link[0]) for link in links] == np.flatnonzero(matrix.toarray()[:, 0]).tolist()


def test_trust(follow):
    printed, names = follow("trust.md")
    matrix = scipy.sparse.csr_array((np.ones(10), np.loadtxt("arcs.txt", int).T))
    trust = power_iteration(matrix, 300, preference=[0, 0, 0, 0, 1, 1], dangling="drop")
    mass = 1 - 0.5 * trust / power_iteration(matrix, 300, dangling="drop")
    assert np.allclose(names["mass"], mass, atol=1e-4) and mass[4:].max() < 0
    assert set(names["mass"].nlargest(3).index) == {"com.shop", "com.farm-a", "com.farm-b"}
    distrust = power_iteration(matrix.T, 300, preference=np.eye(6)[1])
    found = {int(node): float(score) for node, score, _ in printed[2]}
    assert found == pytest.approx({k: distrust[k] for k in np.argsort(-distrust)[:3]}, abs=1e-6)
    with gzip.open("ranks.txt.gz", "rt") as file:
        header, first, *_ = (line.split() for line in file)
    assert header[-2:] == ["#host_rev", "#n_hosts"] and first[-2:] == ["com.shop", "1"]


def test_python(follow):
    _, names = follow("python.md")
    assert names["pages"].pagerank.tolist() == pytest.approx(
        power_iteration(names["shop"].to_scipy(), 200), abs=1e-6
    )
    assert names["pages"].index[-1] == "jobs" and names["table"].node[0] == "home"
    docs = names["docs"]
    exact = power_iteration(docs.to_scipy(), 200, preference=docs.labels == "library/os.html")
    assert names["related"]["library/os.html"][0] == docs.labels[exact.argmax()]
    m = names["g"].to_scipy().toarray() + np.eye(530)
    s = m / np.sqrt(np.outer(m.sum(axis=1), m.sum(axis=1)))
    assert np.allclose(names["smoothed"], s @ s @ s @ names["features"], atol=1e-5)


def test_your_site(follow):
    printed, _ = follow("your-site.md")
    home = "https://shop.example/"
    pages = pd.read_csv("pages.csv", index_col="node").indegree
    assert len(pages) == 6 and pages[f"{home}sale"] == 0 and pages.index[0] == f"{home}tea"
    assert printed[3] == [[home], [f"{home}blog"], [f"{home}sale"]]
    site = refmv.load("site.refmv")
    for source, rows in ((f"{home}blog", printed[4][:2]), (f"{home}sale", printed[4][2:])):
        scores = power_iteration(site.to_scipy(), 200, preference=site.ids == source)
        assert [row[:2] for row in rows] == [[source, n] for n in site.ids[np.argsort(-scores)[:2]]]
    assert printed[5] == [["growers.example", "2.0"]]
