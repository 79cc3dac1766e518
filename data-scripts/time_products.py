"""Time what `refmv bench` does not, each against its peer in the same run.

blocks   8 to 128 columns of each type and memory order, in both directions, against SciPy
features three steps of propagate with 64 float32 features, against MKL
each     64 sources by pagerank_each, against a loop over pagerank
shuffle  COPIES of a crawl with shuffled ids: an iteration against the published order, and
         from_scipy with PageRank, counted in the fastest peer's products
weights  an iteration on COPIES with random weights, or with those of --counts, against the peers
"""

import argparse
import time
from functools import partial
from itertools import product
from operator import matmul
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from time_scaling import walk_on

import refmv
from refmv.bench.peers import mkl, peers
from refmv.bench.timing import hardware, medians
from refmv.model.rows import Csr
from refmv.runtime.threads import thread_count

RANDOM = np.random.default_rng(0)


def copies_of(given: argparse.Namespace, weights: Any = None) -> Any:
    one = refmv.load(given.graph).to_scipy()
    one.data = one.data if weights is None else weights.astype(float)
    return scipy.sparse.block_diag([one] * given.copies, "csr")


def against_peers(matrix: Any, x: Any, ours: list[Any], repeats: int) -> tuple[list[float], float]:
    """Our times, and that of the fastest peer's x·A."""
    rows = matrix.tocsc()
    weights = None if (rows.data == 1).all() else rows.data
    csr = Csr(rows.indptr.astype(np.int64), rows.indices.astype(np.uint32), weights)
    others = list(peers(csr, x, thread_count(None)))
    times = medians([*ours, *(peer.run for peer in others)], repeats)
    for peer, seconds in zip(others, times[len(ours) :], strict=True):
        print(f"{peer.name}: {1000 * seconds:.1f} ms")
    return times[: len(ours)], min(times[len(ours) :])


def counts_of(given: argparse.Namespace) -> Any:
    return np.load(given.counts)["counts"] if given.counts else None


def blocks(given: argparse.Namespace) -> None:
    matrix = copies_of(given, counts_of(given))
    g = refmv.from_scipy(matrix)
    print("speed against SciPy's CSR of the same type, as A·X C / A·X F / Aᵀ·X C / Aᵀ·X F")
    for kind in (np.float32, np.float64):
        ways = (g, matrix.astype(kind)), (g.T, matrix.T.tocsr().astype(kind))
        for width in given.widths:
            x, speeds = RANDOM.standard_normal((matrix.shape[0], width), kind), []
            orders = x, np.asfortranarray(x)
            for (ours, theirs), block in product(ways, orders):
                assert np.allclose((ours @ block)[:9999], theirs[:9999] @ x, 1e-3, 0.1)
                runs = [partial(matmul, left, block) for left in (ours, theirs)]
                times = medians(runs, 1, rounds=3, warm_up=False)
                speeds.append(f"{times[1] / times[0]:.2f}")
            print(f"{width:4} {kind.__name__}: {' / '.join(speeds)}", flush=True)


def features(given: argparse.Namespace) -> None:
    matrix = copies_of(given)
    g, x = refmv.from_scipy(matrix), RANDOM.standard_normal((matrix.shape[0], 64), np.float32)
    rows = (matrix.T + scipy.sparse.eye_array(len(x))).tocsr()
    scale = scipy.sparse.diags_array(rows.sum(axis=1) ** -0.5)
    rows = (scale @ rows @ scale).tocsr()
    csr = Csr(rows.indptr.astype(np.int64), rows.indices.astype(np.uint32), rows.data)
    steps = [mkl(csr, x, thread_count(None))]  # with the matrix and the outputs made beforehand
    for _ in range(2):
        steps.append(mkl(csr, steps[-1].result(), thread_count(None)))
    runs = [partial(refmv.propagate, g, x, 3), lambda: [step.run() for step in steps]]
    ours, theirs = medians(runs, 1)
    assert np.allclose(runs[0](), steps[-1].result(), 1e-3, 1e-3)
    print(f"refmv {1000 * ours:.0f} ms, MKL {1000 * theirs:.0f} ms: {theirs / ours:.2f} times")


def each(given: argparse.Namespace) -> None:
    g = refmv.load(given.graph)
    sources = RANDOM.choice(g.shape[0], 64, replace=False).tolist()
    together, apart = medians(
        [
            lambda: list(refmv.pagerank_each(g, sources)),
            lambda: [refmv.pagerank(g, source=source).top(20) for source in sources],
        ],
        1,
    )
    print(f"pagerank_each {together:.2f} s, a loop {apart:.2f} s: {apart / together:.2f} times")


def shuffle(given: argparse.Namespace) -> None:
    published = copies_of(given)
    order = RANDOM.permutation(published.shape[0])
    matrix = published[order][:, order]
    walks = [walk_on(refmv.from_scipy(m)).advance for m in (published, matrix)]
    (before, after), best = against_peers(matrix, RANDOM.random(len(order)), walks, 10)
    print(f"an iteration: {1000 * before:.1f} ms published, {1000 * after:.1f} ms shuffled")
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        refmv.pagerank(refmv.from_scipy(matrix))
        runs.append(time.perf_counter() - start)
    whole = sorted(runs)[1]
    print(f"speed {before / after:.2f}")
    print(f"from_scipy and PageRank: {whole:.2f} s, or {whole / best:.0f} products")


def weights(given: argparse.Namespace) -> None:
    matrix = copies_of(given, counts_of(given))
    matrix.data = matrix.data if given.counts else 1 - RANDOM.random(matrix.nnz)
    g, x = refmv.from_scipy(matrix), RANDOM.random(matrix.shape[0])
    ours = [walk_on(g).advance, partial(g.rmatvec, x, np.empty_like(x))]
    times, best = against_peers(matrix, x, ours, 10)
    for work, seconds in zip(("an iteration", "a product"), times, strict=True):
        print(f"{work}: {1000 * seconds:.1f} ms, {best / seconds:.2f} times as fast as the fastest")


def main() -> None:
    jobs = {job.__name__: job for job in (blocks, features, each, shuffle, weights)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", choices=jobs)
    parser.add_argument("graph", type=Path)
    parser.add_argument("--copies", type=int, default=1)
    parser.add_argument("--widths", type=int, nargs="+", default=[8, 20, 64, 128])
    parser.add_argument(
        "--counts", help="an .npz whose `counts` follow the arcs in ascending order"
    )
    given = parser.parse_args()
    print(f"{hardware()}, {thread_count(None)} threads")
    jobs[given.job](given)


if __name__ == "__main__":
    main()
