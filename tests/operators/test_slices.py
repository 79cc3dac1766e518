"""Slices, which take over from the pages of a small graph with little to copy."""

import random
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from drawing import crowd, drawn_matrix
from support import graph_of, store_bytes

import refmv
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import Method
from refmv.representations.pages import slices


@pytest.fixture
def made(monkeypatch):
    found, usual = [], slices._sliced
    monkeypatch.setattr(slices, "_sliced", lambda *given: found.append(usual(*given)) or found[-1])
    return found


def test_slices_of_any_shape_against_scipy(made, monkeypatch):
    crowd(monkeypatch)
    for name, value in (("PATIENCE", 0), ("FEWEST_ARCS", 1), ("_ARC_COST", -1)):
        monkeypatch.setattr(slices, name, value)
    for seed in range(60):
        matrix = drawn_matrix(rng := random.Random(seed))
        data = store_bytes(scipy_source(matrix), Method("window", 9), tile_bits=rng.randint(1, 7))
        g = graph_of(data)
        g._links.workspace = replace(g._links.workspace, threads=3)
        x = np.random.default_rng(seed).integers(-(2**30), 2**30, matrix.shape[0])
        assert np.array_equal(x @ g, x @ matrix) and len(made) == bool(matrix.nnz)
        made.clear()


@pytest.mark.parametrize(("nodes", "sliced"), [(2**16 - 1, True), (2**16, False)])
def test_no_bit_changes_when_they_take_over(made, nodes, sliced):
    ring = scipy.sparse.eye_array(nodes, k=1) + scipy.sparse.eye_array(nodes, k=1 - nodes)
    g = refmv.from_scipy(ring + scipy.sparse.random_array(ring.shape, density=1e-5, rng=0) > 0)
    first = refmv.pagerank(g, iters=slices.PATIENCE - 1).scores
    assert not made
    assert np.array_equal(refmv.pagerank(g, iters=slices.PATIENCE - 1).scores, first)
    assert len(made) == sliced
