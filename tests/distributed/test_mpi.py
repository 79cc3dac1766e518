import random
from pathlib import Path

import numpy as np
import pytest
from bv_support import SAMPLE
from bv_writer import write_bv
from conftest import missing
from support import BIN, finish, run, shaped_rows, start

NODES = 40_000


def ranks(count, *arguments, status=0):
    if not (BIN / "mpiexec").exists():
        missing("no mpiexec: pip install mpich")
    launcher = BIN / "mpiexec", "-n", count
    return finish(start("pagerank", *arguments, "--mpi", launcher=launcher), status)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mpi")
    write_bv(folder / "g", shaped_rows(random.Random(0), "web", NODES), window=2)
    for method in ("auto", "file", "plain"):
        run("convert", folder / "g", "--method", method, "-o", folder / method)
    (folder / "labels").write_text("".join(f"page {node}\n" for node in range(NODES)))
    return folder


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("method", ["auto", "file"])
def test_ranks_give_the_bits_of_one_process(folder, method, count):
    options = folder / method, "--iters", 8
    out, notes = ranks(count, *options)
    assert out == run("pagerank", *options).stdout and notes.count("8 iterations") == 1


@pytest.mark.parametrize("count", [1, 2, 3])
def test_ranks_agree_under_a_tolerance(folder, count):
    options = folder / "auto", "--tol", 1e-9, "--source", 5, "--source", NODES - 1
    out, notes = ranks(count, *options)
    assert out == run("pagerank", *options).stdout and f"among {count} rank" in notes


@pytest.mark.parametrize(
    ("made", "asked"),
    [
        ("--method bins --order bfs", "--source 7"),
        ("--weighted", "--tol 1e-9"),
        ("--weighted --order bfs", "--reverse --iters 4"),
        ("--order bfs", "--reverse --iters 4"),
        ("--both", "--iters 4"),
    ],
)
def test_every_kind_of_store_gives_the_bits_of_one_process(folder, tmp_path, made, asked):
    arcs = np.random.default_rng(0).integers([0, 0, 1], [NODES, NODES, 9], (4 * NODES, 3))
    np.savetxt(tmp_path / "g.txt", arcs, "%d")
    run("convert", tmp_path / "g.txt", "--nodes", NODES, "-o", tmp_path / "s", *made.split())
    options = tmp_path / "s", *asked.split()
    assert ranks(3, *options)[0] == run("pagerank", *options).stdout


def test_tasks_that_do_not_see_each_other_do_not_each_run_the_job(folder):
    lonely = start("pagerank", folder / "auto", "--mpi", env={"SLURM_STEP_NUM_TASKS": "8"})
    assert_one_message(finish(lonely, status=1), "started 8 tasks")


def test_top_labels_and_a_file_written_once(folder, tmp_path):
    options = folder / "plain", "--top", 9, "--labels", folder / "labels", "--format", "csv"
    assert ranks(3, *options, "-o", tmp_path / "top")[0] == ""
    assert (tmp_path / "top").read_text() == run("pagerank", *options).stdout


def test_more_ranks_than_tiles(tmp_path):
    store = run("convert", SAMPLE, "-o", tmp_path / "s").stdout.strip()
    assert ranks(3, store, "--source", 1)[0] == run("pagerank", store, "--source", 1).stdout


def assert_one_message(outputs, message):
    out, notes = outputs
    assert out == "" and notes.count("error:") == 1 and message in notes


def test_damage_that_only_one_rank_reads_ends_them_all(graphs, tmp_path):
    store = Path(run("convert", graphs / "cnr-2000-t", "-o", tmp_path / "s").stdout.strip())
    data = bytearray(store.read_bytes())
    data[2_600_000] ^= 1
    store.write_bytes(data)
    assert_one_message(ranks(3, store, status=1), "rank 1: ")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("g", 2, "--mpi takes a store"),
        ("auto --damping 2", 2, "damping"),
        ("auto --source -5", 1, "no node"),
        ("auto -o /dev/full", 1, "No space left"),
    ],
)
def test_other_failures_give_one_message(folder, monkeypatch, arguments, status, message):
    monkeypatch.chdir(folder)
    assert_one_message(ranks(2, *arguments.split(), status=status), message)
