"""What all commands share, and `convert`, `stats` and `bench`."""

import json
import os
import queue
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from bv_support import SAMPLE, set_properties
from bv_writer import write_bv
from support import finish, refusal, run, scores_in, start
from typer.main import get_command

import refmv
from refmv.cli import minutes
from refmv.cli.main import application
from refmv.cli.tables import print_table

COMMANDS = ["convert", "stats", "pagerank", "bench", "multiply", "export", "fetch"]
READING = [[name] for name in COMMANDS[:5]] + [["export", "--format", "arcs"]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for part in ("graph", "properties"):
        shutil.copy(f"{SAMPLE}.{part}", f"g.{part}")


def files():
    return sorted(os.listdir())


@pytest.mark.parametrize("command", [[], *([name] for name in get_command(application()).commands)])
def test_help_has_an_example_and_no_type_names(command):
    text = run(*command, "--help").stdout
    assert f"Example: refmv {''.join(command)}" in text
    assert max(map(len, text.splitlines())) <= 80 and not re.search(r"<(bool|str|int|path)", text)


def test_help_groups_the_options_and_lists_their_choices():
    text = run("pagerank", "--help").stdout
    assert re.findall(r"(?m)^(\w.*):$", text)[1:4] == ["Options", "PageRank", "The graph"]
    assert "One of preference, uniform, drop. Default: preference." in " ".join(text.split())


def test_a_log_gets_a_line_of_progress_each_minute(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(minutes, "SECONDS", 0.001)
    monkeypatch.setattr(minutes, "note", lines.put)
    with minutes.minutes() as task, task("Sorting", 8) as advance, task("Reading", None):
        advance(2)
        heard = (lines.get(timeout=60) for _ in range(10_000))
        assert any(re.fullmatch(r"after \d+ min: Sorting 25%, Reading", line) for line in heard)


def test_an_ordinary_run_says_at_most_what_it_read_and_what_it_found():
    Path("t.csv").write_text("source,target\na,b\nb,a\n")
    for graph in ("g", "t.csv"):
        notes = [
            line for line in run("pagerank", graph).stderr.splitlines() if "compil" not in line
        ]
        assert len(notes) <= 2 and "L1 error" in notes[-1]
    assert "auto chose" in run("pagerank", "g", "--verbose").stderr


def test_help_imports_nothing_heavy():
    code = """
import sys
from refmv.cli.main import application
for arguments in (["--help"], ["pagerank", "--help"], ["--version"]):
    application(arguments)(arguments, standalone_mode=False)
print({"numpy", "numba", "jpype"} & set(sys.modules))
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.endswith(f"refmv {refmv.__version__}\nset()\n")


def test_shell_completion():
    words = {"_REFMV_COMPLETE": "complete_bash", "COMP_WORDS": "refmv pagerank --da"}
    offered, _ = finish(start(env=words | {"COMP_CWORD": "2"}))
    assert offered.split() == ["--damping", "--dangling"]


@pytest.mark.parametrize("graph", ["g", "g.graph", "g.properties", "./g"])
def test_convert_names_its_store_and_prints_the_name(graph):
    assert run("convert", graph).stdout == "g.refmv\n"
    assert run("pagerank", "g.refmv").stdout == run("pagerank", graph).stdout
    assert files() == ["g.graph", "g.properties", "g.refmv"]


def test_convert_replaces_only_with_force():
    Path("g.refmv").write_text("old")
    assert "--force" in refusal("convert", "g") and Path("g.refmv").read_text() == "old"
    run("convert", "g", "--force")
    assert refmv.load("g.refmv").shape == (530, 530)


@pytest.mark.parametrize("target", ["g.graph", "./g.properties", "soft", "hard"])
@pytest.mark.parametrize(
    "command", [["convert", "--force"], ["pagerank"], ["multiply"], ["export", "--format", "mtx"]]
)
def test_an_input_is_never_the_output(command, target):
    os.symlink("g.graph", "soft")
    os.link("g.graph", "hard")
    before = Path(target).read_bytes()
    assert "one of the input files" in refusal(*command, "g", "-o", target)
    assert Path(target).read_bytes() == before


@pytest.mark.parametrize("target", ["g.graph", "g.properties", "labelled.properties"])
def test_nor_is_the_graph_under_a_labelled_one(target):
    wrapper = "it.unimi.dsi.webgraph.labelling.BitStreamArcLabelledImmutableGraph"
    Path("labelled.properties").write_text(f"graphclass={wrapper}\nunderlyinggraph=g\n")
    assert "one of the input files" in refusal("pagerank", "labelled", "-o", target)
    with pytest.raises(refmv.RefmvError, match="one of the input files"):
        refmv.load("labelled").save(target)


@pytest.mark.parametrize("option", [["pagerank", "g", "--labels"], ["multiply", "g"]])
def test_nor_is_a_side_file(option):
    Path("side").write_text("1\n" * 530)
    assert "one of the input files" in refusal(*option, "side", "-o", "side")


@pytest.mark.parametrize("command", READING)
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: os.truncate("g.graph", os.path.getsize("g.graph") // 2), "node"),
        (lambda: os.remove("g.properties"), "g.properties"),
        (lambda: os.remove("g.graph"), "g.graph"),
        (lambda: set_properties(Path("g"), arcs=15_000), "arcs"),
        (lambda: set_properties(Path("g"), nodes=500), "g.graph"),
        (lambda: set_properties(Path("g"), endianness="little"), "g.graph"),
    ],
)
def test_a_bad_graph_gives_a_clean_error_and_leaves_nothing(command, damage, message):
    damage()
    before = files()
    assert message in refusal(*command, "g")
    assert files() == before


@pytest.mark.parametrize(("graph", "message"), [("h", "no such file"), (".", "is a folder")])
def test_no_such_graph(graph, message):
    assert message in refusal("stats", graph)


@pytest.mark.parametrize(
    "arguments",
    [
        "pagerank g --iters 3 --tol 1e-3",
        "pagerank g --source 1 --preference p",
        "pagerank g --damping 1",
        "pagerank g --tol 1e-30",
        "pagerank g --top 3 -o x.npy",
        "pagerank g --threads 0",
        "pagerank g --nodes 9",
        "convert g --method plain --window 3",
        "convert g --strips 0",
        "convert g --memory lots",
        "convert g -o -",
        "bench g --method best",
        "bench g --method file --window 3",
        "multiply -",
        "stats g --plot x.doc",
    ],
)
def test_wrong_usage(arguments):
    refusal(*arguments.split(), status=2)
    assert files() == ["g.graph", "g.properties"]


def test_the_name_decides_the_orientation_unless_an_option_does():
    write_bv("a-t", [[1], []])
    by_name = run("pagerank", "a-t")
    assert by_name.stderr.count("holds a transpose") == 1
    assert scores_in(by_name.stdout) == pytest.approx([0.649123, 0.350877], abs=2e-6)
    overridden = run("pagerank", "a-t", "--no-transposed").stdout
    assert scores_in(overridden) == pytest.approx([0.350877, 0.649123], abs=2e-6)
    run("convert", "a-t", "--no-transposed")
    assert run("pagerank", "a-t.refmv").stdout == overridden


def test_quiet_leaves_only_results_and_errors():
    assert run("pagerank", "g", "--quiet", "--threads", 9999).stderr == ""
    assert refusal("pagerank", "h", "--quiet")


def test_too_many_threads_are_clamped_with_a_note():
    result = run("pagerank", "g", "--threads", 9999)
    assert "of the 9999 threads" in result.stderr and result.stdout == run("pagerank", "g").stdout


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity on this system")
def test_one_allowed_cpu():
    launcher = "taskset", "-c", min(os.sched_getaffinity(0))
    out, err = finish(start("pagerank", "g", "--threads", 2, launcher=launcher))
    assert "using 1 of the 2 threads" in err and out == run("pagerank", "g").stdout


def test_stats_of_a_file_and_of_stores():
    write_bv("b", [[0, 2, 4], [0, 2, 4], [0, 2, 4, 5], [], [1], []])
    run("convert", "b", "--method", "plain")
    run("convert", "g", "--method", "biclique")
    lines = run("stats", "b", "b.refmv", "g.refmv", "--json").stdout.splitlines()
    file, plain, mined = map(json.loads, lines)
    assert [file[key] for key in ("nodes", "arcs", "nonzeros", "ratio")] == [6, 11, 5, 2.2]
    assert (plain["method"], plain["nonzeros"], plain["dangling"]) == ("plain", 11, 2)
    assert mined["bicliques"] > 0 and 0.5 < mined["biclique_share"] < 1
    table = [line.split() for line in run("stats", "b", "g.refmv").stdout.splitlines()]
    assert ["nonzeros,", "m'", "5"] in table and ["terms", f"{mined['nonzeros']:,}"] in table
    assert ["nodes", "6", "530"] in table and any("covered" in row for row in table)


def test_labels_do_not_count_against_csr():
    run("convert", "g", "-o", "a")
    run("convert", "g", "-o", "b", "--labels", f"{SAMPLE}.urls.gz")
    [row] = [line for line in run("stats", "a", "b").stdout.splitlines() if "of CSR" in line]
    bare, labelled = (float(cell[:-1]) for cell in row.split()[2:])
    assert labelled == pytest.approx(bare, abs=1)  # the description grows by a few bytes


def test_tables_fit_80_columns_and_lose_no_cell(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    numbers = [f"{10**9 + k:,}" for k in range(12)]
    print_table(["node", *"abcdefghijkl", "label"], [["n", *numbers, "§" * 200]], ["node", "label"])
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 80
    assert all(number in printed for number in numbers) and printed.count("§") == 200


@pytest.mark.parametrize("rows", [[], [[]], [[], []]])
def test_graphs_without_arcs_pass_through_every_command(rows):
    write_bv("e", rows)
    run("convert", "e")
    for graph in ("e", "e.refmv"):
        assert json.loads(run("stats", graph, "--json").stdout)["nodes"] == len(rows)
        assert scores_in(run("pagerank", graph, "--top", 5).stdout).sum() == pytest.approx(
            min(len(rows), 1)
        )
        assert run("export", graph, "--format", "arcs").stdout == ""
        assert run("export", graph, "--format", "csr").stdout_bytes.startswith(b"PK")


@pytest.fixture
def unsettled(monkeypatch):
    """No figure counts here, so nothing waits for the machine to settle."""
    monkeypatch.setattr("refmv.bench.timing._WARM_UP_SECONDS", 0)
    monkeypatch.setattr("refmv.bench.timing._SPIN_SECONDS", 0)
    monkeypatch.setattr("refmv.bench.timing._PROBE_BYTES", 1 << 20)


def test_bench_sweeps_and_plots(unsettled):
    sweep = "--method file --method window --window 1 --window 99 --strips 1 --strips 2"
    printed = run("bench", "g", "--transposed", *sweep.split(), "--json", "--plot", "b.svg").stdout
    result = json.loads(printed)
    assert [(m["method"], m["window"], m["strips"]) for m in result["methods"]] == [
        *(("file", None, strips) for strips in (1, 2)),
        *(("window", window, strips) for window in (1, 99) for strips in (1, 2)),
        ("plain", None, 1),
    ]
    assert {"CSR", "SciPy"} <= {peer["name"] for peer in result["peers"]}
    assert result["baseline_seconds"] == min(peer["product_seconds"] for peer in result["peers"])
    assert result["speedup"] == result["baseline_seconds"] / result["iteration_seconds"]
    plain = result["methods"][-1]  # 5 bytes an arc, 4 and 20 a node, and a page's head
    assert plain["moved_bytes"] == pytest.approx(5 * 15_519 + 24 * 530, abs=20)
    assert "window 99, 2 strips" in Path("b.svg").read_text()


def test_bench_times_both_directions_blocks_and_bits(unsettled):
    options = "--method", "merge", "--vectors", 8, "--iters", 1, "--plot", "b.svg", "--json"
    result = json.loads(run("bench", "g", *options).stdout)
    merge, plain = result["methods"]
    keys = "product_seconds", "right_product_seconds", "block_seconds"
    assert all(figures[key] > 0 for figures in (merge, plain, result["peers"][0]) for key in keys)
    assert result["listed_reach_seconds"] > 0 and "8 vectors" in Path("b.svg").read_text()


def test_bench_takes_text_and_stores(unsettled):
    run("convert", "g")
    table = run("bench", "-", "g.refmv", "--iters", 1, stdin="0 1\n1 2\n").stdout
    assert "15,519" in table and "t' ms" in table


def test_bench_fails_when_a_contender_is_wrong(monkeypatch):
    monkeypatch.setattr("refmv.api.products.Products.multiply", lambda _, direction, x: x)
    assert "CSR disagrees with window" in refusal("bench", "g")


def test_stats_plot():
    run("stats", "g", "--plot", "s.png")
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
