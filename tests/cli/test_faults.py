"""Whatever befalls a run, the old output stays whole or the new one is complete."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from bv_support import SAMPLE
from java_support import require_java
from support import ROOT, finish, refusal, run, start
from tile_graph import tile

import refmv
from refmv.runtime import files

KILLS = int(os.environ.get("REFMV_KILLS", 6))
QUICK = "--reader", "builtin", "--force", "-o", "out/g.refmv"


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A graph that takes a moment to convert, and the bytes of its store."""
    base = tmp_path_factory.mktemp("large") / "g"
    tile(SAMPLE, 600, base)
    run("convert", base, "-o", f"{base}.refmv")
    return base, Path(f"{base}.refmv").read_bytes()


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("out").mkdir()
    Path("out/g.refmv").write_bytes(b"old")
    return Path("out/g.refmv")


def wait_until_written(process, size):
    """Faults are placed by progress, not by the clock."""
    while process.poll() is None:
        with suppress(OSError):
            for file in Path(f"/proc/{process.pid}/fd").iterdir():
                if "/out/" in os.readlink(file) and file.stat().st_size >= size:
                    return
        time.sleep(0.001)


linux = pytest.mark.skipif(sys.platform != "linux", reason="watches the process through /proc")


@linux
def test_killed_at_random_points(large, old):
    base, whole = large
    rng, outcomes = random.Random(0), []
    for size in [0, len(whole), *(rng.randrange(len(whole)) for _ in range(KILLS - 2))]:
        old.write_bytes(b"old")
        process = start("convert", base, *QUICK, "--memory", "1M", "--temp-dir", ".")
        wait_until_written(process, size)
        process.kill()
        process.communicate()
        outcomes.append(old.read_bytes())
        assert outcomes[-1] in (b"old", whole) and os.listdir() == ["out"]
        assert all(file == old or file.read_bytes() == whole for file in Path("out").iterdir())
    assert b"old" in outcomes


@linux
@pytest.mark.parametrize("command", ["rank --format commoncrawl", "pagerank --format parquet"])
def test_killed_while_writing_scores(large, old, command):
    arguments = *command.split(), f"{large[0]}.refmv", "--memory", "1M", "--temp-dir", "."
    process = start(*arguments, "-o", old)
    wait_until_written(process, 1)
    process.kill()
    process.communicate()
    assert os.listdir() == ["out"] and os.listdir("out") == ["g.refmv"]
    assert old.read_bytes() == b"old" or old.read_bytes() == run(*arguments).stdout_bytes


@linux
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_while_the_jvm_is_loaded(large, old, number, status):
    require_java()
    process = start("convert", large[0], *QUICK[2:], "--method", "window")
    wait_until_written(process, 10_000)
    process.send_signal(number)
    assert finish(process, status) == ("", "")
    assert old.read_bytes() == b"old" and os.listdir("out") == ["g.refmv"]


@pytest.mark.parametrize("while_compiling", [False, True])
def test_ctrl_c_in_an_endless_run(large, tmp_path, while_compiling):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} if while_compiling else {}
    process = start("pagerank", f"{large[0]}.refmv", "--iters", 10**9, "--threads", 999, env=cache)
    assert b"threads" in process.stderr.readline()
    if while_compiling:
        assert b"compiling" in process.stderr.readline()
    time.sleep(1)
    process.send_signal(signal.SIGINT)
    assert finish(process, 130)[0] == ""


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["convert", *QUICK], "cannot write out/g.refmv"),
        (["convert", *QUICK, "--memory", "1M"], "--temp-dir"),
        (["pagerank", "--format", "tsv", *QUICK[:2], *QUICK[3:]], "cannot write out/g.refmv"),
        (["rank", "--format", "tsv", *QUICK[:2], *QUICK[3:]], "cannot write out/g.refmv"),
        (["rank", "--format", "parquet", *QUICK[:2], *QUICK[3:]], "cannot write out/g.refmv"),
        (["export", "--format", "mtx", *QUICK[:2], "-o", "out/g.mtx"], "cannot write out/g.mtx"),
    ],
)
def test_a_disk_that_fills(large, old, command, message):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    assert message in finish(start(*command, large[0], preexec_fn=limit), status=1)[1]
    assert old.read_bytes() == b"old" and os.listdir("out") == ["g.refmv"]


