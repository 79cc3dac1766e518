"""Every option that goes wherever a graph is read, as one parameter of a command."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import refmv
from refmv.cli.options import Common, MethodOptions, panel
from refmv.cli.reading import ReadingOptions
from refmv.distributed.world import joined
from refmv.model.options import group_of

if TYPE_CHECKING:
    from refmv.api.opening import Opened

_option = panel("The graph")


@dataclass(frozen=True)
class GraphOptions:
    read: ReadingOptions
    common: Common
    reverse: Annotated[bool, _option(None, "Turn every arc round.", "--reverse")] = False
    labels: Annotated[
        list[Path] | None, _option("FILE", "Names for the nodes, or their folder. May be repeated.")
    ] = None
    only: Annotated[Path | None, _option("FILE", "Keep only the nodes that it lists.")] = None
    group: Annotated[
        str | None,
        _option("BY", "Merge the nodes by host, domain, tld, or a file of their groups."),
    ] = None

    def inputs(self, graph: str, *more: Path | None) -> list[Path]:
        """The files that no output may replace. Java starts meanwhile, if it is needed."""
        is_bv = os.path.isfile(graph.removesuffix(".graph") + ".properties")
        if is_bv and self.read.reader != "builtin":
            from refmv.bvreader.java import start_early

            start_early(Path(graph))  # before Numba is imported
        from refmv.api.loading import input_files
        from refmv.readers.formats import locate

        with joined.get().in_agreement():
            own = *(self.labels or ()), self.only, group_of(self.group)
            return input_files(locate(graph), *own, *more)

    def load(self, graph: str, how: MethodOptions, for_look_up: bool = False) -> "refmv.Graph":
        """Read, but prepared only once the work is known and all else has been checked."""
        options = asdict(self) | asdict(how)
        options |= options.pop("read") | options.pop("common")
        return refmv.load(graph, lazy=True, _for_look_up=for_look_up, **options)

    def opened(self, graph: str) -> "Opened":
        """For a command that prepares it in several ways."""
        return cast("Opened", self.load(graph, MethodOptions())._held)
