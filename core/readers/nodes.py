"""Finding the nodes that a user names, by id or by label."""

from collections.abc import Sequence

import numpy as np

from refmv.kernels.arrays import I64
from refmv.model.ids import Ids, Names
from refmv.model.labels import Labels
from refmv.readers.text.file import shown
from refmv.readers.text.lookup import find_integers, find_names, in_pieces, integers
from refmv.runtime.errors import RefmvError


def find_nodes(tokens: Sequence[str], nodes: int, ids: Ids, labels: Labels | None) -> I64:
    """The position of each id, name or label. One that the graph lacks is an error."""
    positions = look_up(tokens, nodes, ids, labels)
    if (positions < 0).any():
        raise RefmvError(no_such_node(tokens[int(positions.argmin())], labels is not None))
    return positions


def look_up(tokens: Sequence[str], nodes: int, ids: Ids, labels: Labels | None) -> I64:
    """The position of each, or -1. An id goes before a label that is spelled alike."""
    if isinstance(ids, Names):
        positions = find_names(tokens, in_pieces(ids))
    else:
        positions = find_integers(integers(tokens), nodes, ids)
    if labels is not None and len(missing := np.flatnonzero(positions < 0)):
        positions[missing] = labels.find([tokens[at] for at in missing.tolist()])
    return positions


def no_such_node(token: str, labelled: bool) -> str:
    remedy = "give an id or a label exactly" if labelled else "give an id, or add --labels"
    return f"the graph has no node {shown(token)}; {remedy}"
