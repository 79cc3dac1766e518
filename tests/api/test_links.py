"""One node's links, grouping by host, and turning a graph round, from every kind of input."""

import logging
import random
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from bv_writer import write_bv
from support import (
    WORKSPACE,
    graph_of,
    matrix_of,
    refusal,
    run,
    scores_in,
    shaped_rows,
    store_bytes,
)
from typer.testing import CliRunner

import refmv
from refmv.cli.main import application
from refmv.model.hosts import host_of
from refmv.model.ids import Names
from refmv.model.index import IndexedNames
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import METHODS, Method, MethodRequest
from refmv.runtime.workspace import Workspace
from refmv.store.choice import choose
from refmv.store.conversion import write_store
from refmv.transforms import streams

NODES = 90
ROWS = shaped_rows(random.Random(3), "web", NODES)
MATRIX = matrix_of(ROWS)
WEIGHTED = MATRIX.copy()
WEIGHTED.data = 10.0 ** np.random.default_rng(0).uniform(-30, 30, MATRIX.nnz)
STORES = {
    **{method: ["g", "--method", method] for method in METHODS},
    "bfs": ["g", "--order", "bfs"],
    "both": ["g", "--both", "--order", "bfs"],
    "weighted": ["w.tsv", "--weighted", "--nodes", NODES],
    "weighted-both": ["w.tsv", "--weighted", "--nodes", NODES, "--both", "--order", "bfs"],
}
INPUTS = ["g", "g-t", "g.mtx", f"w.tsv --nodes {NODES} --weighted", *STORES]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("links")
    write_bv(folder / "g", ROWS)
    write_bv(folder / "g-t", MATRIX.T.tolil().rows.tolist())
    run("export", folder / "g", "--format", "mtx", "-o", folder / "g.mtx")
    arcs = zip(*WEIGHTED.nonzero(), WEIGHTED.data, strict=True)
    (folder / "w.tsv").write_text("".join(f"{u}\t{v}\t{w}\n" for u, v, w in arcs))
    (folder / "urls").write_text("".join(f"http://h{u % 7}.org/{u}\n" for u in range(NODES)))
    for name, (graph, *options) in STORES.items():
        run("convert", folder / graph, *options, "-o", folder / name)
    return folder


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def dense(given):
    return (WEIGHTED if "weighted" in given else MATRIX).toarray()


def table(*arguments, **options):
    return [line.split("\t") for line in run(*arguments, **options).stdout.splitlines()]


@pytest.mark.parametrize("given", INPUTS)
def test_links_of_any_input(given, monkeypatch):
    monkeypatch.setattr(streams, "transpose", None)
    monkeypatch.setattr("refmv.store.conversion.write_store", None)
    first, weighted = given == "g.mtx", "weighted" in given
    for flags in ([], ["--in"], ["--reverse"], ["--in", "--reverse"]):
        for node in (0, 41, NODES - 1):
            row = dense(given)[:, node] if len(flags) == 1 else dense(given)[node]
            found = table("links", *given.split(), node + first, *flags, "--labels", "urls")
            assert [[*map(float, line[:-1]), line[-1]] for line in found] == [
                [v + first, *[row[v]] * weighted, f"http://h{v % 7}.org/{v}"]
                for v in np.flatnonzero(row)
            ]


@pytest.mark.parametrize("name", STORES)
def test_links_of_every_node_in_python(name):
    g = refmv.load(name)
    for node, row in enumerate(ROWS):
        assert g.successors(node).tolist() == g.T.predecessors(node).tolist() == row
        assert g.predecessors(node).tolist() == np.flatnonzero(dense("")[:, node]).tolist()


def test_only_one_tile_is_unpacked(monkeypatch):
    g = graph_of(store_bytes(scipy_source(MATRIX), Method("window", 7), tile_bits=3))
    [matrix], tiles = g._links.store.matrices, []
    monkeypatch.setattr(matrix, "_rows", lambda k, rows=matrix._rows: tiles.append(k) or rows(k))
    assert len(g.predecessors(41)) == dense("")[:, 41].sum() and tiles == [5]
    assert g.successors(41).tolist() == ROWS[41] and tiles == [5]