@linux
@pytest.mark.parametrize("command", ["pagerank", "rank", "stats"])
def test_a_full_standard_output(command):
    with open("/dev/full", "w") as full:
        _, error = finish(start(command, SAMPLE, "--quiet", stdout=full), status=1)
    assert error.count("\n") == 1 and "No space left" in error


@pytest.mark.parametrize(
    "command",
    [["pagerank"], ["rank", "--format", "parquet"], ["stats"], ["export", "--format", "csr"]],
)
def test_a_closed_pipe_ends_silently(command):
    reader, writer = os.pipe()
    os.close(reader)
    assert finish(start(*command, SAMPLE, "--quiet", stdout=writer)) == ("", "")
    os.close(writer)


def test_notes_do_not_stray_into_the_results_when_standard_error_is_closed():
    out, _ = finish(start("pagerank", SAMPLE, "--top", 1, preexec_fn=lambda: os.close(2)))
    assert out.startswith("472\t") and out.count("\n") == 1


def without_privileges():
    """Root may write anywhere, so it gives that up."""
    return ["setpriv", "--bounding-set", "-all", "--inh-caps", "-all"] if os.geteuid() == 0 else []


@pytest.mark.parametrize("target", ["out", "out/g.refmv"])
def test_a_read_only_target(old, target):
    os.chmod(target, 0o555)
    process = start("convert", SAMPLE, *QUICK, launcher=without_privileges())
    assert "read-only" in finish(process, status=1)[1] and old.read_bytes() == b"old"


def test_an_output_in_no_folder():
    assert "does not exist" in refusal("convert", SAMPLE, "-o", "nowhere/g.refmv")
    assert "is a folder" in refusal("convert", SAMPLE, "-o", "out")


def test_two_conversions_to_one_path(large, old):
    both = [start("convert", large[0], *QUICK, "--method", m) for m in ("window", "plain")]
    for process in both:
        finish(process)
    assert refmv.load(old).nnz == 600 * 15_519 and os.listdir("out") == ["g.refmv"]


@pytest.mark.parametrize("nameless", [True, False])
def test_without_force_the_later_of_two_writers_loses(monkeypatch, nameless):
    if not nameless:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    path = Path("out/new")
    with (
        pytest.raises(refmv.RefmvError, match="already exists"),
        files.atomic_output(path, replace=False) as slow,
        files.atomic_output(path, replace=False) as quick,
    ):
        slow.write(b"slow")
        quick.write(b"quick")
    assert path.read_bytes() == b"quick" and sorted(os.listdir("out")) == ["g.refmv", "new"]


def test_first_runs_at_once_leave_a_sound_compile_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_OPT": "0"}
    run("convert", SAMPLE, "-o", "s.refmv")
    expected = run("stats", "s.refmv").stdout
    first = [finish(p) for p in [start("stats", "s.refmv", env=cache) for _ in range(3)]]
    assert [out for out, _ in first] == [expected] * 3
    assert any("compiling" in notes for _, notes in first)
    assert finish(start("stats", "s.refmv", env=cache)) == (expected, "")
    for entry in (tmp_path / "cache").rglob("*.nb?"):
        entry.write_bytes(entry.read_bytes()[:40])
    assert finish(start("stats", "s.refmv", env=cache))[0] == expected


def test_a_read_only_install_and_home(tmp_path):
    site, skip = tmp_path / "site", shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "refmv", site / "refmv", ignore=skip)
    run("convert", SAMPLE, "-o", "s.refmv")
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    places = dict.fromkeys(["PYTHONPATH", "HOME", "XDG_CACHE_HOME"], str(site))
    places |= {"NUMBA_CACHE_DIR": "", "NUMBA_OPT": "0"}
    out, notes = finish(start("stats", "s.refmv", env=places, launcher=without_privileges()))
    subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert "15,519" in out and "set NUMBA_CACHE_DIR" in notes and not [*site.rglob("*.nbc")]
    finish(start("stats", "s.refmv", env=places))  # as when an image is built
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    later = finish(start("stats", "s.refmv", env=places, launcher=without_privileges()))
    subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert later == (out, "")
