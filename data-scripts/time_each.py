"""Times `pagerank_each` from 64 sources, against a loop over `pagerank` and `top`.

python data-scripts/time_each.py GRAPH
"""

import sys
import time
from statistics import median

import numpy as np

import refmv

SOURCES, TOP, ROUNDS = 64, 20, 5


def main():
    g = refmv.load(sys.argv[1])
    sources = np.random.default_rng(0).choice(g.ids, SOURCES, replace=False).tolist()
    contenders = {
        "loop": lambda: [refmv.pagerank(g, source=node).top(TOP)[0][1] for node in sources],
        "each": lambda: [scores[0] for _, _, scores in refmv.pagerank_each(g, sources, TOP)],
    }
    assert np.allclose(*(rank() for rank in contenders.values()), rtol=0, atol=2e-6)
    seconds = {name: [] for name in contenders}
    for _ in range(ROUNDS):
        for name, rank in contenders.items():
            start = time.perf_counter()
            rank()
            seconds[name].append(time.perf_counter() - start)
    loop, each = map(median, seconds.values())
    print(f"loop {loop:.3f} s, pagerank_each {each:.3f} s: {loop / each:.2f} times as fast")


if __name__ == "__main__":
    main()
