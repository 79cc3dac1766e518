from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output
from refmv.cli.results import Results
from refmv.runtime.errors import OptionError
from refmv.writers.formats import SCORE_FORMATS


def links(
    graph: GraphName,
    given: GraphOptions,
    how: MethodOptions,
    asked: Annotated[list[str] | None, Argument(metavar="NODE...", help="Ids or labels.")] = None,
    sources: Annotated[
        Path | None, Option(metavar="FILE", help="The nodes: an id or label a line.")
    ] = None,
    inward: Annotated[bool, Option("--in", help="Print the nodes that link to it.")] = False,
    output: Output = None,
) -> None:
    """Print the nodes that a node links to. With several nodes, a first column says which."""
    if not asked and not sources:
        raise OptionError("give a NODE or --sources")
    results = Results(output, None, {"tsv": SCORE_FORMATS["tsv"]}, given.inputs(graph, sources))
    g = given.load(graph, how, for_look_up=True)
    from refmv.api.links import links_table

    results.write(links_table(g, asked or [], sources, inward), 1)
