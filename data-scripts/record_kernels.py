"""Runs each kind of job on small graphs, and records the kernels that it asks for in jobs.json.

`refmv compile` compiles what is recorded, and a first run guesses from it what comes next. Run this
after adding a kernel or changing the types of its arguments. It names those that no job reaches.

    python data-scripts/record_kernels.py [OTHER_OUTPUT]
"""

import contextlib
import json
import os
import pkgutil
import shlex
import subprocess
import sys
import tempfile
from importlib import import_module
from itertools import product
from pathlib import Path

import numpy as np
from tile_graph import tile
from typer.testing import CliRunner

import refmv
from refmv.cli.main import app
from refmv.kernels.compiler import schedule
from refmv.kernels.compiler.kernel import Kernel
from refmv.operators.lanes import MOST_LANES
from refmv.representations.methods import METHODS
from refmv.representations.pages.encoders.references import FEWEST_NODES_FOR_PARTS
from refmv.writers.formats import EXPORTS

SAMPLE = Path(refmv.__file__).parent / "sample" / "python-docs"
ONLY_FOR_TESTS = {"refmv.kernels.bench.verifier:paper_left_product"}
EVERY_MEASURE = " ".join(
    f"--by {name}" for name in ("katz", "eigenvector", "hub", "harmonic", "indegree", "outdegree")
)

# For each command, the likeliest job comes first. Only these guide a first run.
TYPICAL = [
    *(
        f"pagerank {graph} --top 9"
        for graph in ("web", "web-t", "ids.txt", "names.csv", "web.refmv")
    ),
    *(f"convert {graph} --force -o o.refmv" for graph in ("web", "web-t", "ids.txt", "names.csv")),
    *(f"stats {graph}" for graph in ("web", "web.refmv")),
    *(f"export {graph} --format arcs -o o.tsv" for graph in ("web", "web.refmv")),
    "multiply g.refmv x.npy -o y.npy",
    "rank web --top 9",
    "rank web --by harmonic --by pagerank --samples 64 --top 9",
    "bench g",
]
OTHERS = [
    "pagerank g --reader builtin --labels labels.txt -o o.csv",
    "pagerank g --source 3 --dangling uniform --iters 3 --format jsonl",
    "pagerank names.csv --source a1 --top 3",
    "pagerank g --preference x.txt",
    "convert g --labels labels.txt -o named.refmv",
    "links named.refmv http://h0.org/3",
    "pagerank named.refmv --group host --weighted",
    "pagerank web --memory 1M --top 1",
    "pagerank ids.txt --undirected --memory 1M",
    "pagerank far.txt",
    "pagerank high.txt",
    "rank g --format commoncrawl --labels labels.txt",
    *(f"rank {graph} {EVERY_MEASURE}" for graph in ("g", "weights.txt --weighted")),
    "pagerank quoted.csv",
    "pagerank g.graph-txt",
    "pagerank g --strips 3",
    "convert web --method bins -o bins.refmv",
    "convert web --method file -o file.refmv",
    "convert weights.txt --weighted",
    "pagerank weights.txt --weighted --memory 1M",
    "export weights.txt --weighted --format mtx",
    "bench g --transposed --vectors 8",
    "multiply g x.txt",
    "multiply g x.txt --left",
    *(f"export g --format {name} -o o.out" for name in EXPORTS),
    *(f"pagerank g --method {method}" for method in METHODS),
    *(f"export g --method {method} --format arcs" for method in METHODS),
]

ON_TWO_RANKS = [
    f"pagerank {name}.refmv --mpi --top 1" for name in ("web", "bins", "file", "weights")
]


def python_calls():
    web = refmv.load("web.refmv")
    np.concatenate([[1e-30], np.ones(web.shape[0] - 1)]) @ web  # one tile needs a second pass
    np.concatenate([[1e-30], np.ones(web.shape[0] - 1)]) @ refmv.load("bins.refmv")
    weighted = refmv.load("weights.txt", weighted=True)
    graphs = [refmv.load("g", method=method) for method in METHODS]
    graphs += [refmv.load("g", order="bfs"), refmv.load("g", both=True), weighted]
    refmv.from_edges([1, 5], [5, 9], [0.5, 2]).successors(1)
    refmv.from_edges(["a", "b"], ["b", "c"]).predecessors("b")
    refmv.eigenvector(refmv.from_edges([0, *range(3000)], [1500, *range(1, 3000), 0]))  # by sweeps
    refmv.pagerank(refmv.load("ids.txt", method="window"), iters=300)  # by slices
    list(refmv.pagerank_each(web, range(17)))
    refmv.load("ids.txt", method="window", nodes=FEWEST_NODES_FOR_PARTS)
    for result in (np.float64, np.float32):  # with the most lanes
        x = np.ones((web.shape[0], MOST_LANES), np.float32)
        web.rmatvec(x, out=np.empty(x.shape, result))
    for options in ({}, {"order": "bfs"}):
        graphs.append(refmv.from_scipy(weighted.to_scipy(), weighted=True, **options))
    for g in (view for graph in graphs for view in (graph, graph.T)):
        nodes = g.shape[0]
        g.to_scipy()
        for words in (1, 4, 8, 16):
            g.reach(np.ones((nodes, words), np.uint64))
        refmv.harmonic(g, samples=64)
        refmv.katz(g)
        for shape in ((nodes,), (nodes, 9)):
            x = np.random.default_rng(0).random(shape) ** 40
            refmv.pagerank(g, preference=x, tol=1e-9)
            for given, result in product((np.float64, np.float32), repeat=2):
                g.matvec(x.astype(given), out=np.empty(shape, result))


