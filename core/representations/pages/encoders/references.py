"""A row's sum is an earlier row's, plus the difference."""

from refmv.kernels.arrays import I32
from refmv.kernels.pages import references
from refmv.representations.pages.encoders import Draft, Encoder, Terms


def _best_in_window(draft: Draft) -> Terms:
    references.merge_neighbours(*draft.ranges, draft.cells)
    window = min(draft.method.window, len(draft.distances))
    return _terms(draft, references.best_references(*draft.ranges, draft.cells, draft.rows, window))


def _as_in_the_file(draft: Draft) -> Terms:
    references.merge_neighbours(*draft.ranges, draft.cells)
    parents = references.given_references(*draft.ranges, draft.cells, draft.rows, draft.distances)
    return _terms(draft, parents)


def _terms(draft: Draft, parents: I32) -> Terms:
    terms, sums, nonzeros = references.write_terms(*draft.ranges, draft.cells, parents)
    return terms, sums, {"nonzeros": nonzeros, "chain_depth": references.chain_depth(parents)}


WINDOW = Encoder(_best_in_window, takes_runs=True, may_be_plain=True)
FILE = Encoder(_as_in_the_file, takes_runs=True)
