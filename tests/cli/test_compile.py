"""Compiling ahead. `python data-scripts/record_kernels.py` renews the record of kernels."""

import json
import os
import pty
import subprocess
import sys
from contextlib import closing, suppress

import pytest
from bv_support import SAMPLE
from support import ROOT, finish, refusal, start

from refmv.kernels.compiler import folders, schedule
from refmv.kernels.compiler.kernel import ensure_cached


def builds_in(module):
    return [build for build in schedule.recorded_builds() if build.startswith(f"refmv.{module}:")]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "refmv"


def test_after_compile_no_job_compiles(tmp_path):
    assert "ready in" in finish(start("compile"))[1]
    for command in (["pagerank", "--method", "biclique"], ["stats", "--reader", "builtin"]):
        assert "compiling" not in finish(start(*command, SAMPLE))[1]
    script = [sys.executable, ROOT / "data-scripts" / "record_kernels.py", tmp_path / "jobs.json"]
    done = subprocess.run(script, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr  # every kernel is reached
    asked = json.loads((tmp_path / "jobs.json").read_text())["builds"].values()
    assert sorted(asked) == sorted(schedule.recorded_builds()), __doc__


def test_compile_without_a_cache(monkeypatch):
    monkeypatch.setattr(folders, "searched", lambda: iter([]))
    assert "NUMBA_CACHE_DIR" in refusal("compile")


def given_to_a_worker(parallel, build):
    parallel.start()
    with parallel._changed:
        while build not in parallel._given:
            parallel._changed.wait(0.01)


def test_a_worker_compiles_the_likeliest_job_from_its_end(cache):
    first, last, other = builds_in("bvreader.differences")[:3]
    with closing(schedule.Parallel(lambda: [[other], [first, last]], lambda: 1)) as parallel:
        parallel.asked.append(first)
        given_to_a_worker(parallel, last)
        with parallel.compiling(last):
            [entry] = cache.iterdir()
    assert ensure_cached(last) and [*cache.iterdir()] == [entry]
    assert all(worker.poll() is not None for worker in parallel._workers)


def test_nobody_waits_for_a_worker_that_dies(cache):
    build = builds_in("bvreader.builtin")[0]
    with closing(schedule.Parallel(lambda: [[build]], lambda: 1)) as parallel:
        given_to_a_worker(parallel, build)
        parallel._workers[0].kill()
        with parallel.compiling(build):
            assert not [*cache.glob("*.nbc")]


def test_workers_that_cannot_start(cache, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(cache / "absent"))
    with (
        closing(schedule.Parallel(lambda: [["a", "b"]], lambda: 1)) as parallel,
        parallel.compiling("a"),
    ):
        assert parallel._workers == []


def test_a_terminal_shows_progress(cache):
    screen, terminal = pty.openpty()
    process = start(
        "export",
        SAMPLE,
        "--format",
        "csr",
        "-o",
        os.devnull,
        stderr=terminal,
        env={"TERM": "xterm"},
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while piece := os.read(screen, 1 << 16):
            shown += piece
    os.close(screen)
    finish(process)
    assert b"Compiling kernels" in shown


def test_ctrl_c_while_llvm_calls_back_into_python():
    code = """
import ctypes, signal, time
from refmv.cli.interrupts import end_promptly_on_signals
with end_promptly_on_signals():
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    time.sleep(60)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")
