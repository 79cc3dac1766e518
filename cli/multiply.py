from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from refmv.cli.destination import Destination
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output
from refmv.cli.session import session
from refmv.runtime.errors import OptionError


def multiply(
    graph: GraphName,
    given: GraphOptions,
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
    """Multiply the graph by vectors. On a pipe, each is answered before the next is read."""
    with session(given.common.quiet):
        from refmv.api.products import Products
        from refmv.model.direction import IN_LINKS
        from refmv.readers.formats import locate
        from refmv.readers.text.vectors import read_vectors
        from refmv.writers.vectors import write_array, write_lines

        path = None if vectors == Path("-") else vectors
        if graph == "-" and path is None:
            raise OptionError("the graph takes standard input, so name a file of vectors")
        opening, location = given.opening(how.request()), locate(graph)
        destination = Destination(output)
        destination.check(
            [*location.files, *given.label_files, path or Path("/dev/stdin")], binary=False
        )
        if path is not None:
            path.stat()  # a wrong name should not wait for the conversion
        opened = opening.open(location)
        links = (opened if left else opened.reversed()).links()  # prepares the direction wanted
        given_vectors = read_vectors(path, links.shape[0])
        answers = Products(links).answers(IN_LINKS, given_vectors, given_vectors.regular)
        with destination.open() as file:
            if destination.extension == "npy":
                write_array(
                    file, answers, links.shape[1], given_vectors.two_axes, opening.workspace
                )
            else:
                write_lines(file, answers)
