"""Every option that goes wherever a graph is read, as one parameter of a command."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import refmv
from refmv.cli.options import Common, MethodOptions, in_panel
from refmv.cli.reading import ReadingOptions
from refmv.distributed.world import joined
from refmv.model.options import Group
from refmv.representations.methods import MethodRequest

if TYPE_CHECKING:
    from refmv.api.opening import Opening

_PANEL = "The graph"


@dataclass(frozen=True)
class GraphOptions:
    read: ReadingOptions
    common: Common
    reverse: Annotated[bool, in_panel(_PANEL, "Turn every arc round.", "--reverse")] = False
    labels: Annotated[
        list[Path] | None,
        in_panel(
            _PANEL, "Names for the nodes, or a folder of them. May be repeated.", metavar="FILE"
        ),
    ] = None
    group: Annotated[
        Group | None, in_panel(_PANEL, "One node for each host of the names or labels.")
    ] = None

    @property
    def label_files(self) -> list[Path]:
        return self.labels or []

    def inputs(self, graph: str, *more: Path | None) -> list[Path]:
        """The files that no output may replace."""
        from refmv.readers.formats import locate

        with joined.get().in_agreement():
            return [*locate(graph).files, *self.label_files, *filter(None, more)]

    def load(self, graph: str, how: MethodOptions) -> "refmv.Graph":
        """Read, but prepared only once the work is known and all else has been checked."""
        options = asdict(self) | asdict(how)
        options |= options.pop("read") | options.pop("common")
        del options["quiet"], options["verbose"]
        return refmv.load(graph, lazy=True, **options)

    def opening(self, request: MethodRequest, threads: int | None = None) -> "Opening":
        from refmv.api.opening import Opening
        from refmv.runtime.workspace import Workspace

        common = self.common
        workspace = Workspace.create(common.memory, threads or common.threads, common.temp_dir)
        return Opening(
            self.read.reading(), request, workspace, self.reverse, self.label_files, self.group
        )
