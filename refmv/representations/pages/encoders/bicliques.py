"""A row's sum is those of the bicliques that hold it, plus its remaining arcs."""

import numpy as np

from refmv.kernels.pages import references
from refmv.kernels.pages.bicliques import mine
from refmv.representations.pages.encoders import Draft, Encoder, Terms


def _terms(draft: Draft) -> Terms:
    """Sum each biclique's targets first; a piece then adds that range as one term."""
    ranges, cells = draft.ranges, draft.cells
    found = mine(
        ranges, cells, draft.rows if draft.has_diagonal else np.full_like(draft.rows, cells)
    )
    count = len(found.targets.indptr) - 1
    first_terms = found.targets.ends
    later_cells = cells + len(first_terms) // 2
    boundary = np.append(np.arange(cells), cells + found.targets.indptr // 2).astype(np.int32)
    no_parents = np.full(len(ranges.indptr) - 1, -1, np.int32)
    rest = found.rest._replace(ends=boundary[found.rest.ends])
    terms, sums, nonzeros, _ = references.write_terms(rest, later_cells, no_parents)
    counts = {
        "nonzeros": nonzeros + len(first_terms) // 2,
        "bicliques": count,
        "biclique_arcs": found.covered_arcs,
    }
    return np.concatenate([first_terms, terms]), sums, counts


BICLIQUES = Encoder(_terms, takes_runs=False)
