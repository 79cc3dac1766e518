from typing import Annotated

from typer import Option

from refmv.cli.destination import Destination
from refmv.cli.options import Common, GraphName, MethodOptions, Output
from refmv.cli.reading import ReadingOptions
from refmv.cli.session import session
from refmv.model.options import ExportFormat
from refmv.runtime.errors import OptionError


def export(
    graph: GraphName,
    form: Annotated[
        ExportFormat,
        Option(
            "--format",
            help="The paper's arrays (.npz), SciPy's CSR (.npz), a list of arcs, or Matrix Market.",
        ),
    ],
    read: ReadingOptions,
    common: Common,
    how: MethodOptions,
    output: Output = None,
) -> None:
    """Write a graph in another format."""
    with session(common.quiet):
        from refmv.readers.formats import locate
        from refmv.store.conversion import prepare_if_needed
        from refmv.store.inputs import open_source, store_source, tracked
        from refmv.writers.export import export

        workspace, location, destination = common.workspace(), locate(graph), Destination(output)
        destination.check(location.files, binary=form in ("refs", "csr"))
        request = how.request()
        if form == "refs" and not request.keeps_references:
            raise OptionError("--format refs holds the file's own references; give no method")
        source = open_source(location, read.reading(), workspace)
        if not request.keeps_references:
            source = store_source(prepare_if_needed(source, request, workspace), workspace.threads)
        if source.bv and destination.path is None and form in ("arcs", "mtx"):
            for _ in tracked(source.bv.rows(), "Checking", source.nodes):
                pass  # lines that a pipe has taken cannot be called back
        with destination.open() as file:
            export(source, form, file, workspace)
