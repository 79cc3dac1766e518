"""Time whole processes from a crawl's file to its scores, in turn with another refmv and peers.

BASENAME and BASENAME-t must both exist, unless only rows that need one of them are asked for.
`floor` is the time to decode the file once. `serial` is the share of preparing that one thread
must do, whatever their number. `peers` are LAW and webgraph-rs, as in time_peers.py.
"""

import argparse
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from processes import REFMV, Command, in_turns, measure
from time_peers import peer_commands

import refmv
from refmv.api.graph import links_of
from refmv.bench.timing import hardware, medians
from refmv.bvreader.graph import open_bv

TEN, BUILTIN, JAVA = ("--iters", 10), ("--reader", "builtin"), ("--reader", "java")
JOBS: dict[str, tuple[object, ...]] = {
    "ten": ("pagerank", "{graph}-t", *TEN, *BUILTIN),
    "ten-jar": ("pagerank", "{graph}-t", *TEN, *JAVA),
    "forward": ("pagerank", "{graph}", *TEN, *BUILTIN),
    "forward-jar": ("pagerank", "{graph}", *TEN, *JAVA),
    "tolerance": ("pagerank", "{graph}-t", "--tol", 1e-6, *BUILTIN),
    "convert": ("convert", "{graph}-t", "--force", *BUILTIN),
    "convert-jar": ("convert", "{graph}-t", "--force", *JAVA),
    "other": ("pagerank", "{other}"),
}


def compare(job: str, given: argparse.Namespace, folder: Path) -> None:
    words = [str(word).format(graph=given.graph, other=given.other) for word in JOBS[job]]
    programs = {"this": REFMV} | ({"that": given.against} if given.against else {})
    outputs = {
        name: folder / f"{name}.{'refmv' if 'convert' in job else 'npy'}" for name in programs
    }
    commands: dict[str, Command] = {
        name: [program, *words, "--threads", given.threads, "-o", outputs[name]]
        for name, program in programs.items()
    }
    in_turns(commands, 1)  # warms the caches
    usages = in_turns(commands, given.rounds)
    line = "".join(f"{u.seconds:8.2f} s {u.resident_bytes / 1e6:6.0f} MB" for u in usages.values())
    if given.against:
        line += f"{usages['that'].seconds / usages['this'].seconds:7.2f} times as fast; "
        line += agreement(job, *outputs.values(), threads=given.threads)
    print(f"{job:12}{line}", flush=True)


def agreement(job: str, this: Path, that: Path, *, threads: int) -> str:
    if "convert" in job:
        graphs = [refmv.load(path, threads=threads) for path in (this, that)]
        ours, theirs = medians([partial(refmv.pagerank, g, 20) for g in graphs], 7)
        return f"its store iterates in {ours / theirs:.3f} of the time"
    distance = np.abs(np.load(this) - np.load(that)).sum()
    if distance > (0 if "--iters" in JOBS[job] else 2e-6):
        sys.exit(f"{job}: the scores differ by {distance:.1e}")
    return f"L1 distance {distance:.1g}"


def floor(given: argparse.Namespace, _: Path) -> None:
    for reader in ("builtin", "java"):
        graph = open_bv(Path(f"{given.graph}-t"), reader, given.threads)
        [seconds] = medians([partial(lambda g: sum(map(len, g.rows())), graph)], given.rounds)
        print(f"{'floor':12}{seconds:8.2f} s to decode once with {reader}, in a running process")


def serial(given: argparse.Namespace, _: Path) -> None:
    """As on many cores, but what could go to any thread runs in the caller, and is timed apart."""
    shared = 0.0

    def timed_map(work: Callable[[Any], Any], items: Iterable[Any], _: int) -> Iterator[Any]:
        nonlocal shared
        for item in items:
            shared -= time.thread_time()
            result = work(item)
            shared += time.thread_time()
            yield result

    for name, iters in (("ten iterations", 10), ("a store", None)):
        load = partial(refmv.load, f"{given.graph}-t", reader="builtin", threads=16, lazy=True)
        with ExitStack() as stack:
            stack.enter_context(patch("refmv.runtime.threads.allowed_cpus", lambda: 16))
            links_of(load(), "", iters=iters)
            for module in [m for key, m in sys.modules.items() if key.startswith("refmv.")]:
                if "ordered_map" in vars(module):
                    stack.enter_context(patch.object(module, "ordered_map", timed_map))
            shared, own, total = 0.0, time.thread_time(), time.process_time()
            links_of(load(), "", iters=iters)
            own, total = time.thread_time() - own, time.process_time() - total
        print(
            f"{'serial':12}{total:8.2f} s of processor time for {name}: "
            f"{(own - shared) / total:.0%} in the caller, "
            f"and beside it {(total - own) / total:.0%} in the two stages of decoding"
        )


def peers(given: argparse.Namespace, folder: Path) -> None:
    """Both peers need offsets, so here refmv has them too."""
    graph = folder / "graph-t"
    for part in ("graph", "properties"):
        shutil.copyfile(f"{given.graph}-t.{part}", f"{graph}.{part}")
    ours = [REFMV, "pagerank", graph, "--threads", given.threads, "-o", folder / "refmv.ranks"]
    commands = {"refmv": ours, **peer_commands(graph, 1e-6, given.threads)}
    measure(ours)
    for name, usage in in_turns(commands, given.rounds).items():
        found, own = (np.fromfile(folder / f"{n}.ranks", ">f8") for n in (name, "refmv"))
        if not (distance := np.abs(found - own).sum()) <= 2e-6:
            sys.exit(f"{name} differs from refmv by {distance:.1e}")
        print(f"{name:12}{usage.seconds:8.2f} s {usage.resident_bytes / 1e6:6.0f} MB to 1e-6")


def main() -> None:
    rows: dict[str, Callable[[argparse.Namespace, Path], None]]
    rows = {job: partial(compare, job) for job in JOBS}
    rows |= {"floor": floor, "serial": serial, "peers": peers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", metavar="BASENAME")
    parser.add_argument("--against", type=Path, metavar="REFMV", help="another refmv executable")
    parser.add_argument("--other", metavar="GRAPH", help="any graph, to rank with no options")
    parser.add_argument("--rows", nargs="+", choices=rows, help="by default all")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    print(f"{hardware()}, {given.threads} threads; this refmv first, and then any other")
    for row in given.rows or [row for row in rows if row != "other" or given.other]:
        with tempfile.TemporaryDirectory() as folder:
            rows[row](given, Path(folder))


if __name__ == "__main__":
    main()
