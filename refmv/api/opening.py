"""From a GRAPH argument and its options to a graph: the one way in, for commands and for `load`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from refmv.distributed.world import joined
from refmv.model.direction import IN_LINKS, Direction
from refmv.model.options import Group, one_of
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.formats import STORE, Location
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import warn
from refmv.runtime.resources import available_memory, require_memory
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace
from refmv.store.choice import Plan, choose, pulls
from refmv.store.conversion import convert, prepare, require_room
from refmv.store.links import Links
from refmv.store.nodes import check_order
from refmv.store.store import Store, checked, open_store
from refmv.transforms.streams import without_weights


@dataclass(frozen=True)
class Opened:
    """A graph whose nodes are known, so that what else is wrong shows before it is prepared."""

    source: Source
    request: MethodRequest
    workspace: Workspace
    stored: Links | None = None
    """The store that it came from."""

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
        return pulls(self.source, self.request, iters)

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

    def convert(self, path: Path, force: bool) -> None:
        require_room(self.source, path)
        convert(self._plan(None, self.workspace), path, force, self.workspace)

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
    group: str | None = None

    def __post_init__(self) -> None:
        if self.group is not None:
            one_of("group", self.group, Group)
            if self.reading.bipartite:
                raise OptionError(f"give {option('group')} or {option('bipartite')}, not both")

    def open(
        self,
        location: Location,
        rows: Direction = IN_LINKS,
        check: Callable[[Store], None] | None = None,
    ) -> Opened:
        """`rows` is the direction wanted of a store that has both. `check` replaces its check."""
        world, stored = joined.get(), None
        reading = replace(self.reading, expects_weights=not self.group)
        if location.format is STORE and location.path:
            location.check_options(reading)
            stored = Links(self._store(location.path, check), self.workspace)
            if reading.weighted and reading.expects_weights and not stored.weighted:
                warn(f"{location.path} was converted without weights, so every arc counts 1")
            source = stored.source(rows.other if self.reverse else rows)
        elif world.is_shared:
            raise OptionError(
                f"--mpi takes a store; run refmv convert {location.path or '-'} first"
            )
        else:
            source = location.read(
                replace(reading, weighted=bool(reading.weighted)), self.workspace
            )
        if self.label_files and world.leads:
            from refmv.readers.text.labels import FileLabels

            labels = FileLabels(self.label_files, source.nodes, source.ids, self.workspace)
            source = replace(source, labels=labels)
        as_read = source
        if stored and reading.weighted is False:
            source = without_weights(source)
        if world.is_shared and (self.group or source is not as_read):
            raise OptionError("MPI runs a store as it is; give these options to refmv convert")
        if self.group:
            from refmv.transforms.grouping import by_host

            source = by_host(source, bool(reading.weighted), self.workspace)
        opened = Opened(source, self.request, self.workspace, stored if source is as_read else None)
        if world.is_shared and not opened.kept:
            raise OptionError("MPI runs a store as it is; give these options to refmv convert")
        return opened.reversed() if self.reverse else opened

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
