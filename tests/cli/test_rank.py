"""`refmv rank`, and the formats that it shares with `refmv pagerank`."""

import gzip
import io
import json
import os
import pty
import random
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from bv_support import SAMPLE
from conftest import missing
from support import BIN, finish, matrix_of, refusal, run, shaped_rows, start

import refmv
from refmv.rankings.measures import MEASURES
from refmv.runtime.workspace import Workspace
from refmv.transforms.placing import best_first, places_in

EVERY = [option for name in MEASURES for option in ("--by", name)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.txt").write_text("10 20 1\n30 20 2.5\n20 40 1\n40 10 1\n30 40 1\n")
    Path("labels").write_text('10\tten\n20\t=two, "ö"\n30\tthirty\n40\tforty\n')


def table(*arguments):
    text = io.BytesIO(run("rank", *arguments).stdout_bytes)
    return pandas.read_csv(text, sep="\t", engine="pyarrow")


def test_every_measure_is_its_function():
    g, found = refmv.load(SAMPLE, reader="builtin"), table(SAMPLE, "--reader", "builtin", *EVERY)
    results = refmv.pagerank(g), refmv.katz(g), refmv.eigenvector(g), *refmv.hits(g)
    expected = [result.scores for result in (*results, refmv.harmonic(g))]
    expected += [g.T @ np.ones(530), g @ np.ones(530)]
    assert [*found] == ["node", *(name + end for name in MEASURES for end in ("", "_position"))]
    assert found["pagerank_position"].tolist() == [*range(1, 531)]
    for name, scores in zip(MEASURES, expected, strict=True):
        assert np.array_equal(found[name], scores[found["node"]])
        order = sorted(range(530), key=lambda node: (-scores[node], node))
        assert found.sort_values(f"{name}_position")["node"].tolist() == order


def test_rows_top_and_nodes():
    both = "rank", "g.txt", "--by", "indegree", "--by", "outdegree", "--by", "indegree"
    header = "node\tindegree\tindegree_position\toutdegree\toutdegree_position\n"
    rows = ["20\t2\t1\t1\t3\n", "40\t2\t2\t1\t4\n", "10\t1\t3\t1\t2\n", "30\t0\t4\t2\t1\n"]
    for options, kept in [
        ("", [0, 1, 2, 3]),
        ("--top 0", []),
        ("--top 2", [0, 1]),
        ("--node 30 --node 40 --node 30", [1, 3]),
        ("--node 30 --node 40 --top 1", [1]),
    ]:
        assert run(*both, *options.split()).stdout == header + "".join(rows[at] for at in kept)
    assert table("g.txt", "--by", "indegree", "--weighted")["indegree"].tolist() == [3.5, 2, 1, 0]
    assert table("g.txt", "--by", "indegree", "--reverse")["node"].tolist() == [30, 10, 20, 40]
    assert table("g.txt", "--labels", "labels", "--node", "ten")["node"].tolist() == [10]
    assert table("g.txt", "--source", 30, "--damping", 0.1)["node"][0] == 30


@pytest.mark.parametrize("top", [0, 4])
@pytest.mark.parametrize("command", ["rank", "pagerank"])
def test_formats_hold_the_same(command, top):
    for name in ("o.csv", "o.json", "o.parquet"):
        run(command, "g.txt", "--labels", "labels", "--top", top, "-o", name)
    rows = [json.loads(line) for line in Path("o.json").read_text("utf-8").splitlines()]
    frame = pandas.read_parquet("o.parquet")
    assert frame.to_dict("records") == rows and len(rows) == top
    assert frame.dtypes.iloc[:2].tolist() == [np.int64, np.float64]
    written = pandas.read_csv("o.csv", engine="pyarrow")
    assert [*written] == [*frame] and [*written][-1] == "label"
    assert written.replace('\'=two, "ö"', '=two, "ö"').to_dict("records") == rows


def test_parquet_of_names_in_many_batches():
    Path("n.txt").write_text("".join(f"n{u} n{u // 2}\n" for u in range(70_000)))
    Path("l.txt").write_text("".join(f"n{u}\tpage {u}\n" for u in range(70_000)))
    options = "n.txt", "--labels", "l.txt", "--by", "indegree", "--by", "pagerank"
    run("rank", *options, "-o", "o.parquet", "--memory", "200K")
    frame = pandas.read_parquet("o.parquet")
    assert (frame["label"] == frame["node"].str.replace("n", "page ")).all()
    assert frame.to_dict("list") == table(*options).to_dict("list")


def test_parquet_without_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for command in ("rank", "pagerank"):
        assert "refmv[parquet]" in refusal(command, "g.txt", "-o", "o.parquet")


def test_common_crawls_file():
    Path("cc.txt").write_text("0 1\n2 1\n1 0\n")
    Path("domains.gz").write_bytes(gzip.compress(b"0\tcom.a\t7\n1\tcom.b\t1\n2\torg.c\t30\n"))
    Path("hosts").write_text("0\tcom.a\n1\tcom.b\n2\torg.c\n")
    options = "rank", "cc.txt", "--format", "commoncrawl", "--iters", 1, "--damping", 0.75
    header = "#harmonicc_pos #harmonicc_val #pr_pos #pr_val #host_rev #n_hosts"
    expected = [[1, 2, 1, 7 / 12, "com.b", 1], [2, 1.5, 2, 1 / 3, "com.a", 7]]
    expected += [[3, 0, 3, 1 / 12, "org.c", 30]]
    for labels, width in (("domains.gz", 6), ("hosts", 5)):
        frame = table(*options[1:], "--labels", labels)
        assert [*frame] == header.split()[:width]
        assert frame.to_numpy().tolist() == [pytest.approx(row[:width]) for row in expected]
    assert "holds ids" in run(*options).stderr
    assert "no column for katz" in refusal(*options, "--by", "katz", status=2)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--by harmonc", 2, "did you mean harmonic"),
        ("--by HITS", 2, "did you mean hub or authority"),
        ("--by zzz", 2, "give one of pagerank, katz"),
        ("--by katz --alpha 1", 1, "alpha below 1"),
        ("--by katz --alpha -1", 2, "alpha must"),
        ("--by hub --tol 0", 2, "tol must"),
        ("--by harmonic --samples 0", 2, "samples must"),
        ("--node fourty --labels labels", 1, "did you mean 'forty'"),
        ("-o g.txt", 1, "g.txt"),
    ],
)
def test_refusals(options, status, message):
    assert message in refusal("rank", "g.txt", *options.split(), status=status)


