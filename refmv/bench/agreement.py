"""Nothing is timed until it has given the right answer."""

from collections.abc import Sequence

import numpy as np

from refmv.api.products import Products
from refmv.bench.peers import Peer, own_csr
from refmv.kernels.arrays import F64
from refmv.kernels.bench.verifier import paper_product
from refmv.model.direction import IN_LINKS, Direction
from refmv.model.rows import Csr
from refmv.model.source import Source
from refmv.rankings.pagerank import Settings, pagerank
from refmv.runtime.errors import RefmvError
from refmv.store.links import Links

_CHECKED = Settings(iters=3)


def check(
    source: Source,
    matrix: Csr,
    direction: Direction,
    x: F64,
    peers: Sequence[Peer],
    ours: Sequence[Links],
) -> None:
    """x holds positive integers, so without weights the products must be equal to the last bit."""
    products = {}
    for peer in peers:
        peer.run()
        products[peer.name] = peer.result()
    if source.bv and source.direction is direction and x.ndim == 1:
        y = products["the paper's loop"] = np.empty(len(x))
        for part in source.bv.differences():
            plus = part.plus_indptr, part.plus_indices
            paper_product(part.first, plus, (part.minus_indptr, part.minus_indices), part.ref, x, y)
    wrong = []
    scores = _plain_pagerank(matrix) if direction is IN_LINKS and x.ndim == 1 else None
    for links in ours:
        products[str(links.store.method)] = Products(links).multiply(direction, x)
        if (
            scores is not None
            and not np.abs(pagerank(links, _CHECKED, None).scores - scores).sum() < 1e-7
        ):
            wrong.append(f"the PageRank of {links.store.method}")
    within = 1e-7 if source.weighted else 0
    wrong += [
        name for name, y in products.items() if not np.allclose(y, products["CSR"], within, 0)
    ]
    if wrong:
        raise RefmvError(f"on {source.name}, CSR disagrees with {' and '.join(wrong)}; report this")


def _plain_pagerank(matrix: Csr) -> F64:
    nodes, damping = matrix.nodes, _CHECKED.damping
    degrees = np.bincount(matrix.columns, matrix.weights, minlength=nodes)
    scores, shares = np.full(nodes, 1 / nodes), np.empty(nodes)
    product = own_csr(matrix, shares, 1, unrolled=False)
    for _ in range(_CHECKED.iters or 0):
        shares[:] = scores / np.where(degrees > 0, degrees, 1)
        product.run()
        spread = damping * scores[degrees == 0].sum() + 1 - damping
        scores = damping * product.result() + spread / nodes
    return scores
