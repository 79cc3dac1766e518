"""Convert and rank K copies of a BV graph, and check every score against one copy's over K."""

import argparse
import shutil
import tempfile
from pathlib import Path
from threading import Event, Thread

import numpy as np
from processes import REFMV, Command, measure
from tile_graph import tile

import refmv

ITERATIONS = 10


def report(work: str, command: Command, folder: str) -> None:
    """Spill files have no names, so disk use is read from the file system."""
    free, ended = [shutil.disk_usage(folder).free], Event()

    def sample() -> None:
        while not ended.wait(0.1):
            free.append(shutil.disk_usage(folder).free)

    Thread(target=sample, daemon=True).start()
    usage = measure(command)
    ended.set()
    print(
        f"{work}: {usage.seconds:.1f} s, {usage.anonymous_bytes / 1e9:.2f} GB of anonymous memory, "
        f"{(free[0] - min(free)) / 1e9:.2f} GB of disk",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, metavar="BASENAME")
    parser.add_argument("copies", type=int, metavar="K")
    parser.add_argument("--memory", default="2G")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--folder", help="with room for the store; by default TMPDIR")
    parser.add_argument("--launcher", default="", help="words before pagerank, as to cap memory")
    given = parser.parse_args()
    one = refmv.load(given.graph)
    expected = refmv.pagerank(one, iters=ITERATIONS).scores / given.copies
    print(f"{given.copies * one.shape[0]:,} nodes, {given.copies * one.nnz:,} arcs", flush=True)
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:
        graph, store, scores = (
            Path(folder, n) for n in (given.graph.name, "g.refmv", "scores.npy")
        )
        tile(given.graph, given.copies, graph)
        options = "--memory", given.memory, "--method", given.method, "--temp-dir", folder
        report("convert", [REFMV, "convert", graph, "-o", store, *options], folder)
        print(f"store: {store.stat().st_size / 1e9:.2f} GB")
        ranking = REFMV, "pagerank", store, "--iters", ITERATIONS, "-o", scores
        report("pagerank", [*given.launcher.split(), *ranking], folder)
        copies = np.load(scores, mmap_mode="r").reshape(given.copies, -1)
        error = np.max([np.abs(copy / expected - 1).max() for copy in copies])
    print(f"largest relative error: {error:.1e}")
    if not error <= 2e-7:
        raise SystemExit("that is more than 2e-7")


if __name__ == "__main__":
    main()
