"""Options that several commands share. Nothing here may import NumPy."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

from typer import Argument, Option

from refmv.model.options import Order
from refmv.representations.methods import METHOD_NAMES, MethodRequest

_GRAPH = "a BV basename, a .refmv store, a file of arcs, or - for standard input"
METHODS = ", ".join(METHOD_NAMES)
SHARED_PANELS = *_, _METHOD, _RESOURCES = "The graph", "Reading", "Method", "Resources"

GraphName = Annotated[str, Argument(metavar="GRAPH", help=f"The graph: {_GRAPH}.")]
GraphNames = Annotated[list[str], Argument(metavar="GRAPH", help=f"Each is {_GRAPH}.")]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]
Mpi = Annotated[bool, Option("--mpi", help="Share a store among mpiexec's ranks.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object for each graph.")]
Plot = Annotated[
    Path | None, Option(metavar="FILE", help="Draw a figure: .png, .svg or .pdf (plot extra).")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no notes and no progress.")]


def choice_of(names: Iterable[str]) -> Any:
    """The keys of a table, as a type that Typer checks and completes."""
    return cast(Any, Literal)[tuple(names)]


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
    verbose: Annotated[bool, Option("--verbose", "-v", help="Also say what is chosen.")] = False


OrderOption = Annotated[Order, in_panel(_METHOD, "The order of the nodes inside the store.")]
Both = Annotated[bool, in_panel(_METHOD, "Also prepare the other direction.", "--both")]
if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = choice_of(METHOD_NAMES)


@dataclass(frozen=True)
class MethodOptions:
    method: Annotated[MethodName, in_panel(_METHOD, "How to hold the graph.", metavar="M")] = "auto"
    window: Annotated[
        int | None, in_panel(_METHOD, "How many rows back a reference may be.", metavar="W")
    ] = None
    strips: Annotated[
        int | None, in_panel(_METHOD, "Column strips, each with its own references.", metavar="S")
    ] = None
    order: OrderOption = "auto"
    both: Both = False

    def request(self) -> MethodRequest:
        return MethodRequest(self.method, self.window, self.strips, self.order, self.both)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, at any depth, as options of their own."""

    @wraps(command)
    def flat(**given: Any) -> None:
        _call(command, given)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in _leaves(command)]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _leaves(function: Any) -> list[inspect.Parameter]:
    own = inspect.signature(function).parameters.values()
    inner = [leaf for p in own if is_dataclass(p.annotation) for leaf in _leaves(p.annotation)]
    return [p for p in own if not is_dataclass(p.annotation)] + inner


def _call(function: Any, given: dict[str, Any]) -> Any:
    return function(
        **{
            name: _call(p.annotation, given) if is_dataclass(p.annotation) else given[name]
            for name, p in inspect.signature(function).parameters.items()
        }
    )
