"""The guide's commands make a whole release, and the page on output runs too."""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import ROOT, follow

import refmv


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    (tmp_path / "refmv").symlink_to(ROOT / "refmv")
    monkeypatch.chdir(tmp_path)


def rows(path):
    return [
        line.split("\t") for line in gzip.decompress(Path(path).read_bytes()).decode().splitlines()
    ]


def test_from_a_host_edge_list_to_the_released_files():
    text = (ROOT / "docs" / "guides" / "common-crawl.md").read_text("utf-8")
    printed, _ = follow(text)
    assert "".join(f"    {line}\n" for line in printed[3].splitlines()) + "\nThe list" in text

    def domain(host):
        return ".".join(host.split(".")[: 2 + host.startswith("uk.")])

    hosts = nx.read_edgelist("links.tsv", create_using=nx.DiGraph)
    domains = nx.DiGraph((domain(u), domain(v)) for u, v in hosts.edges if domain(u) != domain(v))
    for base, graph in ("web-host", hosts), ("web-domain", domains):
        names = sorted(graph)
        vertices, matrix = rows(f"{base}-vertices.txt.gz"), nx.to_numpy_array(graph, names)
        assert [row[:2] for row in vertices] == [[str(k), name] for k, name in enumerate(names)]
        for name, stored in (base, matrix), (f"{base}-t", matrix.T):
            assert np.array_equal(refmv.load(name, transposed=False).to_scipy().toarray(), stored)
        degrees = np.bincount([degree for _, degree in graph.in_degree])
        assert np.array_equal(np.loadtxt(f"{base}.indegree"), degrees)
        sizes = sorted(map(len, nx.strongly_connected_components(graph)), reverse=True)
        assert np.fromfile(f"{base}.sccsizes", ">i4").tolist() == sizes
        _, *ranks = rows(f"{base}-ranks.txt.gz")
        assert sorted(row[4:] for row in ranks) == [row[1:] for row in vertices]
        assert {r[4]: float(r[1]) for r in ranks} == pytest.approx(nx.harmonic_centrality(graph))
        assert {r[4]: float(r[3]) for r in ranks} == pytest.approx(nx.pagerank(graph), abs=1e-5)
    edges = np.argwhere(nx.to_numpy_array(hosts, sorted(hosts)))
    assert rows("web-host-edges.txt.gz") == edges.astype(str).tolist()


def test_the_page_on_output():
    follow((ROOT / "docs" / "reference" / "output.md").read_text("utf-8"))
    sample = refmv.load("refmv/sample/python-docs").to_scipy()
    assert (refmv.load("links-t").to_scipy() != sample).nnz == 0
