"""A k²-tree's store against `window`'s, and its products against a scan of the BV file.

Everything runs on one thread. The scan is the built-in decoder's, and only recovers the rows.

    python data-scripts/time_k2tree.py BASENAME...
"""

import sys
from collections import deque
from pathlib import Path

import numpy as np

import refmv
from refmv.bench.timing import medians
from refmv.bvreader import graph


def compare(basename):
    tree, window = (refmv.load(basename, method, threads=1) for method in ("k2tree", "window"))
    sizes = [8 * len(g._links.store.data) / g.nnz for g in (tree, window)]
    file, x = (
        graph.open_bv(Path(basename), "builtin"),
        np.random.default_rng(0).random(tree.shape[0]),
    )
    runs = [lambda: x @ tree, lambda: tree @ x, lambda: deque(file.rows(), 0)]
    left, right, scan = (1e3 * seconds for seconds in medians(runs, 15))
    print(
        f"{Path(basename).name}: {sizes[0]:.2f} bits an arc, {sizes[0] / sizes[1]:.3f} of window; "
        f"x @ g {left:.1f} ms, g @ x {right:.1f} ms, scan {scan:.1f} ms"
    )


if __name__ == "__main__":
    graph.READ_AHEAD_BYTES = float("inf")  # reading ahead would take a second thread
    for name in sys.argv[1:] or sys.exit(__doc__):
        compare(name)
