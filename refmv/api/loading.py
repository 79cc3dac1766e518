"""The functions that make a graph from a file or from a matrix."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from refmv.api.graph import Graph
from refmv.api.opening import Opened, Opening
from refmv.model.index import IndexedNames
from refmv.model.options import Group, Order, Reader
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.formats import STORE, locate
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import OptionError, as_refmv_errors
from refmv.runtime.workspace import Workspace

PathLike = str | os.PathLike[str]


def load(
    path: PathLike,
    method: str = "auto",
    reader: Reader = "auto",
    transposed: bool | None = None,
    nodes: int | None = None,
    *,
    window: int | None = None,
    strips: int | None = None,
    undirected: bool = False,
    header: bool | None = None,
    columns: Sequence[str | int] | None = None,
    separator: str | None = None,
    directed: bool = False,
    adjacency: bool = False,
    bipartite: bool = False,
    weighted: bool = False,
    reverse: bool = False,
    order: Order = "auto",
    both: bool = False,
    labels: PathLike | Sequence[PathLike] | None = None,
    group: Group | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    temp_dir: PathLike | None = None,
) -> Graph:
    """Open a store, or prepare any other graph as fully as `refmv convert` does.

    Every argument means what the command line's option of that name does. `memory` is a number of
    bytes, or a size such as "2G". `threads` also serves the graph's products.
    """
    if not isinstance(path, str | os.PathLike):
        raise OptionError(
            f"load takes the path of a file, not a {type(path).__name__}; from_edges takes a "
            "table's columns, from_scipy a matrix, and from_graph a networkx or igraph graph"
        )
    request = MethodRequest(method, window, strips, order, both)
    reading = Reading(
        reader=reader,
        transposed=transposed,
        weighted=weighted,
        nodes=nodes,
        undirected=undirected,
        directed=directed,
        header=header,
        columns=columns,
        separator=separator,
        adjacency=adjacency,
        bipartite=bipartite,
    )
    named = [labels] if isinstance(labels, str | os.PathLike) else labels or []
    label_files = [Path(file).absolute() for file in named]
    with as_refmv_errors():
        location = locate(path if path == "-" else Path(path))
        workspace = Workspace.create(memory, threads, temp_dir)
        opened = Opening(reading, request, workspace, reverse, label_files, group).open(location)
        inputs = [] if location.format is STORE else [file.resolve() for file in location.files]
        return _graph(opened, [*inputs, *label_files])


def from_scipy(
    matrix: Any, *, weighted: bool = False, order: Order = "auto", both: bool = False
) -> Graph:
    """Prepare a SciPy sparse matrix or array. Every nonzero entry is an arc."""
    return graph_of(scipy_source(matrix, weighted), order=order, both=both)


def graph_of(source: Source, *, order: str = "auto", both: bool = False) -> Graph:
    with as_refmv_errors():
        opened = Opened(source, MethodRequest(order=order, both=both), Workspace.create())
        return _graph(opened, [])


def _graph(opened: Opened, inputs: list[Path]) -> Graph:
    """It takes a copy of the labels, so that it outlives their files."""
    labels = opened.source.labels
    held = None if labels is None else IndexedNames.of(labels, opened.workspace)
    return Graph(opened.links(), inputs, held)
