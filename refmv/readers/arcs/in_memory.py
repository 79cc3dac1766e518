"""A graph from columns in memory."""

from numbers import Integral
from typing import Any

import numpy as np

from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.arcs.columns import Columns
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.arcs.listing import Listing, Undeclared
from refmv.readers.files import Named
from refmv.readers.networks import ids_of
from refmv.readers.tables.arrays import in_memory
from refmv.runtime.errors import VectorError
from refmv.runtime.workspace import Workspace


class _Edges(Named):
    def error(self, message: str, line: int | None = None) -> VectorError:
        return VectorError(self.at(message, line))

    def at(self, message: str, line: int | None = None) -> str:
        return f"{self.name}{f', at index {line - 1}' if line else ''}: {message}"


def edges_source(
    sources: Any, targets: Any, weights: Any, nodes: Any, undirected: bool, workspace: Workspace
) -> Source:
    given = {"sources": sources, "targets": targets}
    given |= {} if weights is None else {"weights": weights}
    table = in_memory(_Edges("the edges"), given)
    count = int(nodes) if isinstance(nodes, Integral) else None
    reading = Reading(weighted=weights is not None, undirected=bool(undirected), nodes=count)
    edges = EdgeList(table.file, workspace, None if count is None else range(count))
    edges.read(table, Columns(weights=() if weights is None else (2,)), reading.weighted)
    source = Listing(edges, reading).source(reading, table.form)
    return _among(source, nodes) if nodes is not None and isinstance(source, Undeclared) else source


def _among(source: Undeclared, nodes: Any) -> Source:
    if isinstance(nodes, str | bytes) or not hasattr(nodes, "__iter__"):
        raise VectorError(f"nodes must be a list or a column, not a {type(nodes).__name__}")
    listed = nodes.to_pylist() if hasattr(nodes, "to_pylist") else [*nodes]
    ids, used = ids_of(listed), np.arange(source.nodes) if source.ids is None else source.ids
    position = {str(node): k for k, node in enumerate(listed)}
    try:
        positions = np.array([position[str(node)] for node in used.tolist()], np.uint32)
    except KeyError as error:
        raise VectorError(f"an arc has the end {error!s:.60}, which nodes lacks; add it") from error
    return source.among(len(listed), ids, positions)
