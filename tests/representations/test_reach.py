"""The Boolean product of each compressed form that has one, against a plain loop."""

import random

import numpy as np
import pytest
from support import matrix_of, packed, shaped_rows

from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.operators import team

SERVED = {"grammar": [IN_LINKS], "merge": [IN_LINKS], "k2tree": [IN_LINKS, OUT_LINKS]}


@pytest.mark.parametrize("method", SERVED)
def test_each_row_is_the_or_of_its_columns(method, monkeypatch):
    monkeypatch.setattr(team, "WORK_PER_THREAD", 1)
    for seed in range(60):
        rng, numbers = random.Random(seed), np.random.default_rng(seed)
        nodes, tile_bits = rng.choice([1, 2, 9, 33, 70, 150]), rng.choice([1, 2, 3, 5, 12])
        shape = rng.choice(["web", "web", "random", "cliques", "star", "empty"])
        matrix = matrix_of(shaped_rows(rng, shape, nodes))
        cells = rng.choice([4 * min(1 << tile_bits, nodes) + 8, 65535])
        stored = packed(matrix, method, tile_bits=tile_bits, max_cells=cells)._links.matrix(
            IN_LINKS
        )
        for direction, rows in (
            (IN_LINKS, matrix.T.tolil().rows),
            (OUT_LINKS, matrix.tolil().rows),
        ):
            reach = stored.reach(direction, rng.choice([1, 3]))
            assert (reach is not None) == (direction in SERVED[method])
            for width in (1, 3, 8, 19) if reach else ():
                bits = np.uint64(1) << numbers.integers(0, 64, (nodes, width), np.uint64)
                bits[numbers.random(nodes) < rng.choice([0, 0.9])] = 0
                out = np.full((nodes + 1, width), 77, np.uint64)
                reach(bits, out[:-1])
                expected = [np.bitwise_or.reduce(bits[row], axis=0) for row in rows]
                assert np.array_equal(out, [*expected, [77] * width]), seed


@pytest.mark.parametrize("method", ["window", "biclique"])
def test_pages_that_subtract_have_none(method):
    matrix = matrix_of(shaped_rows(random.Random(0), "cliques", 50))
    assert packed(matrix, method)._links.matrix(IN_LINKS).reach(IN_LINKS, 1) is None
