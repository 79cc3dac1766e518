"""The functions that make a graph from a file or from a matrix."""

import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from refmv.api.graph import Graph, prepared
from refmv.api.opening import Opened, input_files, open_graph, plain
from refmv.distributed.world import joined
from refmv.model.options import Group, Order, Reader, group_of
from refmv.model.reading import Quotes, Reading
from refmv.model.source import Source
from refmv.readers.formats import STORE, locate
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import OptionError, as_refmv_errors
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace
from refmv.store.links import Links
from refmv.store.store import open_store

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
    encoding: str | None = None,
    quotes: Quotes | None = None,
    comments: bool | None = None,
    missing: str | None = None,
    sheet: str | None = None,
    weighted: bool | None = None,
    reverse: bool = False,
    order: Order = "auto",
    both: bool = False,
    labels: PathLike | Sequence[PathLike] | None = None,
    only: PathLike | None = None,
    group: Group | PathLike | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    temp_dir: PathLike | None = None,
    lazy: bool = False,
    _for_look_up: bool = False,
) -> Graph:
    """Open a store, or prepare any other graph as fully as `refmv convert` does.

    Every argument means what the command line's option of that name does. `memory` is a number of
    bytes, or a size such as "2G". `threads` also serves the graph's products.

    A `lazy` graph is prepared on first use, and only as far as that use repays, as in a command.
    Its files must stay as they are.
    """
    given = dict(locals())
    if not isinstance(path, str | os.PathLike):
        raise OptionError(
            f"load takes the path of a file, not a {type(path).__name__}; from_edges takes a "
            "table's columns, from_scipy a matrix, and from_graph a networkx or igraph graph"
        )
    request = MethodRequest(method, window, strips, order, both)
    reading = Reading(**{f.name: given[f.name] for f in fields(Reading) if f.name in given})
    named = [labels] if isinstance(labels, str | os.PathLike) else labels or []
    files, world = [*map(Path, named)], joined.get()
    grouped, listed = group_of(group), None if only is None else Path(only)
    if grouped is not None and bipartite:
        raise OptionError(f"give {option('group')} or {option('bipartite')}, not both")
    with world.in_agreement(), as_refmv_errors():
        if isinstance(grouped, Path) and not grouped.exists():
            raise OptionError(
                f"{option('group')} takes host, domain, tld or a file, and there is no {grouped}"
            )
        location = locate(path if path == "-" else Path(path))
        workspace = Workspace.create(memory, world.threads(threads), temp_dir)
        inputs = [file.absolute() for file in input_files(location, *files, grouped, listed)]
        as_stored = not (files or grouped or listed or undirected or weighted is not None)
        if _for_look_up and as_stored and location.format is STORE and location.path:
            location.check_options(reading)  # the caller checks what it reads, and reads little
            held: Links | Opened = Links(open_store(location.path), workspace)
        else:
            held = open_graph(location, reading, request, workspace, files, listed, grouped)
        g = Graph(held.reversed() if reverse else held, inputs)
        g._nodes.how = reading, workspace
        return g if lazy else prepared(g)


def graph_of(
    source: Source, *, method: str = "auto", order: str = "auto", both: bool = False
) -> Graph:
    with as_refmv_errors():
        request, workspace = MethodRequest(method, order=order, both=both), Workspace.create()
        return prepared(Graph(Opened(plain(source, workspace), request, workspace), []))
