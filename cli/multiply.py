from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from refmv.cli.destination import Destination
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output
from refmv.runtime.errors import OptionError
from refmv.writers.formats import format_of

_VECTORS = "Text or .npy, a vector a row. By default, standard input."


def multiply(
    graph: GraphName,
    given: GraphOptions,
    how: MethodOptions,
    vectors: Annotated[Path | None, Argument(metavar="VECTORS", help=_VECTORS)] = None,
    left: Annotated[bool, Option("--left", help="Compute x·A, not A·x.")] = False,
    output: Output = None,
) -> None:
    """Multiply the graph by vectors. On a pipe, each is answered before the next is read."""
    from refmv.model.direction import IN_LINKS
    from refmv.readers.files import File
    from refmv.readers.vectors import Vectors
    from refmv.writers.vectors import write_array, write_lines

    path = None if vectors == Path("-") else vectors
    if graph == "-" and path is None:
        raise OptionError("the graph takes standard input, so name a file of vectors")
    destination = Destination(output)
    destination.check(given.inputs(graph, path or Path("/dev/stdin")), binary=False)
    form = format_of(destination.extension, ["tsv", "npy"])
    if path is not None:
        path.stat()  # a wrong name should not wait for the conversion
    g = given.load(graph, how)
    g = g if left else g.T  # so that the direction wanted is the one prepared
    read = Vectors(File.of(path, *g._nodes.how), g.shape[0])
    answers = g._products.answers(IN_LINKS, read, read.regular)
    with destination.open() as file:
        if form == "npy":
            write_array(file, answers, g.shape[1], read.two_axes, g._workspace)
        else:
            write_lines(file, answers)
        g._links.store.check_unchanged()
