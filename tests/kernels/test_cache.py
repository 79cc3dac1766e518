"""A cached kernel runs only if it was compiled from today's source, with today's settings."""

import os
import subprocess
import sys

import pytest

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "unrelated": "OTHER = 1\n",
    "callee": """
from refmv.kernels.jit import inline
from toy import constants

@inline
def step(x):
    return x + constants.STEP
""",
    "caller": """
from refmv.kernels.jit import jit
from toy.callee import (
    step,
)

@jit
def kernel(values, at):
    return step(values[at])
""",
}
RUN = """
import numpy, toy.unrelated
from numba.core.event import install_recorder
from toy.caller import kernel
with install_recorder("numba:compile") as compilations:
    try:
        result = kernel(numpy.arange(9)[:3], {at})
    except IndexError:
        result = "refused"
print(result, "compiled" if compilations.buffer else "loaded")
"""


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    return tmp_path / "toy"


def run(toy, at=0, **variables):
    ordinary = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    ordinary["NUMBA_CACHE_DIR"] = str(toy.parent / "cache")
    command = [sys.executable, "-B", "-c", RUN.format(at=at)]
    options = {"cwd": toy.parent, "env": ordinary | variables, "stderr": subprocess.PIPE}
    return subprocess.check_output(command, text=True, **options)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_in_an_imported_file_is_never_run_stale(toy):
    assert run(toy) == "1 compiled\n"
    edit(toy / "unrelated.py", "1", "2")
    assert run(toy) == "1 loaded\n"
    edit(toy / "constants.py", "1", "2")
    assert run(toy) == "2 compiled\n"
    edit(toy / "callee.py", "x +", "x -")
    assert run(toy) == "-2 compiled\n"


def test_builds_with_other_settings_are_kept_apart(toy):
    assert run(toy, at=5) == "6 compiled\n"
    assert run(toy, at=5, NUMBA_BOUNDSCHECK="1") == "refused compiled\n"
    assert run(toy, at=5, NUMBA_OPT="0") == "6 compiled\n"
    assert run(toy, at=5, NUMBA_OPT="0") == "6 loaded\n"
    assert run(toy, at=5) == "6 loaded\n"


def test_kernels_refuse_to_run_uncompiled(toy):
    with pytest.raises(subprocess.CalledProcessError) as caught:
        run(toy, NUMBA_DISABLE_JIT="1")
    assert "RefmvError" in caught.value.stderr and "unset NUMBA_DISABLE_JIT" in caught.value.stderr
