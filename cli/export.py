from pkgutil import resolve_name
from typing import Annotated, Any

from typer import Option

from refmv.cli.destination import Destination
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output, choice_of
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import warn
from refmv.writers.formats import EXPORTS

ExportFormat: Any = choice_of(EXPORTS)


def export(
    graph: GraphName,
    form: Annotated[
        ExportFormat,
        Option(
            "--format",
            help="WebGraph's files, a list of arcs or of nodes, Matrix Market, SciPy's CSR (.npz), "
            "or the paper's arrays (.npz).",
        ),
    ],
    given: GraphOptions,
    how: MethodOptions,
    output: Output = None,
) -> None:
    """Write a graph in another format."""
    from refmv.api.graph import links_of, source_of
    from refmv.transforms.streams import tracked
    from refmv.writers import export

    destination, written, inputs = Destination(output), EXPORTS[form], given.inputs(graph)
    if destination.path:
        export.check_export(destination.path, form, inputs)
    elif form == "bv":
        raise OptionError("--format bv writes several files; give -o their basename")
    else:
        destination.check(inputs, written.binary)
    as_it_is = how.request().keeps_references
    if form == "refs" and (given.reverse or given.group or not as_it_is):
        raise OptionError(
            "--format refs holds the file's own rows; give no method, --group or --reverse"
        )
    if given.labels and not given.group and form in ("mtx", "csr", "refs"):
        warn(f"--format {form} numbers the nodes and holds no labels; --format vertices does")
    g = given.load(graph, how)
    if not as_it_is:
        links_of(g, "export")
    source = source_of(g, "export", export.rows_wanted(destination.path, form))
    if destination.path:
        return export.export(source, destination.path, form, inputs, g._workspace)
    if source.bv and form in ("arcs", "mtx"):
        for _ in tracked(source.bv.rows(), "Checking", source.nodes):
            pass  # lines that a pipe has taken cannot be called back
    with destination.open() as file:
        resolve_name(written.write)(source, file, g._workspace)
