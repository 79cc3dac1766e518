"""What `pagerank`, `export` and `multiply` write."""

import csv
import gzip
import io
import json
import os
import pty
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from bv_writer import write_bv
from support import finish, matrix_of, power_iteration, refusal, run, scores_in, shaped_rows, start

import refmv
from refmv.writers import export, scores, vectors
from refmv.writers.columns import integer_column

ROWS = shaped_rows(random.Random(4), "web", 50)
HOSTILE = ["[bold]x[/]", "\x1b[31mred", "=1+1", " @sum", 'a,"b"', "é\x9b\\", "-2", "plain"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for module in (export, scores, vectors):
        monkeypatch.setattr(module, "LINES_AT_ONCE", 7)
    write_bv("g", ROWS)


@pytest.fixture
def hostile():
    write_bv("h", [[] for _ in HOSTILE])
    Path("labels").write_text("\n".join(HOSTILE), "utf-8")
    return "pagerank", "h", "--labels", "labels"


def test_every_format_holds_the_same_bits():
    expected = refmv.pagerank(refmv.load("g")).scores.tolist()
    readers = {
        "tsv": lambda data: scores_in(data.decode()),
        "csv": lambda data: [float(r["score"]) for r in csv.DictReader(io.StringIO(data.decode()))],
        "jsonl": lambda data: [json.loads(line)["score"] for line in data.splitlines()],
        "npy": lambda data: np.load(io.BytesIO(data)),
        "ranks": lambda data: np.frombuffer(data, ">f8"),
    }
    for form, read in readers.items():
        printed = run("pagerank", "g", "--format", form).stdout_bytes
        assert list(read(printed)) == expected
        assert run("pagerank", "g", "-o", f"out.{form}").stdout == ""
        run("pagerank", "g", "-o", f"out.{form}.gz")
        assert Path(f"out.{form}").read_bytes() == printed
        assert gzip.decompress(Path(f"out.{form}.gz").read_bytes()) == printed
    assert [line.split("\t")[0] for line in Path("out.tsv").read_text().splitlines()] == [
        str(node) for node in range(50)
    ]


@pytest.mark.parametrize("count", [0, 1, 3, 20, 50, 10**30])
def test_top_breaks_ties_by_node(count):
    Path("labels").write_text("".join(f"page {node}\n" for node in range(50)))
    lines = run("pagerank", "g", "--labels", "labels").stdout.splitlines()
    assert len(set(scores_in("\n".join(lines)))) < len(lines) and lines[9].endswith("\tpage 9")
    lines.sort(key=lambda line: -float(line.split("\t")[1]))
    best = run("pagerank", "g", "--labels", "labels", "--top", count).stdout
    assert best.splitlines() == lines[:count]


def test_labels_stay_text(hostile):
    shown = [label.replace("\x1b", r"\x1b").replace("\x9b", r"\x9b") for label in HOSTILE]
    assert [line.split("\t")[2] for line in run(*hostile).stdout.splitlines()] == shown
    table = list(csv.reader(io.StringIO(run(*hostile, "--format", "csv").stdout)))
    assert table[0] == ["node", "score", "label"]
    assert [row[2] for row in table[1:]] == ["'" * (s.strip()[0] in "=@-") + s for s in shown]
    lines = run(*hostile, "--format", "jsonl").stdout
    assert [json.loads(line)["label"] for line in lines.splitlines()] == HOSTILE
    assert not {"\x1b", "\x9b"} & set(lines)


def test_names_of_nodes_stay_text_too():
    edges = '=cmd\tb"\\\n'
    table = run("pagerank", "-", "--format", "csv", "--no-header", stdin=edges).stdout
    assert {row[0] for row in csv.reader(io.StringIO(table))} == {"node", "'=cmd", 'b"\\'}
    lines = run("pagerank", "-", "--format", "jsonl", "--no-header", stdin=edges).stdout
    assert {json.loads(line)["node"] for line in lines.splitlines()} == {"=cmd", 'b"\\'}


def on_terminal(*arguments, status=0):
    screen, terminal = pty.openpty()
    process = start(*arguments, stdout=terminal, stderr=terminal, env={"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while data := os.read(screen, 4096):
            shown += data
    os.close(screen)
    finish(process, status)
    return shown.decode()


def test_a_terminal_gets_bars_and_a_table(hostile):
    shown = on_terminal(*hostile)
    assert "Iterating" in shown and "0.125000" in shown
    assert "[bold]x[/]" in shown and r"\x1b[31mred" in shown and "\x1b[31m" not in shown
    assert len(on_terminal("pagerank", "g", "--quiet").splitlines()) == 2 + 10
    assert "binary" in on_terminal("pagerank", "g", "--format", "npy", status=2)


def test_sources_and_preference_files():
    Path("labels").write_text("".join(f"page {node}\n" for node in range(50)))
    Path("weights").write_text("3\t2\n7\t2\n")
    expected = power_iteration(matrix_of(ROWS), 5, 0.5, np.isin(range(50), [3, 7]), "uniform")
    common = "pagerank", "g", "--iters", 5, "--damping", 0.5, "--dangling", "uniform"
    for options in (
        ["--source", 3, "--source", "page 7", "--labels", "labels"],
        ["--preference", "weights"],
    ):
        assert scores_in(run(*common, *options).stdout) == pytest.approx(expected, rel=1e-12)
    assert "no node '50'" in refusal("pagerank", "g", "--source", 50)
    assert "2 labels" in refusal("pagerank", "g", "--labels", "weights")


def test_integers_at_both_ends_of_their_range():
    values = [0, -1, 10, 2**63 - 1, -(2**63)]
    assert integer_column(np.array(values)).names().tolist() == list(map(str, values))


@pytest.mark.parametrize(
    "graph", ["g", "g --method biclique", "g.refmv", "g.tsv --nodes 50", "g.mtx"]
)
def test_export(graph):
    matrix = matrix_of(ROWS)
    arcs = "".join(f"{u}\t{v}\n" for u, row in enumerate(ROWS) for v in row)
    run("convert", "g")
    Path("g.tsv").write_text(arcs * 2)
    scipy.io.mmwrite("g.mtx", matrix)

    def exported(form):
        return io.BytesIO(run("export", *graph.split(), "--format", form).stdout_bytes)

    assert (scipy.sparse.load_npz(exported("csr")) != matrix).nnz == 0
    assert (scipy.io.mmread(exported("mtx")).tocsr() != matrix).nnz == 0
    assert np.array_equal(np.loadtxt(exported("arcs")).T - (graph == "g.mtx"), matrix.nonzero())


def test_export_refs_holds_the_papers_arrays():
    write_bv("b", [[0, 2, 4, 5], [0, 2, 3, 4], [1], [], [], []], min_interval=0)
    arrays = np.load(io.BytesIO(run("export", "b", "--format", "refs").stdout_bytes))
    assert {name: array.tolist() for name, array in arrays.items()} == {
        "plus_indptr": [0, 4, 5, 6, 6, 6, 6],
        "plus_indices": [0, 2, 4, 5, 3, 1],
        "minus_indptr": [0, 0, 1, 1, 1, 1, 1],
        "minus_indices": [5],
        "ref": [-1, 0, -1, -1, -1, -1],
    }
    assert "takes a BV graph" in refusal("export", "-", "--format", "refs", stdin="0 1", status=2)


@pytest.mark.parametrize("shape", [(50,), (1, 50), (3, 50)])
def test_multiply_arrays_and_text(shape):
    x, dense = np.random.default_rng(0).integers(-9, 9, shape) / 4, matrix_of(ROWS).toarray()
    np.save("x.npy", x)
    np.savetxt("x.txt", x)
    run("multiply", "g", "x.npy", "-o", "y.npy")
    assert np.array_equal(np.load("y.npy"), x @ dense.T)
    printed = run("multiply", "g", "x.txt", "--left").stdout
    assert np.array_equal(np.loadtxt(io.StringIO(printed), ndmin=2), np.atleast_2d(x @ dense))


def test_multiply_answers_before_it_reads_on():
    write_bv("b", [[1, 2], [2], []])
    process = start("multiply", "b")
    for question, answer in [(b"1 2 3\n", b"5.0 3.0 0.0\n"), (b"0 nan inf\n", b"nan inf 0.0\n")]:
        process.stdin.write(question)
        process.stdin.flush()
        assert process.stdout.readline() == answer
    process.stdin.write(b"1 2\n")
    assert "line 3" in finish(process, status=1)[1]


def test_a_named_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    process = start("export", "g", "--format", "csr", "-o", "pipe")
    assert scipy.sparse.load_npz(io.BytesIO(Path("pipe").read_bytes())).shape == (50, 50)
    finish(process)
    assert Path("pipe").is_fifo()


@pytest.mark.parametrize(
    ("form", "name"), [("mtx", "m.mtx"), ("mtx", "m.mtx.gz"), ("csr", "m.npz")]
)
@pytest.mark.parametrize("shape", [(9, 9), (4, 9), (9, 4)])
@pytest.mark.parametrize("values", [[], [1], [0.1, -2.5, 1e-300, 1 / 3, 7]])
def test_a_matrix_reads_back_with_its_weights_and_isolated_nodes(form, name, shape, values):
    matrix, rng = np.zeros(shape), np.random.default_rng(0)
    matrix[1:-1, 1:-1] = rng.choice([0, *values], (shape[0] - 2, shape[1] - 2))
    refmv.from_scipy(scipy.sparse.csr_array(matrix)).export(name, form)
    assert np.array_equal(refmv.load(name).to_scipy().toarray(), matrix)


def test_arcs_are_quoted_only_where_they_would_be_misread():
    bare = ["a b", "a,b;c|d", "http://a/#b", "=1+a", "e", "nullify", "é"]
    quoted = ["#a", "%a", " a", "a ", "a\tb", "a\nb", '"a"', "NULL", "12", "1.5", "[a]"]
    names = bare + quoted
    refmv.from_edges(["hub"] * len(names), names, nodes=["hub", *names]).export("arcs", "arcs")
    cells = bare + ['"' + name.replace('"', '""') + '"' for name in quoted]
    assert Path("arcs").read_text("utf-8") == "".join(f"hub\t{cell}\n" for cell in cells)


def test_vertices_keep_outer_blanks():
    refmv.from_edges([" a"], ["b c"], nodes=[" a", "b c"]).export("out", "vertices")
    assert Path("out").read_text() == '0\t" a"\n1\tb c\n'


def test_a_first_arc_that_looks_like_a_header_gets_a_real_one():
    g = refmv.from_edges(["from", "to"], ["to", "x"], nodes=["from", "to", "x"])
    g.export("arcs", "arcs")
    assert Path("arcs").read_text() == "source\ttarget\nfrom\tto\nto\tx\n"


@pytest.mark.parametrize(("form", "labels"), [("bv", "out.urls.gz"), ("vertices", "out")])
@pytest.mark.parametrize("names", [["#a", '"b', "c d", "NULL"], ["7", "5", "007", "-1"]])
def test_exported_names_read_back_as_labels(form, labels, names):
    g = refmv.from_edges(names[:3], names[1:], nodes=names)
    g.export("plain", "bv")
    g.export("out", form)
    assert refmv.load("plain", labels=labels).labels.tolist() == names
