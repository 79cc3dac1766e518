"""From a GRAPH argument and its options to a graph: the one way in, for commands and for `load`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from refmv.model.direction import IN_LINKS, Direction
from refmv.model.options import Group, one_of
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.formats import STORE, Location
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import warn
from refmv.runtime.resources import available_memory
from refmv.runtime.workspace import Workspace
from refmv.store.choice import Plan, choose, packed_direction
from refmv.store.conversion import convert, prepare, require_room
from refmv.store.links import Links
from refmv.store.store import Store, checked, open_store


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

    @property
    def pulls(self) -> bool:
        """Whether rankings will find the in-links as rows."""
        if self.kept:
            return self.kept.matrix(IN_LINKS) is not None
        return self.request.both or packed_direction(self.source, self.request.method) is IN_LINKS

    def links(self, iters: int | None = None, reserved: int = 0) -> Links:
        """Prepare it, if need be, for so many iterations, leaving `reserved` bytes free."""
        if self.kept:
            return self.kept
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
                raise OptionError("give --group or --bipartite, not both")

    def open(
        self,
        location: Location,
        rows: Direction = IN_LINKS,
        check: Callable[[Store], None] | None = None,
    ) -> Opened:
        """`rows` is the direction wanted of a store that has both. MPI has a `check` of its own."""
        stored, reading = None, replace(self.reading, expects_weights=not self.group)
        if location.format is STORE and location.path:
            location.check_options(self.reading)
            store = open_store(location.path)
            if check:
                check(store)
            stored = Links(
                store if check else checked(store, self.workspace.threads), self.workspace
            )
            if reading.weighted and reading.expects_weights and not store.weighted:
                warn(f"{store.name} was converted without --weighted, so every arc counts 1")
            source = stored.source(rows.other if self.reverse else rows)
        else:
            source = location.read(reading, self.workspace)
        if self.label_files:
            from refmv.readers.text.labels import FileLabels

            labels = FileLabels(self.label_files, source.nodes, source.ids, self.workspace)
            source = replace(source, labels=labels)
        if self.group:
            from refmv.transforms.grouping import by_host

            source, stored = by_host(source, self.reading.weighted, self.workspace), None
        opened = Opened(source, self.request, self.workspace, stored)
        return opened.reversed() if self.reverse else opened
