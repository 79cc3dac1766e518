"""Stores with what has been added to format 2. Never write them again.

One has what earlier releases ignore: overlapping slots, an index of names, domains' hosts and the
mark of unit weights. The other has the feature `short_degrees`.
"""

from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from support import power_iteration, run

import refmv

STORES = Path(__file__).parents[1] / "stores"
PINNED = STORES / "2-optional" / "domains.refmv"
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


def test_degrees_of_16_bits_read_as_they_did():
    g = refmv.load(STORES / "2-short-degrees" / "window.refmv")
    assert g._links.store.degrees.dtype == np.uint16
    assert np.array_equal(g.to_scipy().toarray(), MATRIX)
    assert g._links.store.degrees.tolist() == MATRIX.sum(axis=1).tolist()
    expected = power_iteration(csr_array(MATRIX), 10)
    assert np.allclose(refmv.pagerank(g, 10).scores, expected, 1e-12, 0)
