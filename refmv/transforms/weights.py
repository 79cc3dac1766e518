"""Weights that say nothing."""

from dataclasses import replace

import numpy as np

from refmv.model.source import Arcs, Source
from refmv.runtime.workspace import Workspace
from refmv.transforms.streams import rows_of


def without_unit_weights(source: Source, workspace: Workspace) -> Source:
    """The unweighted graph if each weight is 1 and no arc repeats, and otherwise `source`."""
    read = source.read_arcs
    if not source.weighted or read is None:
        return source
    last, in_order = -1, True  # arcs in order cannot repeat, which spares a sort to find out
    for sources, targets, weights in read():
        if weights is not None and (weights != 1).any():
            return source
        if in_order and len(keys := sources.astype(np.int64) << 32 | targets):
            in_order, last = bool(last < keys[0] and (keys[:-1] < keys[1:]).all()), keys[-1]
    if source.symmetric or not in_order:
        rows = rows_of(source, source.direction, workspace, quiet=True)  # which adds up repeats
        if any(chunk.weights is not None and (chunk.weights != 1).any() for chunk in rows):
            return source
    plain = replace(source, read_arcs=lambda: (Arcs(*arcs[:2]) for arcs in read()))
    return replace(plain, weighted=False, unit_weights=True)
