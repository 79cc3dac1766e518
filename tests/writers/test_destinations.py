"""An output destroys nothing, discloses nothing, and is whole or absent."""

import os
import random
import resource
import signal
import stat
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from bv_support import SAMPLE, random_rows
from bv_writer import write_bv
from support import finish, refusal, run, start
from tile_graph import tile
from xopen import xopen

import refmv
from refmv.cli.destination import Destination
from refmv.runtime.workspace import Workspace

WRITERS = [
    "pagerank",
    "pagerank --each --source 0",
    "rank",
    "links 0",
    "multiply x.txt",
    "components",
    "distances --source 0",
    "export --format arcs",
    "export --format vertices",
]


def command(words, graph, output):
    name, *options = words.split()
    return name, graph, *options, "-o", output


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts").mkdir()
    for name in ("g.tsv", "parts/part-0.tsv"):
        Path(name).write_text("0\t1\n1\t2\n")
    Path("x.txt").write_text("1 2 3\n")
    before = os.umask(0o022)
    yield
    os.umask(before)


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.mark.parametrize("words", WRITERS)
def test_a_store_is_not_replaced_by_anything_else(words):
    run("convert", "g.tsv", "-o", "keep")
    store = Path("keep").read_bytes()
    assert "is a store" in refusal(*command(words, "g.tsv", "keep"))
    assert Path("keep").read_bytes() == store


@pytest.mark.parametrize("words", [*WRITERS, "convert", "export --format bv"])
def test_an_output_does_not_join_the_parts_that_are_read(words):
    Path("link").symlink_to("parts")
    for output in ("parts/out", "link/out"):
        assert "part of the input" in refusal(*command(words, "parts", output))
    assert os.listdir("parts") == ["part-0.tsv"]


@pytest.mark.parametrize("words", [*WRITERS, "convert", "export --format bv"])
@pytest.mark.parametrize("name", ["out.xlsx", "out.NPZ.gz", "out.zip"])
def test_a_name_of_another_format_is_refused(words, name):
    assert "cannot be a ." in refusal(*command(words, "g.tsv", name), status=2)
    assert not [*Path().glob("out*")]


def test_names_that_some_commands_can_write_and_others_cannot():
    for words, name in [
        ("rank", "k.npy"),
        ("pagerank", "k.refmv"),
        ("links 0", "k.csv"),
        ("convert", "k.graph"),
        ("convert", "k.refmv.gz"),
        ("export --format mtx", "k.npz"),
    ]:
        assert "cannot be a ." in refusal(*command(words, "g.tsv", name), status=2)
    run("rank", "g.tsv", "--format", "tsv", "-o", "k.npy")
    run("pagerank", "g.tsv", "-o", "scores.2026")
    run("convert", "g.tsv", "-o", "k.store")
    run("convert", "g.tsv", "-o", "k.store", "--force")


def test_python_refuses_the_same():
    g = refmv.load("parts")
    g.save("keep")
    for write, message in [
        (lambda: g.save("k.graph"), "cannot be a .graph"),
        (lambda: g.save("parts/k.refmv"), "part of the input"),
        (lambda: g.export("keep", "arcs"), "is a store"),
        (lambda: g.export("k.mtx", "csr"), "cannot be a .mtx"),
        (lambda: g.export("k", "xml"), "format= must be one of"),
    ]:
        with pytest.raises(refmv.RefmvError, match=message):
            write()


@pytest.mark.parametrize("words", [*WRITERS, "convert", "export --format bv"])
@pytest.mark.parametrize("private", ["g.tsv", "labels"])
def test_an_output_is_no_more_readable_than_any_input(words, private):
    Path("labels").write_text("a\nb\nc\n")
    os.chmod(private, 0o600)
    run(*command(words, "g.tsv", "out"), "--labels", "labels")
    assert {mode(path) for path in Path().glob("out*")} == {0o600}


@pytest.mark.parametrize(
    ("given", "old", "expected"),
    [(0o444, None, 0o644), (0o640, None, 0o640), (0o600, 0o664, 0o600), (0o644, 0o600, 0o600)],
)
def test_modes(given, old, expected):
    os.chmod("g.tsv", given)
    if old:
        Path("out").touch()
        os.chmod("out", old)
    run("pagerank", "g.tsv", "-o", "out")
    assert mode("out") == expected


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")
def test_an_input_of_another_group_is_not_opened_to_ours():
    os.chmod("g.tsv", 0o640)
    os.chown("g.tsv", -1, os.getegid() + 1)
    run("pagerank", "g.tsv", "-o", "out")
    assert mode("out") == 0o600