@pytest.mark.parametrize("given", INPUTS)
@pytest.mark.parametrize("count", [2, 32, 50])
def test_links_of_many_nodes(given, count, tmp_path):
    first, nodes = given == "g.mtx", random.Random(count).sample(range(NODES), count)
    asked = [node + first for node in nodes]
    (tmp_path / "nodes").write_text("".join(f"{node}\n" for node in asked[1:]))
    for matrix, flags in (
        (dense(given), [*asked, asked[0]]),
        (dense(given).T, ["--in", asked[0], "--sources", tmp_path / "nodes"]),
    ):
        assert [[*map(float, line)] for line in table("links", *given.split(), *flags)] == [
            [u + first, v + first, *[matrix[u, v]] * ("weighted" in given)]
            for u in nodes
            for v in np.flatnonzero(matrix[u])
        ]


@pytest.mark.parametrize("kind", ["names", "labels", "reordered"])
def test_a_look_up_reads_few_blocks_and_finds_damage_in_them(kind, tmp_path, monkeypatch):
    for module in ("container", "store"):
        monkeypatch.setattr(f"refmv.store.{module}.BLOCK_SIZE", 256)
    names = Names.of(f"page-{node}" for node in range(1000))
    source = scipy_source(scipy.sparse.diags_array([1.0] * 2, offsets=[1, 7], shape=(1000, 1000)))
    named = {"ids": names} if kind == "names" else {"labels": IndexedNames(names)}
    request = MethodRequest(order="bfs" if kind == "reordered" else "keep")
    with (path := tmp_path / "g.refmv").open("wb") as file:
        plan = choose(replace(source, **named), request, None, WORKSPACE)
        write_store(plan, file, WORKSPACE, tile_bits=5)
    whole, arguments = path.read_bytes(), ["links", str(path), "page-500", "--in"]
    expected, read = run(*arguments).stdout, 0
    assert [line.split("\t")[-1] for line in expected.splitlines()] == ["page-493", "page-499"]
    for block in (blocks := range(256, len(whole) - 4096, 256)):
        path.write_bytes(whole[:block] + b"\xff" * 256 + whole[block + 256 :])
        found = CliRunner().invoke(application(arguments), arguments, catch_exceptions=False)
        assert found.stdout == ("" if found.exit_code else expected)
        assert ("damaged" in found.stderr) == bool(found.exit_code)
        read += found.exit_code
    assert 3 <= read < len(blocks) / 3


def test_names_repeats_and_rectangles(tmp_path):
    text = "b.org c.org 1\na.org c.org 2\nc.org a.org 0.5\nb.org c.org 4\n"
    found = table("links", "-", "org.c", "--weighted", "--undirected", stdin=text)
    assert found == [["a.org", "2.5"], ["b.org", "5.0"]]
    (tmp_path / "g").write_text(text)
    assert refmv.load(tmp_path / "g").predecessors("c.org").tolist() == ["a.org", "b.org"]
    wide = refmv.from_scipy(scipy.sparse.csr_array([[0, 0, 1], [1, 0, 1]]))
    assert wide.predecessors(2).tolist() == wide.T.successors(2).tolist() == [0, 1]
    for node in (2, 1.5, True, None, "x"):
        with pytest.raises(refmv.RefmvError, match="node"):
            wide.successors(node)


@pytest.mark.parametrize("given", INPUTS)
def test_every_command_reverses(given, tmp_path):
    turned, graph = dense(given).T, [*given.split(), "--reverse"]
    expected = refmv.from_scipy(scipy.sparse.csr_array(turned), weighted="weighted" in given)
    scores = refmv.pagerank(expected, iters=4).scores
    assert np.allclose(scores_in(run("pagerank", *graph, "--iters", 4).stdout), scores, 1e-9, 0)
    run("export", *graph, "--format", "csr", "-o", tmp_path / "g.npz")
    assert np.array_equal(scipy.sparse.load_npz(tmp_path / "g.npz").toarray(), turned)
    run("convert", *graph, "-o", tmp_path / "turned")
    assert np.array_equal(refmv.load(tmp_path / "turned").to_scipy().toarray(), turned)
    assert f'"dangling": {(~turned.any(1)).sum()},' in run("stats", *graph, "--json").stdout
    x = np.arange(1.0, NODES + 1)
    for left, product in ([], turned @ x), (["--left"], x @ turned):
        line = run("multiply", *graph, *left, stdin=" ".join(map(str, x))).stdout
        assert np.allclose(np.array(line.split(), float), product, 1e-7, 0)
    more = {"nodes": NODES, "weighted": True} if "w.tsv" in given else {}
    loaded = refmv.load(graph[0], reverse=True, **more)
    assert np.array_equal(loaded.to_scipy().toarray(), turned)


