"""A row's sum is an earlier row's, plus the difference."""

import numpy as np

from refmv.kernels.arrays import I32
from refmv.kernels.pages import references
from refmv.kernels.pages.parts import share_parts
from refmv.representations.methods import FULL_WINDOW
from refmv.representations.pages.encoders import Draft, Encoder, Terms

FEWEST_NODES_FOR_PARTS = 1 << 19  # a smaller graph would not repay compiling their kernel


def _best_in_window(draft: Draft) -> Terms:
    window = min(draft.method.window, len(draft.distances))
    parents = references.best_references(draft.ranges, draft.cells, draft.rows, window)
    terms, sums, counts = _terms(draft, parents)
    # A part may come from anywhere in the tile, so it would break a narrower window.
    if draft.method.window < FULL_WINDOW or draft.nodes < FEWEST_NODES_FOR_PARTS:
        return terms, sums, counts
    fewer = share_parts(terms, sums, draft.cells)
    counts["nonzeros"] -= (len(terms) - len(fewer)) // 2
    return fewer, sums, counts


def _as_in_the_file(draft: Draft) -> Terms:
    parents, seen = np.empty_like(draft.rows), np.full(len(draft.distances) + 1, -1, np.int32)
    references.given_references(draft.rows, draft.distances, seen, parents)
    return _terms(draft, parents)


def _terms(draft: Draft, parents: I32) -> Terms:
    terms, sums, nonzeros, depth = references.write_terms(draft.ranges, draft.cells, parents)
    return terms, sums, {"nonzeros": nonzeros, "chain_depth": depth}


WINDOW = Encoder(_best_in_window, takes_runs=True, may_be_plain=True)
FILE = Encoder(_as_in_the_file, takes_runs=True)
