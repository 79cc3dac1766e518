"""As a backend of networkx, refmv gives what networkx gives."""

import os
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import ROOT

from refmv.api import backend

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
SUITES = {
    "link_analysis": ["pagerank", "hits"],
    "centrality": ["katz_centrality", "eigenvector_centrality", "harmonic_centrality"],
}
SOME = {("n", k): k + 1 for k in range(0, 40, 3)}
ALL = {("n", k): k + 1 for k in range(40)}
CALLS = [
    (nx.pagerank, {}),
    (nx.pagerank, {"weight": None, "alpha": 0.5, "tol": 1e-3, "personalization": SOME}),
    (nx.pagerank, {"weight": "cost", "nstart": SOME, "dangling": ALL}),
    (nx.hits, {"tol": 1e-12}),
    (nx.harmonic_centrality, {}),
    (nx.harmonic_centrality, {"sources": SOME}),
    (nx.harmonic_centrality, {"nbunch": [("n", 3), "absent"], "sources": SOME}),
    (nx.katz_centrality, {}),
    (nx.katz_centrality, {"alpha": 0.02, "beta": ALL, "weight": "weight", "normalized": False}),
    (nx.eigenvector_centrality, {"max_iter": 999}),
    (nx.eigenvector_centrality, {"max_iter": 999, "nstart": ALL, "weight": "cost"}),
]


def test_networkx_passes_its_own_tests(tmp_path):
    folder = Path(nx.__file__).parent / "algorithms"
    files = [folder / kind / f"tests/test_{name}.py" for kind in SUITES for name in SUITES[kind]]
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *files]
    command += ["--log-file=log", "--log-file-level=DEBUG"]
    # These tests also call functions that refmv lacks, so networkx must be allowed to step in.
    env = {"NETWORKX_TEST_BACKEND": "refmv", "NETWORKX_FALLBACK_TO_NX": "True"}
    env |= os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0 and "xfailed" not in result.stdout, result.stdout
    log = (tmp_path / "log").read_text()
    called = set(re.findall(r"Using backend 'refmv' for call to '(\w+)'", log))
    assert called == {name for names in SUITES.values() for name in names}
    assert all("distance" in why for why in re.findall("Backend 'refmv' raised(.*)", log))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_each_result_is_that_of_networkx(kind):
    rng, graph = np.random.default_rng(1), kind()
    graph.add_nodes_from(("n", k) for k in rng.permutation(40).tolist())
    for u, v, weight, cost in rng.integers(0, (30, 38, 4, 9), (110, 4)).tolist():
        graph.add_edge(("n", u), ("n", v), weight=weight, **{"cost": cost / 7} if cost else {})
    for function, options in CALLS[: 7 if graph.is_multigraph() else None]:
        found, expected = (function(graph, **options, backend=b) for b in ("refmv", "networkx"))
        pairs = zip(found, expected, strict=True) if function is nx.hits else [(found, expected)]
        for ours, theirs in pairs:
            assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-11)


def test_negative_weights_count_as_in_networkx():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(0, 1, 5), (0, 2, -1), (1, 0, 2), (1, 2, -2), (2, 0, -3)])
    assert nx.pagerank(graph, 0.5, backend="refmv") == pytest.approx(nx.pagerank(graph, 0.5))


def test_a_graph_is_converted_once_and_again_after_a_change(monkeypatch):
    made, graph_of = [], backend.graph_of
    monkeypatch.setattr(backend, "graph_of", lambda *a, **k: made.append(a) or graph_of(*a, **k))
    view = (graph := nx.path_graph(5, nx.DiGraph)).subgraph(range(4))
    nx.pagerank(graph, backend="refmv"), nx.pagerank(graph, 0.5, backend="refmv")
    nx.hits(graph, backend="refmv")
    assert len(made) == 1
    nx.pagerank(view, backend="refmv")
    graph.add_edge(3, 0)
    for changed in (graph, view):
        assert nx.pagerank(changed, backend="refmv") == pytest.approx(nx.pagerank(changed))


def test_what_is_declined_falls_back_to_networkx():
    graph = nx.DiGraph([(0, 1, {"length": 4, "weight": np.nan})])
    with pytest.raises(NotImplementedError):
        nx.pagerank(graph, backend="refmv")
    with nx.config(backend_priority=["refmv"]):
        assert nx.harmonic_centrality(graph, distance="length") == {0: 0, 1: 0.25}
    with pytest.raises(nx.PowerIterationFailedConvergence):
        nx.katz_centrality(nx.complete_graph(9), alpha=50, backend="refmv")


def test_importing_networkx_loads_nothing_heavy():
    code = "import sys, networkx as n; print(*n.hits.backends, {'numba', 'numpy'} & {*sys.modules})"
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", code], text=True)
    assert "refmv" in printed and "set()" in printed


def test_the_manual():
    names, page = {}, (ROOT / "docs/reference/networkx.md").read_text("utf-8")
    exec("".join(re.findall(r"(?s)```python\n(.*?)```", page)), names)
    assert names["scores"] == pytest.approx(nx.pagerank(names["G"]))
    assert names["proven"][33] == pytest.approx(names["scores"][33], abs=1e-4)
