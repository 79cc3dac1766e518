"""Measure harmonic centrality's errors against exact scores, and its time beside HyperBall's.

    python data-scripts/time_harmonic.py GRAPH... [--only PART] [--copies K] [--webgraph FOLDER]

GRAPH is any graph, or `citations:N` for N papers that each cite five earlier ones at random. FOLDER
holds webgraph-rs's `webgraph` and `webgraph-dist`. refmv starts from a store without anything
derived from it, and HyperBall from the graph, its transpose and their indexes.
"""

import argparse
import os
import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from scipy import sparse

import refmv

REGISTER_BITS, CHAIN = 10, 5000


def of_arcs(sources, targets, nodes):
    return sparse.csr_array((np.ones(len(sources), bool), (sources, targets)), (nodes, nodes))


def matrix_of(graph):
    if not graph.startswith("citations:"):
        return refmv.load(graph, weighted=False).to_scipy()
    nodes = int(graph.partition(":")[2])
    citing = np.repeat(np.arange(1, nodes), 5)
    return of_arcs(citing, np.random.default_rng(0).integers(0, citing), nodes)


def with_chain(matrix):
    """Pages that link to the next and to the last, and hang from the most linked node."""
    nodes, (sources, targets) = matrix.shape[0], matrix.nonzero()
    chain = np.r_[np.bincount(targets).argmax(), nodes : nodes + CHAIN]
    ends = np.r_[sources, chain[1:], chain[:-1]], np.r_[targets, chain[:-1], chain[1:]]
    return of_arcs(*ends, nodes + CHAIN)


def timed(matrix, store, repeats=3):
    """The least time, and the scores."""
    refmv.from_scipy(matrix).save(store)
    times = []
    for _ in range(repeats):
        g, start = refmv.load(store, threads=options.threads), time.perf_counter()
        scores = refmv.harmonic(g).scores
        times.append(time.perf_counter() - start)
    return min(times), scores


def errors(estimate, exact):
    order = np.argsort(exact, kind="stable")[np.count_nonzero(exact == 0) :]
    off = np.abs(estimate[order] / exact[order] - 1)
    tenths = max(part.mean() for part in np.array_split(off, 10))
    return f"mean error {off.mean():.2%}, in the worst tenth {tenths:.2%}, worst {off.max():.1%}"


def hyperball(g, folder):
    """It follows the arcs of the graph that it is given, so it gets the transpose first.

    Registers of one byte are its fastest.
    """

    def run(program, *arguments):
        subprocess.run([options.webgraph / program, *map(str, arguments)], check=True)

    for name in ("g", "g-t"):
        g.export(folder / name, "bv")
        (folder / f"{name}.offsets").unlink()  # webgraph-rs reads only those of whole words
        run("webgraph", "build", "ef", folder / name)
    run("webgraph", "build", "dcf", folder / "g-t")
    arguments = [folder / "g-t", folder / "g", "--log2m", REGISTER_BITS, "--hll8"]
    arguments += ["--num-threads", options.threads, "--harmonic", folder / "harmonic"]
    start = time.perf_counter()
    run("webgraph-dist", "hyperball", *arguments)
    return time.perf_counter() - start, np.loadtxt(folder / "harmonic")


def report(graph, folder):
    one, store = matrix_of(graph), folder / "g.refmv"
    matrix = sparse.block_diag([one] * options.copies, "csr")
    seconds, scores = timed(matrix, store)
    g, found = refmv.load(store, threads=options.threads), {"refmv": scores}
    tracemalloc.start()
    refmv.harmonic(g)
    peak = tracemalloc.get_traced_memory()[1] / len(scores)
    tracemalloc.stop()
    print(f"{Path(graph).name}: {seconds:.3f} s, {peak:.0f} bytes a node", flush=True)
    if options.webgraph:
        theirs, found["HyperBall"] = hyperball(g, folder)
        share = peak / (2 << REGISTER_BITS)  # two counters a node, of one byte a register
        print(f"  HyperBall: {theirs:.3f} s; {theirs / seconds:.1f} times as fast, in {share:.1%}")
    if options.only in (None, "errors"):
        exact = np.tile(refmv.harmonic(refmv.from_scipy(one), one.shape[0]).scores, options.copies)
        for name, estimate in found.items():
            print(f"  {name}: {errors(estimate, exact)}", flush=True)
    if options.only in (None, "growth"):
        larger = {
            "ten copies": sparse.block_diag([matrix] * 10),
            "with a chain": with_chain(matrix),
        }
        for name, other in larger.items():
            print(f"  {name}: {timed(other, store, 2)[0] / seconds:.1f} times as long", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--only", choices=["time", "errors", "growth"])
    parser.add_argument("--copies", type=int, default=1)
    parser.add_argument("--webgraph", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    os.environ.setdefault("RUST_LOG", "warn")
    for graph in options.graphs:
        with tempfile.TemporaryDirectory() as name:
            report(graph, Path(name))
