"""What holds for every command: its arguments, and where its output goes."""

import gzip
import os
import sys
from pathlib import Path

import pytest
from bv_support import SAMPLE
from support import finish, refusal, run, start

from refmv.runtime.files import atomic_output

GRAPH = SAMPLE, "--reader", "builtin"
linux = pytest.mark.skipif(sys.platform != "linux", reason="names files through /proc")


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log").write_bytes(b"earlier\n")
    with open("log", "ab") as file:
        yield file


def appended():
    earlier, _, rest = Path("log").read_bytes().partition(b"\n")
    assert earlier == b"earlier"
    return rest


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_redirected_stream_is_appended_to(log, stream):
    finish(start("pagerank", *GRAPH, "--quiet", "-o", f"/dev/{stream}", **{stream: log}))
    assert appended() == run("pagerank", *GRAPH).stdout_bytes


def test_a_store_on_standard_output_is_not_followed_by_its_name(log):
    finish(start("convert", *GRAPH, "-o", "/dev/stdout", stdout=log))
    run("convert", *GRAPH, "-o", "g.refmv")
    assert appended() == Path("g.refmv").read_bytes()


@linux
@pytest.mark.parametrize(
    "folder", ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd", "/proc/{}/fd", "linked"]
)
def test_every_name_of_a_descriptor(log, folder):
    Path("linked").symlink_to("/dev/fd")
    with atomic_output(Path(folder.format(os.getpid()), str(log.fileno()))) as file:
        file.write(b"new")
    assert appended() == b"new"


@linux
def test_a_descriptor_of_another_process(log):
    finish(start("pagerank", *GRAPH, "-o", f"/proc/{os.getpid()}/fd/{log.fileno()}"))
    assert appended().count(b"\n") == 530


@pytest.mark.parametrize(
    ("command", "name", "check"),
    [
        (["pagerank", "-o"], "a.gz", lambda data: gzip.decompress(data).count(b"\n") == 530),
        (["stats", "--plot"], "a.png", lambda data: data.startswith(b"\x89PNG")),
        (["stats", "--plot"], "a.pdf", lambda data: data[int(data.split()[-2]) :][:4] == b"xref"),
    ],
)
def test_links_to_a_descriptor(log, command, name, check):
    Path("between").symlink_to(f"/dev/fd/{log.fileno()}")
    Path(name).symlink_to("between")
    run(*command, name, *GRAPH)
    assert check(appended())


def test_a_descriptor_that_is_not_open_for_writing():
    with open("log") as file:
        for number in (file.fileno(), 987):
            assert "not open for writing" in refusal("pagerank", *GRAPH, "-o", f"/dev/fd/{number}")
    finish(start("pagerank", *GRAPH, "-o", "/dev/fd/3"), status=1)
    assert appended() == b""


@pytest.mark.parametrize("output", ["loop", "loop/inside"])
@pytest.mark.parametrize("command", ["pagerank", "convert"])
def test_an_output_that_links_to_itself(command, output):
    Path("loop").symlink_to("loop")
    assert "loop of symbolic links" in refusal(command, *GRAPH, "-o", output)


def test_an_option_given_twice():
    twice = run("pagerank", *GRAPH, "--damping", "0.5", "--damping=0.85")
    assert "refmv: warning: --damping takes one value" in twice.stderr
    assert twice.stdout == run("pagerank", *GRAPH).stdout
    assert "warning: --output" in run("convert", *GRAPH, "-o", "a", "--output", "b").stderr
    assert "warning" not in run("pagerank", *GRAPH, "--source", 1, "--source", 2).stderr
    assert run("pagerank", *GRAPH, "--top", 1, "--top", 2, "--quiet").stderr == ""


@pytest.mark.parametrize("arguments", [["--help"], ["pagerank", "--help"], ["--version"]])
def test_help_that_nobody_reads(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    assert finish(start(*arguments, stdout=writer)) == ("", "")
    os.close(writer)


def test_names_and_paths_under_the_c_locale():
    Path("thé.txt").write_bytes("café bar\nbar bar\n".encode())
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    finish(start("pagerank", "thé.txt", "--source", "café", "-o", "é.tsv", env=locale))
    assert Path("é.tsv").read_bytes() == run("pagerank", "thé.txt", "--source", "café").stdout_bytes
