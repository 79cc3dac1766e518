"""Convert and rank transposed BV graphs, such as make_graph.py's, and give the time for each arc.

The last iteration is checked for the file's first rows, by plain sums over its own arcs.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from large_run import report
from processes import REFMV
from time_scaling import walk_on

import refmv
from refmv.bench.timing import medians
from refmv.bvreader.graph import open_bv

ITERATIONS, DAMPING = 10, 0.85


def largest_error(graph: Path, g: refmv.Graph, scores: Path) -> float:
    before, degrees = refmv.pagerank(g, ITERATIONS - 1).scores, g._links.outward(g._links.degrees())
    rows = next(open_bv(graph).rows())
    sources, targets = rows.columns(), np.arange(len(rows)).repeat(rows.lengths())
    followed = np.bincount(targets, before[sources] / degrees[sources], len(rows))
    spread = (DAMPING * before[degrees == 0].sum() + 1 - DAMPING) / len(before)
    found = np.load(scores, mmap_mode="r")[: len(rows)]
    return float(np.abs(found / (DAMPING * followed + spread) - 1).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, nargs="+", metavar="BASENAME-t")
    parser.add_argument("--memory", default="2G")
    given = parser.parse_args()
    for graph in given.graphs:
        with tempfile.TemporaryDirectory() as folder:
            store, scores = Path(folder, "g.refmv"), Path(folder, "scores.npy")
            options = "--memory", given.memory, "--temp-dir", folder
            report("convert", [REFMV, "convert", graph, "-o", store, *options], folder)
            report(
                "pagerank", [REFMV, "pagerank", store, "--iters", ITERATIONS, "-o", scores], folder
            )
            g = refmv.load(store)
            [seconds] = medians([walk_on(g).advance], 1)
            print(f"{g}: {store.stat().st_size / 1e9:.2f} GB")
            print(f"an iteration: {seconds:.3f} s, {1e9 * seconds / g.nnz:.2f} ns an arc")
            print(f"largest relative error: {(error := largest_error(graph, g, scores)):.1e}")
            if not error <= 2e-7:
                raise SystemExit("that is more than 2e-7")


if __name__ == "__main__":
    main()