def test_load_takes_its_resources(tmp_path, monkeypatch):
    spills, original = [], Workspace.temporary_file
    monkeypatch.setattr(Workspace, "temporary_file", lambda w: spills.append(w) or original(w))
    g = refmv.load("g", threads=1, memory="1K", temp_dir=tmp_path, labels="urls")
    assert {(w.folder, w.threads) for w in spills} == {(tmp_path, 1)}
    assert (g.to_scipy() != MATRIX).nnz == 0 and g.labels[8] == "http://h1.org/8"
    for wrong in ({"threads": 0}, {"memory": "x"}, {"temp_dir": "urls"}, {"group": "domain"}):
        with pytest.raises(refmv.RefmvError):
            refmv.load("g", **wrong)


@pytest.mark.parametrize(
    ("url", "host"),
    [
        ("HTTPS://User:pa:ss@WWW.Example.org:8080/a@b?c", "www.example.org"),
        ("example.org:80", "example.org"),
        ("example.org./a/http://other.org/", "example.org"),
        ("//cdn.example.org?x=me@other.org", "cdn.example.org"),
        ("ftp://[::1]:21/", "[::1]"),
        ("http://Bücher.example#top", "bücher.example"),
        ("org.example.www", "org.example.www"),
        ("news:8080/a", "news"),
        *((url, "") for url in ("/about", "mailto:me@example.org", "file:///a", "", "A title")),
    ],
)
def test_the_host_of_a_url(url, host):
    assert host_of(url) == host


@pytest.mark.parametrize("given", ["g", "g-t", "bfs", "weighted", INPUTS[3]])
@pytest.mark.parametrize("weighted", [False, True])
def test_grouping_by_labels(given, weighted, tmp_path):
    member = np.eye(7)[np.arange(NODES) % 7]
    expected = member.T @ dense(given) @ member * (1 - np.eye(7))
    options = *given.split(), "--labels", "urls", "--group", "host", *["--weighted"] * weighted
    notes = run("convert", *options, "--memory", "1K", "-o", tmp_path / "hosts").stderr
    assert "warning" not in notes and "duplicate" not in notes
    g = refmv.load(tmp_path / "hosts")
    assert g.ids.tolist() == [f"h{k}.org" for k in range(7)] and g.labels is None
    expected = expected if weighted or "weighted" in given else expected > 0
    assert np.allclose(g.to_scipy().toarray(), expected, 1e-14, 0)


def test_grouping_by_names(tmp_path, caplog):
    (path := tmp_path / "links.csv").write_text(
        "source,target\nhttp://b.org/1,https://A.org:443/\nb.org/2,a.org/x\nb.org/2,http://b.org/1\n"
        "c.org/1,c.org/2\nb.org/2,mailto:me@d.org\n"
    )
    g = refmv.load(path, group="host", weighted=True, reverse=True)
    assert g.ids.tolist() == ["a.org", "b.org", "c.org"]
    assert g.to_scipy().toarray().tolist() == [[0, 2, 0], [0, 0, 0], [0, 0, 0]]
    [warning] = [record for record in caplog.records if record.levelno == logging.WARNING]
    assert "'mailto:me@d.org': 1" in warning.message
    assert table("links", path, "b.org", "--group", "host") == [["a.org"]]


def test_what_cannot_be_grouped():
    assert "add --labels" in refusal("stats", "g", "--group", "host", status=2)
    assert "no node has a host" in refusal("stats", "-", "--group", "host", stdin="/a /b\n")


def test_export_with_labels(tmp_path):
    name = "http://h{}.org/{}".format
    expected = [[name(u % 7, u), name(v % 7, v)] for u, row in enumerate(ROWS) for v in row]
    assert table("export", "bfs", "--format", "arcs", "--labels", "urls") == expected
    (tmp_path / "twins").write_text("a\nb\na\n")
    twins = run("export", "-", "--format", "arcs", "--labels", tmp_path / "twins", stdin="0 1\n1 2")
    assert twins.stdout == "0\t1\n1\t2\n" and "several nodes have the label 'a'" in twins.stderr
    assert "holds no labels" in run("export", "g", "--format", "mtx", "--labels", "urls").stderr
