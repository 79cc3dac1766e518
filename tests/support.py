"""Small graphs, plain arithmetic to compare with, and ways to run the command."""

import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.sparse
from bv_support import random_rows
from typer.testing import CliRunner

from refmv import Graph
from refmv.cli.main import application
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import Method
from refmv.runtime.workspace import Workspace
from refmv.store.choice import Plan
from refmv.store.conversion import write_store
from refmv.store.links import Links
from refmv.store.store import checked, read_store

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
WORKSPACE = Workspace(1 << 28, 2)
METHODS = ["file", "window", "biclique", "plain"]


def matrix_of(rows):
    indptr = np.cumsum([0, *map(len, rows)])
    indices = np.array([column for row in rows for column in row], np.int64)
    return scipy.sparse.csr_array((np.ones(len(indices)), indices, indptr), (len(rows),) * 2)


def shaped_rows(rng, shape, nodes):
    everyone = list(range(nodes))
    match shape:
        case "web":
            return random_rows(rng, nodes)
        case "random":
            return [sorted(rng.sample(everyone, rng.randint(0, nodes) // 3)) for _ in everyone]
        case "cliques":
            size, loops = rng.randint(2, 12), rng.random() < 0.5
            return [
                [v for v in everyone[u - u % size :][:size] if v != u or (loops and u % 3)]
                for u in everyone
            ]
        case "star":
            hub = rng.randrange(nodes)
            return [everyone if u == hub else [hub] for u in everyone]
        case "empty":
            return [[rng.randrange(nodes)] if rng.random() < 0.05 else [] for _ in everyone]


def store_bytes(source, method, **packing):
    """`packing` shrinks tiles and pages, so that a small graph meets every boundary."""
    file = io.BytesIO()
    write_store(Plan(source, method), file, WORKSPACE, **packing)
    return file.getvalue()


def graph_of(data, workspace=WORKSPACE):
    store = checked(read_store("test.refmv", np.frombuffer(data, np.uint8)), 1)
    return Graph(Links(store, workspace), [])


def packed(matrix, method, **packing):
    method = Method(method, 4095 if method == "window" else 0)
    return graph_of(store_bytes(scipy_source(matrix), method, **packing))


def power_iteration(
    matrix, iters, damping=0.85, preference=None, dangling="preference", kind=float
):
    nodes = matrix.shape[0]
    start = np.ones(nodes, kind) if preference is None else np.array(preference, kind)
    start /= start.sum()
    in_links = matrix.T.tocsr().astype(kind)
    degrees = np.ones(nodes, kind) @ in_links
    target = {"preference": start, "uniform": kind(1) / nodes, "drop": 0}[dangling]
    scores, damping = start, kind(damping)
    for _ in range(iters):
        followed = in_links @ (scores / np.where(degrees > 0, degrees, 1))
        scores = damping * (followed + scores[degrees == 0].sum() * target) + (1 - damping) * start
    return scores


def run(*arguments, stdin=None, status=0):
    """The command, in this process."""
    words = [*map(str, arguments)]
    result = CliRunner().invoke(application(words), words, stdin, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def refusal(*arguments, status=1, stdin=None):
    """The one line of a clean error."""
    result = run(*arguments, stdin=stdin, status=status)
    [error] = [line for line in result.stderr.splitlines() if line.startswith("refmv: error: ")]
    assert result.stdout_bytes == b""
    return error


def follow(text):
    """Run a page's blocks in order. Gives what each shell block prints, and Python's names.

    Each `refmv` runs in this process, which is much quicker, and none may warn.
    """
    printed, names = [], {}
    for language, block in re.findall(r"(?s)```(sh|python)\n(.*?)```", text):
        if language == "python":
            exec(block, names)
            continue
        printed.append("")
        for part in re.split(r"(?m)^((?:.* \| )?refmv .*)\n", block.replace("\\\n", "")):
            data = b""
            for stage in part.split(" | ") if re.search(r"(^|\| )refmv ", part) else [part]:
                if not stage.startswith("refmv "):
                    data = subprocess.check_output(["bash", "-e", "-c", stage], input=data)
                    continue
                command, _, file = stage.partition(" > ")
                result = run(*shlex.split(command, comments=True)[1:], stdin=data)
                assert "warning" not in result.stderr, result.stderr
                data = b"" if file else result.stdout_bytes
                if file:
                    Path(file).write_bytes(result.stdout_bytes)
            printed[-1] += data.decode()
    return printed, names


def scores_in(text):
    return np.array([float(line.split("\t")[1]) for line in text.splitlines()])


def start(*arguments, launcher=(), env=None, **options):
    """The command, as a process."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | options
    command = [*map(str, [*launcher, BIN / "refmv", *arguments])]
    return subprocess.Popen(command, env=os.environ | (env or {}), **pipes)


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert b"Traceback" not in (err or b"")
    return (out or b"").decode(), (err or b"").decode()
