"""Every refmv call in the tables of docs/translating.md runs, and differs as the page says."""

import re
import shlex
import shutil

import igraph
import networkx as nx
import numpy as np
import pytest
from bv_support import SAMPLE
from support import ROOT, run

import refmv

ROWS = re.findall(r"(?m)^\|.*", (ROOT / "docs/translating.md").read_text("utf-8"))


def test_the_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for part in ("graph", "properties"):
        shutil.copy(f"{SAMPLE}.{part}", f"G.{part}")
    run("export", "G", "--format", "bv", "-o", "G-t")
    (preference := np.arange(530) / np.arange(530).sum()).astype(">f8").tofile("p.bin")
    np.savetxt("p.txt", preference)
    hosts = ["org.example", *(f"org.site{k // 3:03}.host{k % 3}" for k in range(529))]
    (tmp_path / "V").write_text("".join(f"{k}\t{host}\n" for k, host in enumerate(hosts)))
    (tmp_path / "seeds.txt").write_text("org.example\n")
    (tmp_path / "arcs.txt").write_text("5\t2\n2\t9\n")
    commands = {command: None for row in ROWS for command in re.findall("`refmv (.*?)`", row)}
    assert len(commands) > 25
    for command in commands:
        if not command.startswith("fetch"):
            assert "warning" not in run(*shlex.split(command)).stderr, command


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # igraph's, about what is not connected
def test_the_python_calls_agree_up_to_the_stated_scale(tmp_path):
    graph = nx.gnm_random_graph(30, 70, seed=1, directed=True)
    nx.write_graphml(graph, path := str(tmp_path / "g.graphml"))
    given = {"v": 3, "nodes": [1, 2, 3], "path": path}
    scopes = [
        vars(nx) | given | {"G": graph},
        vars(igraph) | given | {"G": igraph.Graph.from_networkx(graph)},
        given | {"refmv": refmv, "g": refmv.from_graph(graph)},
    ]
    scales = {"katz": (np.linalg.norm, None), "eigenvector": (None, max), "hits": (sum, max)}
    compared = 0
    for cells in (row.split("|")[1:4] for row in ROWS if re.search(r"\| `(refmv|g)\.", row)):
        calls = [re.findall("`(.*?)`", cell) or ["None"] for cell in cells]
        *theirs, ours = (eval(call[0], scope) for call, scope in zip(calls, scopes, strict=True))
        name = re.match(r"\w+\.(\w+)", calls[2][0])[1]
        if name == "hits":
            ours, theirs[0] = ours[0], theirs[0][0]
        if hasattr(ours, "scores"):
            theirs[0] = [theirs[0][node] for node in graph]
            for expected, scale in zip(theirs, scales.get(name, (None, None)), strict=True):
                scores = ours.scores / (scale(ours.scores) if scale else 1)
                assert expected is None or scores == pytest.approx(expected, abs=1e-4), name
            compared += 1
    assert compared == 6
