"""From a path and the options of `load` to a graph that is ready to be prepared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from refmv.distributed.world import joined
from refmv.model.direction import IN_LINKS
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.rankings.nodes import Nodes
from refmv.readers.formats import BV, STORE, Location
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import OptionError
from refmv.runtime.resources import available_memory, require_memory
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace
from refmv.store.choice import Plan, choose, pulls
from refmv.store.conversion import convert, prepare, require_room
from refmv.store.links import Links
from refmv.store.nodes import check_order
from refmv.store.store import Store, checked, open_store
from refmv.transforms import selecting
from refmv.transforms.streams import without_weights
from refmv.transforms.weights import without_unit_weights


@dataclass(frozen=True)
class Opened:
    """A graph whose nodes are known, so that what else is wrong shows before it is prepared."""

    source: Source
    request: MethodRequest
    workspace: Workspace
    stored: Links | None = None
    """The store that it came from, unless it has been changed since."""

    def reversed(self) -> "Opened":
        stored = self.stored and self.stored.reversed()
        source = stored.source() if stored else self.source.reversed()  # a store may have both ways
        return replace(self, source=replace(source, labels=self.source.labels), stored=stored)

    @property
    def kept(self) -> Links | None:
        """The store that it came from, if that is made as the request asks."""
        return self.stored if self.stored and self.stored.is_made_as(self.request) else None

    def pulls(self, iters: int | None) -> bool:
        """Whether so many iterations will find the in-links as rows."""
        if self.kept:
            return self.kept.matrix(IN_LINKS) is not None
        return pulls(self.source, self.request, iters, self.workspace)

    def links(self, iters: int | None = None, node_bytes: int = 0, sliced: bool = False) -> Links:
        """Prepare it, if need be, for so many iterations of work that takes `node_bytes` a node.

        If the work can be `sliced`, an MPI rank may hold only some of the nodes.
        """
        world, reserved = joined.get(), node_bytes * self.source.nodes
        if not world.is_shared:
            remedy = "use a machine with more, or several under MPI"
            require_memory(reserved, f"ranking {self.source.name}", remedy)
        if self.kept:
            return world.share(self.kept, node_bytes, sliced)
        spare = max(available_memory() - reserved, 1) if reserved else self.workspace.memory
        workspace = replace(self.workspace, memory=min(self.workspace.memory, spare))
        return Links(prepare(self._plan(iters, workspace), workspace), self.workspace)

    def convert(self, path: Path, force: bool, inputs: list[Path]) -> None:
        require_room(self.source, path)
        convert(self._plan(None, self.workspace), path, force, self.workspace, inputs)

    def _plan(self, iters: int | None, workspace: Workspace) -> Plan:
        return choose(self.source, self.request, iters, workspace)


def open_graph(
    location: Location,
    reading: Reading,
    request: MethodRequest,
    workspace: Workspace,
    labels: Sequence[Path],
    only: Path | None,
    group: str | Path | None,
) -> Opened:
    world, stored = joined.get(), None
    if location.format is STORE and location.path:
        location.check_options(reading)
        stored = Links(_store(location.path, workspace), workspace)
        source = stored.source()
    elif world.is_shared:
        raise OptionError(
            f"{option('mpi')} takes a store; run refmv convert {location.path or '-'} first"
        )
    else:
        source = plain(location.read(reading, workspace), workspace)
    is_packed = location.format in (BV, STORE)  # other readers see to weights and directions
    if is_packed and reading.weighted and not group:
        _require_weights(source, stored)
    if labels and world.leads:
        from refmv.readers.labels import with_labels

        source = with_labels(source, labels, reading, workspace)
    as_read = source
    source = without_weights(source) if reading.weighted is False else source
    source = _cut(source, only, group, reading, workspace)
    source = selecting.undirected(source) if is_packed and reading.undirected else source
    stored = stored if stored and source is as_read and source.nodes == stored.nodes else None
    opened = Opened(source, request, workspace, stored)
    if world.is_shared and not opened.kept:
        raise OptionError(
            f"{option('mpi')} runs {location.path} as it is; give the options that change it "
            "to refmv convert first"
        )
    return opened


def _cut(
    source: Source,
    only: Path | None,
    group: str | Path | None,
    reading: Reading,
    workspace: Workspace,
) -> Source:
    def nodes() -> Nodes:
        return Nodes(source.nodes, source.ids, source.labels, (reading, workspace))

    if only:
        source = selecting.subgraph(source, nodes().find(only)[1], workspace)
    if not group:
        return source
    from refmv.readers.groups import read_groups
    from refmv.transforms.grouping import by_name, by_table

    if isinstance(group, str):
        return by_name(source, group, bool(reading.weighted), workspace)
    table = read_groups(group, nodes().finder, reading, workspace)
    return by_table(source, table, bool(reading.weighted), workspace)


def _store(path: Path, workspace: Workspace) -> Store:
    world = joined.get()
    if not world.is_shared:
        return checked(open_store(path, workspace), workspace.threads)
    store = open_store(path)
    if world.leads:  # it looks nodes up before the ranks share the checking of the arcs
        store.check_nodes()
    else:
        check_order(store.container, store.places)
    return store


def input_files(location: Location, *more: object) -> list[Path]:
    """What no output may replace, or lie in. A folder with a BV graph's name is no input."""
    given = None if location.format is BV else location.path, *location.files, *more
    return [file for file in given if isinstance(file, Path)]


def plain(source: Source, workspace: Workspace) -> Source:
    """Without its weights if they are all 1, which a store remembers."""
    found = without_unit_weights(source, workspace)
    return replace(found, unit_weights=True) if source.weighted and not found.weighted else found


def _require_weights(source: Source, stored: Links | None) -> None:
    if not (source.weighted or (stored and stored.store.unit_weights)):
        cause = "was converted without weights" if stored else "is a BV graph, without weights"
        raise OptionError(
            f"{source.name} {cause}; leave out {option('weighted', True)}, or give it with a file "
            "that has them"
        )
