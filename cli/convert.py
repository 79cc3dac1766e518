import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions
from refmv.runtime.controls import visible
from refmv.runtime.errors import OptionError
from refmv.runtime.files import check_output, is_standard_output


def convert(
    graph: GraphName,
    given: GraphOptions,
    how: MethodOptions,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="STORE", help="By default, ./NAME.refmv.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the store if it exists.")] = False,
) -> None:
    """Prepare a graph once, as a store that opens at once. Prints the store's path."""
    from refmv.readers.formats import locate

    path = output or Path(f"{locate(graph).name}.refmv")
    if path == Path("-"):
        raise OptionError("a store is a file; give -o its name")
    check_output(path, given.inputs(graph), force, store=True)
    given.load(graph, how).save(path, force)
    if not is_standard_output(path):
        name = visible(str(path)) if sys.stdout.isatty() else path
        sys.stdout.buffer.write(os.fsencode(name) + b"\n")
