"""From a GRAPH argument and its options to a graph: the one way in, for commands and for `load`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from refmv.distributed.world import joined
from refmv.model.direction import IN_LINKS, Direction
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
    reading: Reading = field(default_factory=Reading)
    """It serves side files too."""

    def reversed(self) -> "Opened":
        return replace(
            self, source=self.source.reversed(), stored=self.stored and self.stored.reversed()
        )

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


@dataclass(frozen=True)
class Opening:
    """Each field is the option of that name, or a group of them."""

    reading: Reading
    request: MethodRequest
    workspace: Workspace
    reverse: bool = False
    label_files: Sequence[Path] = ()
    group: str | Path | None = None
    only: Path | None = None

    def __post_init__(self) -> None:
        if self.group is not None and self.reading.bipartite:
            raise OptionError(f"give {option('group')} or {option('bipartite')}, not both")
        if isinstance(self.group, Path) and not self.group.exists():
            raise OptionError(
                f"{option('group')} takes host, domain, tld or a file, and there is no {self.group}"
            )

    def open(
        self,
        location: Location,
        rows: Direction = IN_LINKS,
        check: Callable[[Store], None] | None = None,
    ) -> Opened:
        """`rows` is the direction wanted of a store that has both. `check` replaces its check."""
        world, reading, workspace, stored = joined.get(), self.reading, self.workspace, None
        if location.format is STORE and location.path:
            location.check_options(reading)
            stored = Links(self._store(location.path, check), workspace)
            source = stored.source(rows.other if self.reverse else rows)
        elif world.is_shared:
            raise OptionError(
                f"{option('mpi')} takes a store; run refmv convert {location.path or '-'} first"
            )
        else:
            source = location.read(reading, workspace)
            source = plain(source, workspace)
        if reading.weighted and not self.group and location.format in (BV, STORE):
            _require_weights(source, stored)
        if self.label_files and world.leads:
            from refmv.readers.labels import with_labels

            source = with_labels(source, self.label_files, reading, workspace)
        changed = self._changed(
            source, undirect=reading.undirected and location.format in (BV, STORE)
        )
        stored = stored if stored and changed is source and source.nodes == stored.nodes else None
        opened = Opened(changed, self.request, workspace, stored, reading)
        if world.is_shared and not opened.kept:
            raise OptionError(
                f"{option('mpi')} runs {location.path} as it is; give the options that change it "
                "to refmv convert first"
            )
        return opened.reversed() if self.reverse else opened

    def _changed(self, source: Source, undirect: bool) -> Source:
        """The very same source, if no option changes it."""
        how, group, weighted = (self.reading, self.workspace), self.group, self.reading.weighted
        if weighted is False:
            source = without_weights(source)
        if self.only:
            positions = Nodes(source.nodes, source.ids, source.labels, how).find(self.only)[1]
            source = selecting.subgraph(source, positions, self.workspace)
        if group:
            from refmv.transforms import grouping

            if isinstance(group, Path):
                from refmv.readers.groups import read_groups

                table = read_groups(
                    group, Nodes(source.nodes, source.ids, source.labels).finder, *how
                )
                source = grouping.by_table(source, table, bool(weighted), self.workspace)
            else:
                source = grouping.by_name(source, group, bool(weighted), self.workspace)
        return selecting.undirected(source) if undirect else source

    def _store(self, path: Path, check: Callable[[Store], None] | None) -> Store:
        world = joined.get()
        if not (world.is_shared or check):
            return checked(open_store(path, self.workspace), self.workspace.threads)
        store = open_store(path)
        if check:
            check(store)
        elif world.leads:  # it looks nodes up before the ranks share the checking of the arcs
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
