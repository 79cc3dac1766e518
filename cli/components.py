from typing import Annotated

from typer import Option

import refmv
from refmv.cli.graphs import GraphOptions
from refmv.cli.node_values import NodeFormat, node_results, write_values
from refmv.cli.options import GraphName, MethodOptions, Output
from refmv.cli.session import session


def components(
    graph: GraphName,
    given: GraphOptions,
    how: MethodOptions,
    weak: Annotated[bool, Option("--weak", help="Follow arcs either way.")] = False,
    form: NodeFormat = None,
    output: Output = None,
) -> None:
    """Print each node's strong component. The largest is 0."""
    with session(given.common.quiet):
        results = node_results(output, form, given.inputs(graph))
        g = given.load(graph, how)
        write_values(results, g, "component", refmv.components(g, weak))
