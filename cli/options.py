"""Options that several commands share. Nothing here may import NumPy."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, cast

from typer import Argument, Option

from refmv.model.options import Order
from refmv.representations.methods import METHOD_NAMES, MethodRequest

_GRAPH = "a BV basename, a .refmv store, a file of arcs, or - for standard input"
METHODS = ", ".join(METHOD_NAMES)
SHARED_PANELS = "The graph", "Reading", "Method", "Resources"

GraphName = Annotated[str, Argument(metavar="GRAPH", help=f"The graph: {_GRAPH}.")]
GraphNames = Annotated[list[str], Argument(metavar="GRAPH", help=f"Each is {_GRAPH}.")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write to a file.")]
Mpi = Annotated[bool, Option("--mpi", help="Share a store among mpiexec's ranks.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object for each graph.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a .png, .svg or .pdf figure.")]


def choice_of(names: Iterable[str]) -> Any:
    """The keys of a table, as a type that Typer checks and completes."""
    return cast(Any, Literal)[tuple(names)]


def format_option(names: Iterable[str]) -> Any:
    text = "By default the extension of -o, or tsv."
    return Annotated[choice_of(names) | None, Option("--format", help=text)]


def panel(title: str | None) -> Callable[..., Any]:
    """Makes its options from the name of the value, or None for a flag, and the help."""
    return lambda name, text, *flags: Option(*flags, metavar=name, help=text, rich_help_panel=title)


_resource, _method = panel("Resources"), panel("Method")


@dataclass(frozen=True)
class Common:
    threads: Annotated[int | None, _resource("N", "By default, every allowed CPU.")] = None
    memory: Annotated[
        str | None, _resource("SIZE", "For converting, as in 2G. By default, half of what is free.")
    ] = None
    temp_dir: Annotated[Path | None, _resource("DIR", "Where to spill. By default, TMPDIR.")] = None


@dataclass(frozen=True)
class _Notes:
    """Every command has these, and its session acts on them."""

    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no notes and no progress.")] = False
    verbose: Annotated[bool, Option("--verbose", "-v", help="Also say what is chosen.")] = False


OrderOption = Annotated[Order, _method("ORDER", "The order of the nodes inside the store.")]
Both = Annotated[bool, _method(None, "Also prepare the other direction.", "--both")]
_MethodName: Any = choice_of(METHOD_NAMES)


@dataclass(frozen=True)
class MethodOptions:
    method: Annotated[_MethodName, _method("M", "How to hold the graph.")] = "auto"
    window: Annotated[int | None, _method("W", "How many rows back a reference may be.")] = None
    strips: Annotated[int | None, _method("S", "Column strips, with their own references.")] = None
    order: OrderOption = "auto"
    both: Both = False

    def request(self) -> MethodRequest:
        return MethodRequest(self.method, self.window, self.strips, self.order, self.both)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, at any depth, as options of their own."""

    @wraps(command)
    def flat(**given: Any) -> None:
        _call(command, given)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in _leaves(command) + _leaves(_Notes)]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _leaves(function: Any) -> list[inspect.Parameter]:
    own = inspect.signature(function).parameters.values()
    inner = [leaf for p in own if is_dataclass(p.annotation) for leaf in _leaves(p.annotation)]
    return [p for p in own if not is_dataclass(p.annotation)] + inner


def _call(function: Any, given: dict[str, Any]) -> Any:
    own = inspect.signature(function).parameters.values()
    groups = {p.name: _call(p.annotation, given) for p in own if is_dataclass(p.annotation)}
    return function(**{p.name: (given | groups)[p.name] for p in own})