def test_an_option_of_another_measure_is_warned_of():
    notes = run("rank", "g.txt", "--by", "hub", "--alpha", 1, "--source", 10, "--tol", 0.1).stderr
    assert notes.count("warning:") == 2 and "--alpha has no" in notes and "--source has no" in notes


def test_too_little_memory_is_found_beforehand(monkeypatch):
    monkeypatch.setattr("refmv.runtime.resources.available_memory", lambda: 100)
    monkeypatch.setattr("refmv.runtime.resources.UNCHECKED_BYTES", 0)
    assert "of memory" in refusal("rank", "g.txt", "--by", "katz")


def test_a_terminal_gets_a_table_of_ten():
    reader, writer = pty.openpty()
    finish(start("rank", SAMPLE, "--reader", "builtin", "--by", "indegree", stdout=writer))
    os.close(writer)
    lines = os.read(reader, 1 << 16).decode().splitlines()
    os.close(reader)
    assert "indegree" in lines[0] and len(lines) == 12 and lines[2].split() == ["1", "529", "1"]


@pytest.mark.parametrize("memory", [1 << 16, 1 << 28])
def test_sorting_under_any_budget(memory):
    rng, workspace = np.random.default_rng(0), Workspace(memory, 2)
    near = 1 + rng.integers(0, 999, 30_000) * 2.0**-52
    scores = rng.permutation(np.r_[near, rng.random(30_000) ** 99, [0, -0.0, 5e-324, 1e308] * 9000])
    order = best_first(scores, workspace)
    assert np.array_equal(order, np.argsort(-scores, kind="stable"))
    assert np.array_equal(places_in(order, workspace), np.argsort(order))


def test_a_graph_without_nodes():
    refmv.from_scipy(matrix_of([])).save("e.refmv")
    assert run("rank", "e.refmv", *EVERY).stdout.count("\n") == 1


@pytest.mark.parametrize("weighted", [False, True])
def test_mpi_ranks_agree_with_one_process(weighted):
    if not (BIN / "mpiexec").exists():
        missing("no mpiexec: pip install mpich")
    matrix = matrix_of(shaped_rows(random.Random(0), "web", 20_000))
    matrix.data += np.arange(matrix.nnz) % 3
    refmv.from_scipy(matrix, weighted=weighted).save("g.refmv")
    options = "rank", "g.refmv", *EVERY, "--samples", 64
    launcher = BIN / "mpiexec", "-n", 2
    assert finish(start(*options, "--mpi", launcher=launcher))[0] == run(*options).stdout
    notes = finish(start(*options, "--alpha", 9, "--mpi", launcher=launcher), 1)[1]
    assert notes.count("diverges") == 1
