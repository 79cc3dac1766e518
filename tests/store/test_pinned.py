"""A store of format 2 with what may be added to one, and what earlier releases ignore.

It has overlapping slots, an index of names, domains' hosts and the mark of unit weights.
Never write it again.
"""

from pathlib import Path

import numpy as np
from support import run

import refmv

PINNED = Path(__file__).parents[1] / "stores" / "2-optional" / "domains.refmv"
NODES = 24
MATRIX = np.array([[(u + 2 * v) % 7 < 3 + v % 3 for v in range(NODES)] for u in range(NODES)])


def test_it_reads_as_it_did():
    g, x = refmv.load(PINNED, weighted=True), np.arange(NODES) ** 2.0
    assert np.array_equal(g.to_scipy().toarray(), MATRIX)
    assert np.array_equal(g @ x, MATRIX @ x) and np.array_equal(x @ g, x @ MATRIX)
    store = g._links.store
    assert store.ids.hosts.tolist() == list(range(1, NODES + 1))
    assert store.names.positions(["d9.org", "d.org"]).tolist() == [9, -1]
    linking = [f"d{u}.org" for u in np.flatnonzero(MATRIX[:, 9])]
    assert run("links", PINNED, "d9.org", "--in").stdout.split() == linking
