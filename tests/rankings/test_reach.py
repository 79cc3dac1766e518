"""The Boolean product, against plain NumPy."""

import random

import numpy as np
import pytest
import scipy.sparse
from support import matrix_of, packed, shaped_rows

import refmv
from refmv import RefmvError
from refmv.representations.methods import METHODS


def plain_reach(matrix, bits):
    rows, columns = matrix.nonzero()
    out = np.zeros((matrix.shape[0], *bits.shape[1:]), np.uint64)
    np.bitwise_or.at(out, rows, bits[columns])
    return out


def sparse_bits(shape):
    """So that an OR of many still tells them apart."""
    words = np.random.default_rng(0).integers(0, 2**64, (6, *shape), np.uint64)
    return np.bitwise_and.reduce(words)


def assert_reaches(g, matrix, widths=((), (3,), (8,), (19,))):
    for left, own in ((False, matrix), (True, matrix.T)):
        for width in widths:
            bits = sparse_bits((own.shape[1], *width))
            found = g.reach(bits, left=left)
            assert found.dtype == np.uint64 and np.array_equal(found, plain_reach(own, bits))
            assert np.array_equal(g.T.reach(bits, left=not left), found)


@pytest.mark.parametrize("shape", ["web", "random", "cliques", "star", "empty"])
def test_reach_on_every_shape(shape):
    matrix = matrix_of(shaped_rows(random.Random(0), shape, 300))
    assert_reaches(packed(matrix, "window", tile_bits=5), matrix)
    assert_reaches(refmv.from_scipy(matrix, order="bfs"), matrix)


@pytest.mark.parametrize("method", METHODS)
def test_reach_by_every_method(method):
    matrix = matrix_of(shaped_rows(random.Random(1), "web", 500))
    assert_reaches(packed(matrix, method), matrix)


@pytest.mark.parametrize("shape", [(5, 90), (90, 5), (0, 0), (20_000, 20_000)])
def test_reach_ignores_weights_in_any_rectangle(shape):
    rng = np.random.default_rng(0)
    places = [rng.integers(0, max(side, 1), 4 * max(shape)) for side in shape]
    matrix = scipy.sparse.csr_array((rng.normal(size=len(places[0])), places), shape)
    assert_reaches(refmv.from_scipy(matrix, weighted=True), matrix, [(), (0,), (9,)])


def test_reach_takes_any_layout_and_refuses_other_numbers():
    g = refmv.from_scipy(matrix_of([[1, 2], [2], []]))
    assert g.reach([1, 2, 2**63]).tolist() == [2**63 + 2, 2**63, 0]
    turned = np.arange(6, dtype=">u8").reshape(2, 3).T
    assert g.reach(turned).tolist() == [[3, 5], [2, 5], [0, 0]]
    for bits in ([1.0, 2, 3], [1, -2, 3], [1, 2], np.ones((3, 1, 1), "u8"), [[1], [1, 2], []]):
        with pytest.raises(RefmvError, match="bits must"):
            g.reach(bits)
