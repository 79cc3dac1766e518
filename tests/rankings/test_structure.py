"""`describe`, `components` and `distances`, against SciPy and WebGraph."""

import hashlib
import json
import random
import re
import shlex
import subprocess
import tracemalloc

import javaproperties
import law_peer
import numpy as np
import pytest
import scipy.sparse
import time_describe
from java_support import require_java
from scipy.sparse.csgraph import connected_components, shortest_path
from support import ROOT, matrix_of, packed, refusal, run, shaped_rows

import refmv
from refmv import RefmvError
from refmv.representations.methods import METHODS

SITE = "home,about\nabout,home\nhome,post\npost,post\nad,home\nlost,post\nx,y\n"


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.csv").write_text("source,target\n" + SITE)
    return tmp_path / "site.csv"


def sparse(seed, nodes=400):
    """Near the threshold, so that components come in every size."""
    ends = np.random.default_rng(seed).integers(0, nodes, (2, nodes * (3 + seed) // 4))
    return (scipy.sparse.csr_array((np.ones(ends.shape[1]), ends), (nodes, nodes)) > 0) * 1.0


def numbered(matrix, connection):
    labels = connected_components(matrix, connection=connection)[1].tolist()
    order = sorted(set(labels), key=lambda label: (-labels.count(label), labels.index(label)))
    return np.array([order.index(label) for label in labels])


def assert_as_scipy(g, matrix):
    strong, weak = numbered(matrix, "strong"), numbered(matrix, "weak")
    assert np.array_equal(refmv.components(g), strong)
    assert np.array_equal(refmv.components(g, weak=True), weak)
    far, core = shortest_path(matrix, unweighted=True), strong == 0
    nearest = far[[7, 100]].min(axis=0)
    assert np.array_equal(refmv.distances(g, [100, 7, 7]), np.where(nearest < np.inf, nearest, -1))
    after, before = far[core.argmax()] < np.inf, far[:, core.argmax()] < np.inf
    sides = core, before & ~core, after & ~core, ~before & ~after
    assert refmv.describe(g) == {
        "nodes": matrix.shape[0],
        "arcs": matrix.nnz,
        "loops": matrix.trace(),
        "dangling": (matrix.sum(axis=1) == 0).sum(),
        "max_indegree": matrix.sum(axis=0).max(),
        "max_outdegree": matrix.sum(axis=1).max(),
        "strong_components": strong.max() + 1,
        "largest_strong_component": core.sum(),
        "weak_components": weak.max() + 1,
        "largest_weak_component": (weak == 0).sum(),
        "bow_tie": dict(zip(["core", "in", "out", "other"], map(sum, sides), strict=True)),
    }


@pytest.mark.parametrize("shape", [*range(5), "web", "cliques", "star", "empty"])
def test_every_shape_in_any_order_and_with_any_weights(shape):
    is_seed = isinstance(shape, int)
    matrix = sparse(shape) if is_seed else matrix_of(shaped_rows(random.Random(0), shape, 200))
    assert_as_scipy(refmv.from_scipy(matrix, order="bfs"), matrix)
    assert_as_scipy(refmv.from_scipy(-3 * matrix.T).T, matrix)


@pytest.mark.parametrize("method", METHODS)
def test_every_method(method):
    assert_as_scipy(packed(sparse(3), method), sparse(3))


def test_graphs_without_nodes_or_arcs(tmp_path):
    for nodes in (0, 3):
        g = refmv.from_scipy(scipy.sparse.csr_array((nodes, nodes)))
        assert refmv.components(g).tolist() == refmv.components(g, True).tolist() == [*range(nodes)]
        assert refmv.describe(g)["weak_components"] == refmv.describe(g)["dangling"] == nodes
        g.save(store := tmp_path / f"{nodes}.refmv")
        run("describe", store, "--law", tmp_path / "g", "--plot", tmp_path / "g.svg")
        assert len(run("components", store).stdout.splitlines()) == nodes


def test_a_long_path_takes_forty_bytes_a_node_and_no_recursion(tmp_path):
    nodes = 600_000
    refmv.from_scipy(scipy.sparse.eye_array(nodes, k=-1), order="bfs").save(tmp_path / "g.refmv")
    for work, right in (
        (refmv.describe, lambda found: found["bow_tie"]["in"] == nodes - 1),
        (refmv.components, lambda found: np.array_equal(found, np.arange(nodes))),
        (lambda g: refmv.components(g, True), lambda found: not found.any()),
        (lambda g: refmv.distances(g, nodes - 1), lambda found: found[0] == nodes - 1),
    ):
        work(refmv.load(tmp_path / "g.refmv"))  # compiles
        g = refmv.load(tmp_path / "g.refmv", memory="4M")
        tracemalloc.start()
        found, peak = work(g), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert right(found) and peak <= 40 * nodes


def test_the_commands(site, tmp_path):
    def rows(*arguments):
        return dict(line.split("\t") for line in run(*arguments).stdout.splitlines())

    found = rows("distances", site, "--source", "ad")
    assert found == {"ad": "0", "home": "1", "about": "2", "post": "2"}
    (tmp_path / "seeds.txt").write_text("x\nlost\n")
    found = rows("distances", site, "--sources", tmp_path / "seeds.txt", "--reverse")
    assert found == {"x": "0", "lost": "0"}
    strong, weak = rows("components", site), rows("components", site, "--weak")
    assert {node for node in strong if strong[node] == "0"} == {"home", "about"}
    assert {node for node in weak if weak[node] == "1"} == {"x", "y"}
    summary = json.loads(run("describe", site, "--json").stdout)
    assert summary == refmv.describe(refmv.load(site))
    assert summary["bow_tie"] == {"core": 2, "in": 1, "out": 1, "other": 3}
    lines = run("describe", site, "--plot", tmp_path / "g.png").stdout.splitlines()
    assert max(map(len, lines[1:])) <= 80 and "28.6% of nodes" in "".join(lines)
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")


def test_labels_follow_the_nodes_that_are_reached(tmp_path):
    (tmp_path / "g.txt").write_text("10 30\n20 10\n")
    (tmp_path / "names.tsv").write_text("10\tten\n20\ttwenty\n30\tthirty\n")
    given = tmp_path / "g.txt", "--labels", tmp_path / "names.tsv"
    assert run("distances", *given, "--source", "ten").stdout == "10\t0\tten\n30\t1\tthirty\n"
    run("components", *given, "--weak", "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().startswith("node,component,label\n10,0,ten\n")


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    (tmp_path / "refmv").symlink_to(ROOT / "refmv")
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/reference/structure.md").read_text("utf-8"), {}
    commands, program = re.findall(r"(?s)```\w+\n(.*?)```", page)
    for command in commands.splitlines():
        run(*shlex.split(command)[1:])
    exec(program, names)
    reached = len((tmp_path / "depths.csv").read_text().splitlines()) - 1
    assert len(names["core"]) == names["bow_tie"]["core"]
    assert len(names["out_of_reach"]) == 530 - reached


def test_refusals(site, tmp_path):
    assert "--source" in refusal("distances", site, status=2)
    assert "nowhere" in refusal("distances", site, "--source", "nowhere")
    assert "npy" in refusal("components", site, "-o", tmp_path / "c.npy", status=2)
    assert "does not exist" in refusal("describe", site, "--law", tmp_path / "no" / "g")
    assert ".png" in refusal("describe", site, "--plot", tmp_path / "g.gif", status=2)
    assert [*tmp_path.iterdir()] == [site]
    with pytest.raises(RefmvError, match="names no node"):
        refmv.distances(refmv.load(site), [])
    for work in (refmv.describe, refmv.components, lambda g: refmv.distances(g, 0)):
        with pytest.raises(RefmvError, match="square"):
            work(refmv.from_scipy(scipy.sparse.csr_array(np.ones((2, 3)))))
        with pytest.raises(RefmvError, match="takes a graph"):
            work(np.ones((2, 2)))


def test_the_sums_that_law_publishes(graphs, tmp_path):
    run("describe", graphs / "cnr-2000-t", "--reader", "builtin", "--law", tmp_path / "cnr-2000")
    published = (graphs / "cnr-2000.md5sums").read_text()
    for name in ("cnr-2000.indegree", "cnr-2000.outdegree", "cnr-2000.sccsizes"):
        assert f"{hashlib.md5((tmp_path / name).read_bytes()).hexdigest()}  {name}" in published


def test_the_files_that_webgraph_writes(tmp_path):
    require_java()
    require_java(law_peer.classpath)
    g, theirs, ours = refmv.from_scipy(sparse(2, 3000)), tmp_path / "theirs", tmp_path / "ours"
    for name in (theirs, f"{theirs}-t"):
        g.export(name, "bv")
    for command in time_describe.webgraph(theirs, 1).values():
        subprocess.run(command, check=True, capture_output=True)
    run("describe", theirs, "--reader", "builtin", "--law", ours)

    def both(extension):
        return [path.with_suffix(f".{extension}").read_bytes() for path in (ours, theirs)]

    assert all(len({*both(extension)}) == 1 for extension in time_describe.SAME_BYTES)
    for extension in ("scc", "wcc"):  # ties are numbered in another way
        own, other = (np.frombuffer(data, ">i4") for data in both(extension))
        assert len({*zip(own, other, strict=True)}) == own.max() + 1 == other.max() + 1
    own, other = map(javaproperties.loads, both("stats"))
    assert all(float(own[key]) == pytest.approx(float(other[key])) for key in own)
