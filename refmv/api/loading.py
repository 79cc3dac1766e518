"""The functions that make a graph from a file or from a matrix."""

import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from refmv.api.graph import Graph, links_of
from refmv.api.opening import Opened
from refmv.distributed.world import joined
from refmv.model.options import Group, Order, Reader, group_of
from refmv.model.reading import Quotes, Reading
from refmv.model.source import Source
from refmv.rankings.nodes import Nodes
from refmv.readers.formats import BV, STORE, Location, locate
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import OptionError, as_refmv_errors
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace
from refmv.store.links import Links
from refmv.store.nodes import check_order
from refmv.store.store import checked, open_store
from refmv.transforms import selecting
from refmv.transforms.streams import without_weights
from refmv.transforms.weights import without_unit_weights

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
    files, grouped, world = [*map(Path, named)], group_of(group), joined.get()
    listed = None if only is None else Path(only)
    if grouped is not None and bipartite:
        raise OptionError(f"give {option('group')} or {option('bipartite')}, not both")
    with world.in_agreement(), as_refmv_errors():
        if isinstance(grouped, Path) and not grouped.exists():
            raise OptionError(f"{option('group')} takes host, domain, tld or a file, not {grouped}")
        location = locate(path if path == "-" else Path(path))
        workspace = Workspace.create(memory, world.threads(threads), temp_dir)
        held: Links | Opened
        as_stored = location.format is STORE and not (files or grouped or listed or reading.given())
        if _for_look_up and as_stored:
            held = Links(open_store(Path(path)), workspace)  # the caller checks what it reads
        else:
            source, stored = _read(location, reading, workspace, files, counts=bool(grouped))
            changed = _changed(source, listed, grouped, (reading, workspace))
            if undirected and location.format in (BV, STORE):  # other readers see to it
                changed = selecting.undirected(changed)
            held = Opened(changed, request, workspace, stored if changed is source else None)
            if world.is_shared and not held.kept:
                raise OptionError(f"{option('mpi')} runs {path} as it is; convert it first")
        inputs = [file.absolute() for file in input_files(location, *files, grouped, listed)]
        g = Graph(held.reversed() if reverse else held, inputs)
        g._nodes.how = reading, workspace
        if not lazy:
            links_of(g, "load")
        return g


def _read(
    location: Location, reading: Reading, workspace: Workspace, labels: list[Path], counts: bool
) -> tuple[Source, Links | None]:
    """The graph with its labels, and any store that holds it. Grouping `counts` links."""
    world, stored = joined.get(), None
    if location.format is STORE and location.path:
        location.check_options(reading)
        store = open_store(location.path, None if world.is_shared else workspace)
        if not world.is_shared:
            checked(store, workspace.threads)
        elif world.leads:  # it looks nodes up before the ranks share the checking of the arcs
            store.check_nodes()
        else:
            check_order(store.container, store.places)
        source = (stored := Links(store, workspace)).source()
    elif world.is_shared:
        raise OptionError(f"{option('mpi')} takes a store; run refmv convert on the graph first")
    else:
        source = without_unit_weights(location.read(reading, workspace), workspace)
    had_weights = source.weighted or (stored and stored.store.unit_weights)
    if reading.weighted and location.format in (BV, STORE) and not (had_weights or counts):
        cause = "was converted without weights" if stored else "is a BV graph, without weights"
        raise OptionError(f"{source.name} {cause}; leave out {option('weighted', True)}")
    if labels and world.leads:
        from refmv.readers.labels import with_labels

        source = with_labels(source, labels, reading, workspace)
    return source, stored if stored and stored.nodes == source.nodes else None


def _changed(
    source: Source, only: Path | None, group: str | Path | None, how: tuple[Reading, Workspace]
) -> Source:
    """The very same source, if no option changes it."""
    weighted, workspace = how[0].weighted, how[1]
    source = without_weights(source) if weighted is False else source
    if only:
        positions = Nodes(source.nodes, source.ids, source.labels, how).find(only)[1]
        source = selecting.subgraph(source, positions, workspace)
    if not group:
        return source
    from refmv.readers.values import read_groups
    from refmv.transforms.grouping import by_name, by_table

    if isinstance(group, str):
        return by_name(source, group, bool(weighted), workspace)
    nodes = Nodes(source.nodes, source.ids, source.labels, how)
    return by_table(source, read_groups(nodes.file(group), nodes.finder), bool(weighted), workspace)


def input_files(location: Location, *more: object) -> list[Path]:
    """What no output may replace, or lie in. A folder with a BV graph's name is no input."""
    given = None if location.format is BV else location.path, *location.files, *more
    return [file for file in given if isinstance(file, Path)]


def graph_of(
    source: Source, *, method: str = "auto", order: str = "auto", both: bool = False
) -> Graph:
    with as_refmv_errors():
        request, workspace = MethodRequest(method, order=order, both=both), Workspace.create()
        links = Opened(without_unit_weights(source, workspace), request, workspace).links()
        return Graph(links, [], source.labels)
