"""Time Katz, eigenvector and HITS beside their peers, and Katz on ever longer chains.

    python data-scripts/time_measures.py [GRAPH...] [--chains] [--threads N]

Every program starts from a graph in its own form, and refmv from a store without anything derived
from it.
"""

import argparse
import os
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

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


def chains():
    """Katz with its default alpha, on pages that link both ways and on papers that cite ten."""
    from scipy.sparse import diags_array

    for name, offsets in (("pages", [-1, 1]), ("papers", range(-10, 0))):
        for nodes in (1000, 10_000, 100_000, 1_000_000):
            matrix = diags_array([1.0] * len(offsets), offsets=offsets, shape=(nodes, nodes))
            seconds, result = best_of(2, refmv.katz, partial(refmv.from_scipy, matrix))
            print(f"{nodes:,} {name}: {seconds:.2f} s, {result.iterations} products", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*")
    parser.add_argument("--chains", action="store_true")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a busy machine")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = str(options.threads)
    CLOCK = time.process_time if options.cpu else time.perf_counter
    warnings.simplefilter("ignore", RuntimeWarning)  # igraph's, on graphs that are not connected

    import numpy as np

    import refmv
    from refmv.bench.timing import wait_for_idle_threads

    if options.chains:
        chains()
    for graph in options.graphs:
        print(Path(graph).name, flush=True)
        with tempfile.TemporaryDirectory() as name:
            store = Path(name, "graph.refmv")
            refmv.load(graph).save(store)

            def fresh(store=store):
                return refmv.load(store, threads=options.threads)

            spectral(fresh, fresh().to_scipy(), options.repeats)
