from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from refmv.cli.destination import Destination
from refmv.cli.options import Common, GraphName, MethodOptions, Output
from refmv.cli.reading import ReadingOptions
from refmv.cli.session import session
from refmv.runtime.errors import OptionError


def multiply(
    graph: GraphName,
    read: ReadingOptions,
    common: Common,
    how: MethodOptions,
    vectors: Annotated[
        Path | None,
        Argument(
            metavar="VECTORS", help="Text or .npy, a vector a row. By default, standard input."
        ),
    ] = None,
    left: Annotated[bool, Option("--left", help="Compute x·A, not A·x.")] = False,
    output: Output = None,
) -> None:
    """Multiply the graph's matrix by vectors, answering each before the next is read."""
    with session(common.quiet):
        from refmv.operators.engine import Engine
        from refmv.operators.products import multiply
        from refmv.readers.formats import locate
        from refmv.readers.text.vectors import read_vectors
        from refmv.store.conversion import prepare_if_needed
        from refmv.store.inputs import open_source
        from refmv.writers.vectors import write_array, write_lines

        path = None if vectors == Path("-") else vectors
        if graph == "-" and path is None:
            raise OptionError("the graph takes standard input, so name a file of vectors")
        request, workspace, location = how.request(), common.workspace(), locate(graph)
        destination = Destination(output)
        destination.check([*location.files, path or Path("/dev/stdin")], binary=False)
        if path is not None:
            path.stat()  # a wrong name should not wait for the conversion
        source = open_source(location, read.reading(), workspace)
        store = prepare_if_needed(source, request, workspace)
        engine = Engine(store.tiles, store.degrees, store.in_links == left, workspace.threads)
        given = read_vectors(path, store.nodes)
        answers = (multiply(engine, x) for x in given)
        with destination.open() as file:
            if destination.extension == "npy":
                write_array(file, answers, store.nodes, given.two_axes, workspace)
            else:
                write_lines(file, answers)
