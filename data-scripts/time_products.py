"""Time what `refmv bench` does not, each against its peer in the same run.

floats   64 float32 columns, against the peers
each     64 sources by pagerank_each, against a loop over pagerank
shuffle  COPIES of a crawl with shuffled ids: an iteration against the published order, and
         from_scipy with PageRank, counted in the fastest peer's products
weights  an iteration on COPIES with random weights, or with those of --counts, against the peers
"""

import argparse
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from time_scaling import walk_on

import refmv
from refmv.bench.peers import peers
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


def floats(given: argparse.Namespace) -> None:
    matrix = copies_of(given)
    g, x = refmv.from_scipy(matrix), RANDOM.random((matrix.shape[0], 64), np.float32)
    out = np.empty_like(x)
    [ours], best = against_peers(matrix, x, [partial(g.rmatvec, x, out)], 1)
    assert np.allclose(out[:, 0], x[:, 0].astype(float) @ matrix, 1e-6, 0)
    print(f"refmv: {1000 * ours:.1f} ms, {best / ours:.2f} times as fast as the fastest")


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
    matrix = copies_of(given, np.load(given.counts)["counts"] if given.counts else None)
    matrix.data = matrix.data if given.counts else 1 - RANDOM.random(matrix.nnz)
    g, x = refmv.from_scipy(matrix, weighted=True), RANDOM.random(matrix.shape[0])
    ours = [walk_on(g).advance, partial(g.rmatvec, x, np.empty_like(x))]
    times, best = against_peers(matrix, x, ours, 10)
    for work, seconds in zip(("an iteration", "a product"), times, strict=True):
        print(f"{work}: {1000 * seconds:.1f} ms, {best / seconds:.2f} times as fast as the fastest")


def main() -> None:
    jobs = {job.__name__: job for job in (floats, each, shuffle, weights)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", choices=jobs)
    parser.add_argument("graph", type=Path)
    parser.add_argument("--copies", type=int, default=1)
    parser.add_argument(
        "--counts", help="an .npz whose `counts` follow the arcs in ascending order"
    )
    given = parser.parse_args()
    print(f"{hardware()}, {thread_count(None)} threads")
    jobs[given.job](given)


if __name__ == "__main__":
    main()