def test_python_keeps_a_private_graph_private():
    os.chmod("g.tsv", 0o600)
    refmv.load("g.tsv").save("out1")
    g = refmv.load("out1")
    g.save("out2")
    g.T.save("out3")
    g.subgraph([0, 1]).export("out4", "arcs")
    assert [mode(path) for path in Path().glob("out*")] == [0o600] * 4


@pytest.mark.parametrize("kind", ["gz", "bz2", "xz", "zst"])
def test_a_name_asks_for_its_compression(kind):
    run("pagerank", "g.tsv", "-o", f"out.csv.{kind}")
    run("export", "g.tsv", "--format", "csr", "-o", f"out.npz.{kind}")
    with xopen(f"out.csv.{kind}", threads=0) as file:
        assert file.read() == run("pagerank", "g.tsv", "--format", "csv").stdout
    with xopen(f"out.npz.{kind}", "rb", threads=0) as file:
        Path("out.npz").write_bytes(file.read())
    assert scipy.sparse.load_npz("out.npz").nnz == 2


def test_spilling_goes_to_a_disk_unless_told_otherwise(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", None)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    assert Workspace(1, 1).folder == tmp_path
    monkeypatch.delenv("TMPDIR")
    monkeypatch.setattr("refmv.runtime.workspace._ON_DISK", "parts")
    assert Workspace(1, 1).folder == Path("parts") and Workspace(1, 1, tmp_path).folder == tmp_path


@pytest.mark.parametrize("code", ["\u202e", "\u2066", "\u200f", "\x1b", "\x9b"])
def test_no_note_or_error_carries_a_code_to_the_terminal(code, caplog):
    name, escape = f"a{code}b", code.encode("unicode_escape").decode()
    write_bv(f"{name}-t", random_rows(random.Random(0), 5))
    with pytest.raises(refmv.RefmvError) as raised:
        refmv.load(name)
    said = [str(raised.value), refusal("pagerank", name)]
    said += [refusal("pagerank", "g.tsv", "--source", name)]
    said += [run("export", f"{name}-t", "--format", "arcs", "--verbose").stderr, caplog.text]
    assert all(code not in text and f"a{escape}b" in text for text in said)


@pytest.mark.parametrize(("is_terminal", "shown"), [(True, "é\\u202e"), (False, "é\u202e")])
def test_only_a_terminal_gets_results_with_their_direction_codes_escaped(
    capsys, is_terminal, shown
):
    destination = Destination(None)
    destination.is_terminal = is_terminal
    with destination.open() as file:
        file.writelines([np.frombuffer("é\u202e".encode(), np.uint8).data])
    assert capsys.readouterr().out == shown


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    base = tmp_path_factory.mktemp("large") / "g"
    tile(SAMPLE, 300, base)
    run("convert", base, "--reader", "builtin", "-o", f"{base}.refmv")
    return f"{base}.refmv"


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


def limit_files():
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


# Python ignores the signal that a write past the limit sends. Otherwise it kills at that byte.
KILLED_AT_THE_LIMIT = (
    "import runpy, signal, sys; signal.signal(signal.SIGXFSZ, signal.SIG_DFL); "
    "sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
)


@pytest.mark.parametrize(
    "words",
    ["export --format bv -o", "export --format vertices -o", "components -o", "describe --law"],
)
def test_a_full_disk_or_a_kill_leaves_the_earlier_files(large, words):
    name, *options = words.split()
    run(name, large, *options, "first")  # so that no kernel is left to compile under the limit
    Path("out").mkdir()
    run(name, "g.tsv", *options, "out/g")
    arguments, old = (name, large, *options, "out/g", "--quiet"), contents()
    error = finish(start(*arguments, preexec_fn=limit_files), status=1)[1]
    assert "cannot write out/g" in error and error.count("\n") == 1 and contents() == old
    launcher = sys.executable, "-c", KILLED_AT_THE_LIMIT
    finish(start(*arguments, launcher=launcher, preexec_fn=limit_files), status=-signal.SIGXFSZ)
    assert {file: data for file, data in contents().items() if "partial" not in file} == old
    assert contents() == old or sys.platform != "linux"
