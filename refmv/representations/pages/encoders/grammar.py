"""A row's sum is those of its rules, which may hold further rules, plus its remaining arcs."""

import numpy as np

from refmv.kernels.pages.grammar import re_pair
from refmv.representations.pages.encoders import Draft, Encoder, Terms


def _terms(draft: Draft) -> Terms:
    """A piece's common cells go first, so that its rare ones do not part them."""
    indptr, cells = draft.ranges.indptr // 2, draft.ranges.ends[0::2]
    rarity = 32 - np.frexp(np.bincount(cells) + 1)[1]  # coarse, to keep neighbours together
    keys = np.repeat(np.arange(len(draft.rows)) << 32, np.diff(indptr))
    keys |= rarity[cells] << 16 | cells
    keys.sort()
    symbols = (keys & 0xFFFF).astype(np.int32)
    del keys
    terms, sums, nonzeros = re_pair(indptr, symbols, draft.cells)
    return terms, sums, {"nonzeros": nonzeros}


GRAMMAR = Encoder(_terms, takes_runs=False)
