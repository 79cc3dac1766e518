"""Weights that say nothing."""

from dataclasses import replace

from refmv.model.source import Arcs, Source
from refmv.runtime.workspace import Workspace
from refmv.transforms.streams import rows_of


def without_unit_weights(source: Source, workspace: Workspace) -> Source:
    """The unweighted graph if each weight is 1 and no arc repeats, and otherwise `source`."""
    read = source.read_arcs
    if not source.weighted or read is None:
        return source
    if any(arcs.weights is not None and (arcs.weights != 1).any() for arcs in read()):
        return source
    rows = rows_of(source, source.direction, workspace, quiet=True)  # which adds up repeats
    if any(chunk.weights is not None and (chunk.weights != 1).any() for chunk in rows):
        return source
    plain = replace(source, read_arcs=lambda: (Arcs(*arcs[:2]) for arcs in read()))
    return replace(plain, weighted=False, unit_weights=True)
