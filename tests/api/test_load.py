"""The options that change a graph as it is loaded, and the graph that is prepared on first use."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from bv_support import SAMPLE
from support import refusal, run, scores_in
from typer.main import get_command

import refmv
from refmv.cli.main import application

T = [0.372527, 0.195824, 0.394149, 0.037500]
W = [0.353288, 0.237697, 0.371515, 0.037500]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("w.txt").write_text("a b 2\na c 1\nb c 1\nc a 3\nd c 1\n")


def dense(g):
    return g.to_scipy().toarray()


def test_every_option_for_a_graph_is_a_keyword():
    options = {option.name for option in get_command(application()).commands["convert"].params}
    keywords = {*inspect.signature(refmv.load).parameters}
    assert options - keywords == {"graph", "output", "force", "quiet", "verbose"}


def test_an_editor_sees_every_public_name():
    declared = re.findall(r"import (\w+) as \1", inspect.getsource(refmv))
    assert {*declared, "RefmvError"} == {*refmv.__all__}


def test_a_stores_weights_can_be_dropped():
    run("convert", "w.txt", "--weighted")
    assert scores_in(run("pagerank", "w.refmv").stdout) == pytest.approx(W, abs=2e-6)
    unweighted = run("pagerank", "w.refmv", "--unweighted").stdout
    assert scores_in(unweighted) == pytest.approx(T, abs=2e-6)
    assert dense(refmv.load("w.refmv", weighted=False, reverse=True))[2].tolist() == [1, 1, 0, 1]


def test_a_store_cannot_give_weights_that_it_never_had():
    Path("ones.txt").write_text("a.org b.org 1\nb.org a.org 1\n")
    run("convert", "ones.txt", "--unweighted", "-o", "without")
    run("convert", "ones.txt", "--weighted", "-o", "with")
    assert "converted without weights" in refusal("pagerank", "without", "--weighted", status=2)
    assert "BV graph, without" in refusal("pagerank", SAMPLE, "--weighted", status=2)
    assert "warning" not in run("pagerank", "with", "--weighted").stderr
    assert "warning" not in run("pagerank", "without", "--weighted", "--group", "host").stderr


def test_undirected_serves_every_input():
    matrix = dense(refmv.load(SAMPLE, reader="builtin"))
    found = dense(refmv.load(SAMPLE, reader="builtin", undirected=True))
    assert np.array_equal(found, np.maximum(matrix, matrix.T))
    run("convert", "w.txt", "--weighted")
    matrix = dense(refmv.load("w.refmv"))
    for path in ("w.refmv", "w.txt"):
        assert np.array_equal(
            dense(refmv.load(path, weighted=True, undirected=True)), matrix + matrix.T
        )


def test_a_subgraph_keeps_ids_and_labels():
    g = refmv.load(SAMPLE, reader="builtin", labels=f"{SAMPLE}.urls.gz", order="bfs")
    Path("some").write_text("library/os.html\n472\nabout.html\n")
    g.T.save("t.refmv")
    kept = [0, 338, 472]
    for part in (
        g.subgraph([472, "library/os.html", 0, 0]),
        g.T.subgraph(Path("some")).T,
        refmv.load("t.refmv", only="some", reverse=True),
    ):
        assert part.ids.tolist() == kept and part.labels.tolist() == g.labels[kept].tolist()
        assert np.array_equal(dense(part), dense(g)[kept][:, kept])
    assert len(scores_in(run("pagerank", "t.refmv", "--only", "some").stdout)) == 3
    assert "one of the input" in refusal("pagerank", "t.refmv", "--only", "some", "-o", "some")
    assert "some" in refusal("pagerank", "w.txt", "--only", "some")


def test_what_is_saved_or_exported_reads_back_and_is_as_private_as_its_input():
    Path("w.txt").chmod(0o600)
    g = refmv.load("w.txt")
    g.save("g.refmv")
    refmv.load("g.refmv").T.save("t.refmv")
    run("convert", "w.txt")
    g.export("g.tsv", "arcs")
    g.export("g-t", format="bv")
    for name in ("g.refmv", "t.refmv", "w.refmv", "g.tsv", "g-t.graph"):
        found = dense(refmv.load(name, reader="builtin", reverse=name == "t.refmv"))
        assert np.array_equal(found, dense(g)) and Path(name).stat().st_mode & 0o077 == 0
    with pytest.raises(refmv.RefmvError, match="format= must be one of"):
        g.export("x", "dot")


def test_groups_by_a_table():
    Path("groups").write_text("a\tX\nb\tX\nc\tY\n")
    g = refmv.load("w.txt", group=Path("groups"), weighted=True)
    order = np.argsort(g.ids)
    assert dense(g)[order][:, order].tolist() == [[0, 2], [3, 0]]
    assert "one of the input" in refusal("pagerank", "w.txt", "--group", "groups", "-o", "groups")
    Path("groups").write_text("a\tX\nb\tX\na\tY\n")
    assert "groups" in refusal("pagerank", "w.txt", "--group", "groups")


def test_groups_by_level():
    Path("u.txt").write_text("http://a.x.org/ http://b.x.org/\nhttp://b.x.org/ http://y.com/\n")
    for level, names in (("host", 3), ("domain", 2), ("tld", 2)):
        assert refmv.load("u.txt", group=level).shape == (names, names)
    assert "host, domain, tld or a file" in refusal("stats", "u.txt", "--group", "hosts", status=2)


@pytest.mark.parametrize(
    "arguments",
    [
        "pagerank --source e",
        "pagerank --each --source e",
        "pagerank --preference nothing",
        "pagerank -o nowhere/x",
        "rank --by katz --by pagerank --source e",
        "rank --node e",
        "multiply nothing",
    ],
)
def test_what_can_be_refused_is_refused_before_the_conversion(monkeypatch, arguments):
    monkeypatch.delattr("refmv.api.opening.prepare")
    command, *options = arguments.split()
    refusal(command, "w.txt", *options)


@pytest.mark.parametrize(
    "wrong",
    [
        {"temp_dir": "nowhere"},
        {"method": "plain", "window": 3},
        {"group": "host", "bipartite": True},
        {"directed": True, "undirected": True},
        {"memory": "lots"},
        {"threads": 0},
        {"columns": [1, 9]},
        {"weighted": True, "method": "bins"},
    ],
)
def test_errors_name_keywords(wrong):
    with pytest.raises(refmv.RefmvError) as caught:
        refmv.load("w.txt", **wrong)
    assert "--" not in str(caught.value)


def test_auto_learns_the_work_to_come(monkeypatch):
    told, choose = [], refmv.api.opening.choose
    monkeypatch.setattr("refmv.api.opening.choose", lambda *a: told.append(a[2]) or choose(*a))
    for arguments in ("pagerank --iters 10", "pagerank", "rank --iters 3", "convert"):
        run(*arguments.split(), "w.txt")
    g = refmv.load("w.txt", lazy=True)
    assert told == [10, 86, 3, None] and g.ids.tolist() == [*"abcd"]
    assert np.array_equal(refmv.pagerank(g, 4).scores, refmv.pagerank(g, 4).scores)
    refmv.load("w.txt")
    assert told[4:] == [4, None]


def test_batches_from_scipy_hold_their_vectors_in_rows(monkeypatch):
    matrix = scipy.sparse.random_array((5, 7), density=0.5, format="csr").ceil()
    g = refmv.from_scipy(matrix)
    for product, a in ((g.matvec, matrix.toarray()), (g.rmatvec, matrix.toarray().T)):
        n = a.shape[1]
        for shape in ((1, n), (3, n), (n, 2, n), (0, n)):
            x = np.arange(np.prod(shape)).reshape(shape)
            assert np.array_equal(product(x), x @ a.T)
        monkeypatch.setattr("refmv.api.graph._scipy_passes_batches", lambda: False)
        assert np.array_equal(product(np.eye(n)), a)
        monkeypatch.setattr("refmv.api.graph._scipy_passes_batches", lambda: True)
        assert np.array_equal(product(np.eye(n), out=np.empty(a.shape)), a)
        with pytest.raises(refmv.RefmvError, match="square x"):
            product(np.eye(n))


def test_scores_alone_say_when_positions_are_not_ids():
    assert "not ids" in run("pagerank", "-", "-o", "a.npy", stdin="1 5\n5 1\n").stderr
    assert "not ids" not in run("pagerank", "-", "-o", "a.npy", stdin="0 1\n1 0\n").stderr
