"""Options that several commands share. Nothing here may import NumPy."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from typer import Argument, Option

from refmv.model.options import MethodName, MethodRequest

if TYPE_CHECKING:
    from refmv.runtime.workspace import Workspace

_GRAPH = "a BV basename or file, a .refmv store, a text graph, or - for standard input"
METHODS = ", ".join(get_args(MethodName))
_METHOD, _RESOURCES = "Method", "Resources"

GraphName = Annotated[str, Argument(metavar="GRAPH", help=f"The graph: {_GRAPH}.")]
GraphNames = Annotated[list[str], Argument(metavar="GRAPH", help=f"Each is {_GRAPH}.")]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object for each graph.")]
Plot = Annotated[
    Path | None, Option(metavar="FILE", help="Draw a figure: .png, .svg or .pdf (plot extra).")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no notes and no progress.")]


def in_panel(panel: str, text: str, *names: str, **settings: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, **settings)


@dataclass(frozen=True)
class Common:
    threads: Annotated[
        int | None, in_panel(_RESOURCES, "By default, every allowed CPU.", metavar="N")
    ] = None
    memory: Annotated[
        str | None,
        in_panel(
            _RESOURCES,
            "For converting, as in 2G. By default, half of what is free.",
            metavar="SIZE",
        ),
    ] = None
    temp_dir: Annotated[
        Path | None, in_panel(_RESOURCES, "Where to spill. By default, TMPDIR.", metavar="DIR")
    ] = None
    quiet: Quiet = False

    def workspace(self) -> "Workspace":
        from refmv.runtime.resources import parse_size
        from refmv.runtime.workspace import Workspace

        memory = None if self.memory is None else parse_size(self.memory)
        return Workspace.create(memory, self.threads, self.temp_dir)


@dataclass(frozen=True)
class MethodOptions:
    method: Annotated[MethodName, in_panel(_METHOD, f"One of {METHODS}.", metavar="M")] = "auto"
    window: Annotated[
        int | None, in_panel(_METHOD, "How many rows back a reference may be.", metavar="W")
    ] = None
    strips: Annotated[
        int | None, in_panel(_METHOD, "Column strips, each with its own references.", metavar="S")
    ] = None

    def request(self) -> MethodRequest:
        return MethodRequest(self.method, self.window, self.strips)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of their own."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
        else:
            parameters.append(parameter)
    for group in groups.values():
        parameters += inspect.signature(group).parameters.values()

    @wraps(command)
    def flat(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
