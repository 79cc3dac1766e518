from pathlib import Path
from typing import Annotated

from typer import Option

import refmv
from refmv.cli.graphs import GraphOptions
from refmv.cli.node_values import NodeFormat, node_results, write_values
from refmv.cli.options import GraphName, MethodOptions, Output
from refmv.cli.session import session
from refmv.model.options import typed
from refmv.runtime.errors import OptionError


def distances(
    graph: GraphName,
    given: GraphOptions,
    how: MethodOptions,
    source: Annotated[
        list[str] | None, Option(metavar="NODE", help="Start at this node. May be repeated.")
    ] = None,
    sources: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Start at these nodes, one a line.")
    ] = None,
    form: NodeFormat = None,
    output: Output = None,
) -> None:
    """Print how many links away from the nearest source each node is.

    Nodes that no source reaches are left out.
    """
    with session(given.common.quiet):
        if not (source or sources):
            raise OptionError("distances are counted from some nodes; give --source or --sources")
        results = node_results(output, form, given.inputs(graph, *(sources or ())))
        g = given.load(graph, how)
        write_values(results, g, "links", refmv.distances(g, [*typed(source), *(sources or ())]))
