import numpy as np
import pytest
from support import matrix_of

import refmv
from refmv.model.direction import IN_LINKS
from refmv.operators.iteration import Iteration

NODES = 200


def ring():
    links = refmv.from_scipy(matrix_of([[(u + 1) % NODES] for u in range(NODES)]))._links
    return Iteration(links.sums(IN_LINKS), links.degrees(), None)


@pytest.mark.parametrize("bits", [12, 33, 55])
@pytest.mark.parametrize("rate", [0.75, -0.5])
def test_a_jump_lands_on_the_limit_of_a_geometric_sequence(bits, rate):
    rng, iteration = np.random.default_rng(bits), ring()
    limit, gap = 2.0**bits, rng.uniform(-1, 1, NODES) * 2.0**bits * (rng.random(NODES) < 0.8)
    early, middle, late = (
        np.append(0, limit + gap * rate**k).astype(int).cumsum() for k in range(3)
    )
    iteration.remember(early, middle).fill(-1)
    iteration.extrapolate(middle, late, (10.0, 2.0**62))
    assert np.abs(np.diff(middle) - limit).max() < 0.005 * limit