def write_inputs():
    tile(SAMPLE, 1, Path("g"))
    for name in ("web", "web-t"):  # large enough for several tiles and for reading ahead
        tile(SAMPLE, 150, Path(name))
    arcs = [(u, (u * k + 1) % 500) for u in range(500) for k in range(1, u % 9)]
    Path("weights.txt").write_text("".join(f"{u} {v} {1.5 + u % 5}\n" for u, v in arcs))
    Path("far.txt").write_text("".join(f"{u << 40} {v << 40}\n" for u, v in arcs))
    Path("high.txt").write_text("".join(f"{u + 2**40} {v + 2**40}\n" for u, v in arcs))
    Path("quoted.csv").write_text('source,target,anchor\n"a",b,"two\nlines"\nb,"a ""1""",c\n')
    Path("g.graph-txt").write_text("3\n1 2\n\n0\n")
    many = [
        (u, (u * k + 1) % 20_000) for u in range(20_000) for k in (1, 3)
    ]  # for `auto` to survey
    Path("ids.txt").write_text("".join(f"{7 * u}\t{7 * v}\n" for u, v in many))
    Path("names.csv").write_text("source,target\n" + "".join(f"a{u},a{v}\n" for u, v in many))
    Path("labels.txt").write_text("".join(f"http://h{u // 9}.org/{u}\n" for u in range(530)))
    x = np.arange(530.0)
    np.save("x.npy", x)
    np.savetxt("x.txt", x)
    for name in ("g", "web"):
        command(f"convert {name}")


def command(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, f"refmv {line}: {result.stderr}"


def all_kernels():
    for package in ("refmv.kernels", "refmv.bvreader"):
        for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            import_module(found.name)
    ours = [module for name, module in sys.modules.items() if name.startswith("refmv.")]
    return {value for module in ours for value in vars(module).values() if type(value) is Kernel}


def builds_of(job, *arguments):
    for kernel in all_kernels():  # so that it reports its next call
        kernel._clear()
        kernel.accepted.clear()
    start = len(schedule.current.asked)
    job(*arguments)
    return [*dict.fromkeys(schedule.current.asked[start:])]


def builds_on_two_ranks():
    code = "import record_kernels; record_kernels.as_one_rank()"
    launcher = Path(sys.executable).with_name("mpiexec")
    scripts = {"PYTHONPATH": str(Path(__file__).resolve().parent)}
    subprocess.run(
        [launcher, "-n", "2", sys.executable, "-c", code], env=os.environ | scripts, check=True
    )
    return [build for path in Path().glob("*.asked") for build in path.read_text().splitlines()]


def as_one_rank():
    for line in ON_TWO_RANKS:
        command(line)
    Path(f"{os.getpid()}.asked").write_text("\n".join(schedule.current.asked))


def record():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        jobs = {line: builds_of(command, line) for line in TYPICAL}
        others = [builds_of(command, line) for line in OTHERS]
        others += [builds_of(python_calls), builds_on_two_ranks()]
    names = {}
    for build in sorted({build for job in [*jobs.values(), *others] for build in job}):
        name = build.split()[0].rpartition(".")[2]
        while name in names.values():
            name += "+"
        names[build] = name
    return {
        "builds": {name: build for build, name in names.items()},
        "jobs": {line: " ".join(names[build] for build in job) for line, job in jobs.items()},
    }


def unreached(builds):
    """Kernels that no build is of, and that no reached kernel mentions."""
    kernels = all_kernels()
    reached = [kernel for kernel in kernels if any(b.split()[0] == kernel.name for b in builds)]
    for function in reached:
        for name in function.py_func.__code__.co_names:
            callee = function.py_func.__globals__.get(name)
            if hasattr(callee, "py_func") and callee not in reached:
                reached.append(callee)
    return sorted({kernel.name for kernel in kernels.difference(reached)} - ONLY_FOR_TESTS)


def pytest_terminal_summary(terminalreporter):
    """`pytest -p record_kernels`, without xdist, names what tests compile beyond the record."""
    for build in sorted(set(schedule.current.asked).difference(schedule.recorded_builds())):
        if build.startswith("refmv."):
            terminalreporter.write_line(f"not recorded: {build}")


if __name__ == "__main__":
    found = record()
    Path(sys.argv[1] if sys.argv[1:] else schedule.RECORD).write_text(
        json.dumps(found, indent=1) + "\n"
    )
    if missed := unreached(found["builds"].values()):
        sys.exit(f"No job reaches {', '.join(missed)}. Add one to OTHERS.")
