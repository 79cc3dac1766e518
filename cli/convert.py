import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from refmv.cli.destination import Destination
from refmv.cli.options import Common, GraphName, MethodOptions
from refmv.cli.reading import ReadingOptions
from refmv.cli.session import session
from refmv.runtime.errors import OptionError
from refmv.runtime.files import check_output, is_standard_output


def convert(
    graph: GraphName,
    read: ReadingOptions,
    common: Common,
    how: MethodOptions,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="STORE", help="By default, NAME.refmv in this folder."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the store if it exists.")] = False,
) -> None:
    """Prepare a graph once, as a store that opens at once. Prints the store's path."""
    with session(common.quiet):
        from refmv.readers.formats import locate
        from refmv.store.conversion import convert
        from refmv.store.inputs import open_source

        request, workspace, location = how.request(), common.workspace(), locate(graph)
        path = output or Path(f"{location.name}.refmv")
        if Destination(path).path is None:
            raise OptionError("a store is a file; give -o its name")
        check_output(path, location.files, force)
        source = open_source(location, read.reading(), workspace)
        convert(source, request.resolve(), path, force, workspace)
        if not is_standard_output(path):
            sys.stdout.buffer.write(os.fsencode(path) + b"\n")
