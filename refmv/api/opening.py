"""A graph that has been read, and is prepared once the work to come is known."""

from dataclasses import dataclass, replace
from pathlib import Path

from refmv.distributed.world import joined
from refmv.model.direction import IN_LINKS
from refmv.model.source import Source
from refmv.representations.methods import MethodRequest
from refmv.runtime.resources import available_memory, require_memory
from refmv.runtime.workspace import Workspace
from refmv.store.choice import choose, pulls
from refmv.store.conversion import convert, prepare, require_room
from refmv.store.links import Links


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
        plan = choose(self.source, self.request, iters, workspace)
        return Links(prepare(plan, workspace), self.workspace)

    def convert(self, path: Path, force: bool, inputs: list[Path]) -> None:
        require_room(self.source, path)
        plan = choose(self.source, self.request, None, self.workspace)
        convert(plan, path, force, self.workspace, inputs)
