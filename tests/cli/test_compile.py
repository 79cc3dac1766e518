"""Compiling ahead."""

import subprocess
import sys

from bv_support import SAMPLE
from support import finish, refusal, start

from refmv.api import rehearsal


def test_after_compile_no_job_compiles():
    notes = finish(start("compile"))[1]
    assert "ready in" in notes and "iterations" not in notes
    for command in (
        ["pagerank", "--iters", "10"],
        ["pagerank", "--reader", "builtin", "--method", "biclique", "--top", "3"],
        ["rank", "--by", "harmonic", "--by", "katz"],
        ["describe"],
    ):
        assert "compiling" not in finish(start(command[0], SAMPLE, *command[1:]))[1]


def test_compile_without_a_cache(monkeypatch):
    monkeypatch.setattr(rehearsal, "kept_root", lambda: None)
    assert "NUMBA_CACHE_DIR" in refusal("compile")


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
