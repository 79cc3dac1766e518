from typing import Annotated

from typer import Argument, Option

from refmv.cli.destination import Destination
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output
from refmv.cli.session import session


def links(
    graph: GraphName,
    node: Annotated[str, Argument(metavar="NODE", help="An id or a label.")],
    given: GraphOptions,
    how: MethodOptions,
    inward: Annotated[bool, Option("--in", help="Print the nodes that link to it.")] = False,
    output: Output = None,
) -> None:
    """Print the nodes that a node links to, with any weights and labels."""
    with session(given.common.quiet):
        from refmv.api import neighbours
        from refmv.model.direction import IN_LINKS, OUT_LINKS
        from refmv.readers.formats import locate
        from refmv.readers.nodes import find_nodes
        from refmv.writers.export import write_links

        opening, location = given.opening(how.request()), locate(graph)
        destination, direction = Destination(output), IN_LINKS if inward else OUT_LINKS
        destination.check([*location.files, *given.label_files], binary=False)
        opened = opening.open(location)
        source = opened.source
        count = source.shape[inward] if source.shape else source.nodes
        [position] = find_nodes([node], count, source.ids, source.labels).tolist()
        if opened.stored:
            found = neighbours.in_store(opened.stored, position, direction)
        else:
            found = neighbours.in_source(source, position, direction, opening.workspace)
        with destination.open() as file:
            write_links(source, *found, file)
