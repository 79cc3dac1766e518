"""Time the rankings other than PageRank beside their peers, and measure their errors.

    python data-scripts/time_measures.py GRAPH... [--webgraph FOLDER] [--threads N] [--only PART]

GRAPH is a BV basename. FOLDER holds webgraph-rs's `webgraph` and `webgraph-dist`. Every program
starts from a graph in its own form, and refmv from a store without anything derived from it.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

REGISTER_BITS = 10
TOL = 1e-6


def best_of(repeats, work, prepare=lambda: None):
    """The least time, and the result."""
    times = []
    for _ in range(repeats):
        wait_for_idle_threads()  # those of BLAS spin on, at the next contender's cost
        given = prepare()
        start = CLOCK()
        result = work(given)
        times.append(CLOCK() - start)
    return min(times), result


def spectral(fresh, matrix, repeats):
    import igraph
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import bicgstab, eigs, gmres, svds

    nodes, turned = matrix.shape[0], matrix.T.tocsr()
    ones, peer = np.ones(nodes), igraph.Graph(nodes, np.column_stack(matrix.nonzero()), True)
    arpack = igraph.ARPACKOptions()
    arpack.tol = TOL

    def largest():
        return eigs(turned, 1, which="LR", v0=ones, tol=TOL)

    radius = float(eigs(turned, 1, which="LR", v0=ones, tol=1e-12)[0][0].real)
    alpha = 0.5 / radius
    system = (eye_array(nodes) - alpha * turned).tocsr()  # untimed, in SciPy's favour

    def katz_by(solver, finds_alpha):
        return lambda _: (finds_alpha and largest(), solver(system, ones, rtol=TOL)[0])[1]

    def of_eigenvector(product):
        def residual(x):
            x = np.abs(np.ravel(x)) / np.linalg.norm(x)
            return np.linalg.norm((y := product(x)) - (x @ y) * x) / (x @ y)

        return residual

    def of_katz(x):
        return np.linalg.norm(system @ x - 1) / np.linalg.norm(ones)

    solvers = {"gmres": gmres, "bicgstab": bicgstab}
    jobs = {
        "eigenvector": (
            lambda g: refmv.eigenvector(g, TOL).scores,
            of_eigenvector(lambda x: turned @ x),
            {
                "eigs": lambda _: largest()[1],
                "igraph": lambda _: peer.eigenvector_centrality(arpack_options=arpack),
            },
        ),
        "hits": (
            lambda g: refmv.hits(g, TOL)[1].scores,
            of_eigenvector(lambda x: turned @ (matrix @ x)),
            {
                "svds": lambda _: svds(matrix, 1, v0=ones, tol=TOL**0.5)[2],  # it squares tol
                "igraph": lambda _: peer.authority_score(arpack_options=arpack),
            },
        ),
        "katz": (
            lambda g: refmv.katz(g, None, TOL).scores,
            of_katz,
            {f"eigs+{name}": katz_by(solver, True) for name, solver in solvers.items()},
        ),
        "katz, alpha given": (
            lambda g: refmv.katz(g, alpha, TOL).scores,
            of_katz,
            {name: katz_by(solver, False) for name, solver in solvers.items()},
        ),
    }
    for measure, (own, residual, peers) in jobs.items():
        own(fresh())  # compiles
        seconds, scores = best_of(repeats, own, fresh)
        line, fastest = f"refmv {seconds:.3f} s ({residual(scores):.0e})", np.inf
        for name, work in peers.items():
            theirs, scores = best_of(repeats, work)
            line, fastest = (
                f"{line}, {name} {theirs:.3f} s ({residual(scores):.0e})",
                min(fastest, theirs),
            )
        print(f"  {measure}: {fastest / seconds:.1f} times as fast; {line}", flush=True)


def errors(estimate, exact):
    order = np.argsort(-exact, kind="stable")[: np.count_nonzero(exact)]
    off = np.abs(estimate[order] / exact[order] - 1)
    parts = {"top 1,000": off[:1000], "all": off, "weakest tenth": off[-len(off) // 10 :]}
    means = ", ".join(f"{name} {part.mean():.2%}" for name, part in parts.items())
    return f"mean error: {means}; worst: top 1,000 {off[:1000].max():.2%}, all {off.max():.0%}"


def harmonic(fresh, basename, options, folder):
    nodes = fresh().shape[0]
    exact = refmv.harmonic(fresh(), nodes).scores
    seconds, result = best_of(options.repeats, refmv.harmonic, fresh)
    g = fresh()
    tracemalloc.start()
    refmv.harmonic(g)
    peak = tracemalloc.get_traced_memory()[1] / nodes
    tracemalloc.stop()
    print(f"  harmonic: {seconds:.3f} s, {peak:.0f} bytes a node; {errors(result.scores, exact)}")
    if options.webgraph:
        theirs, scores = hyperball(basename, options, folder)
        counters = 2 << REGISTER_BITS  # two counters a node, of one byte a register
        print(f"  HyperBall: {theirs:.3f} s, {counters} bytes a node; {errors(scores, exact)}")
        print(f"  {theirs / seconds:.1f} times as fast, in {peak / counters:.1%} of that memory")


def hyperball(basename, options, folder):
    """It follows the arcs of the graph that it is given, so it gets the transpose first.

    Registers of one byte are its fastest.
    """

    def run(program, *arguments):
        subprocess.run([options.webgraph / program, *map(str, arguments)], check=True)

    plain = basename.removesuffix("-t")
    for source, name in ((plain, "forward"), (f"{plain}-t", "turned")):
        for extension in (".graph", ".properties"):
            shutil.copyfile(source + extension, folder / (name + extension))
        run("webgraph", "build", "ef", folder / name)
    run("webgraph", "build", "dcf", folder / "turned")
    arguments = [folder / "turned", folder / "forward", "--log2m", REGISTER_BITS, "--hll8"]
    arguments += ["--num-threads", options.threads, "--harmonic", folder / "harmonic"]
    seconds, _ = best_of(1, lambda _: run("webgraph-dist", "hyperball", *arguments))
    return seconds, np.loadtxt(folder / "harmonic")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--webgraph", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=["spectral", "harmonic"])
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a busy machine")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = str(options.threads)
    os.environ.setdefault("RUST_LOG", "warn")
    CLOCK = time.process_time if options.cpu else time.perf_counter
    warnings.simplefilter("ignore", RuntimeWarning)  # igraph's, on graphs that are not connected

    import numpy as np

    import refmv
    from refmv.bench.timing import wait_for_idle_threads

    for graph in options.graphs:
        print(Path(graph).name, flush=True)
        with tempfile.TemporaryDirectory() as name:
            store = Path(name, "graph.refmv")
            refmv.load(graph).save(store)

            def fresh(store=store):
                return refmv.load(store, threads=options.threads)

            if options.only != "harmonic":
                spectral(fresh, fresh().to_scipy(), options.repeats)
            if options.only != "spectral":
                harmonic(fresh, graph, options, Path(name))
        sys.stdout.flush()
