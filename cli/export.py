from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated

from typer import Option

from refmv.cli.destination import Destination
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output, choice_of
from refmv.cli.session import session
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import warn
from refmv.writers.formats import EXPORTS

if TYPE_CHECKING:
    ExportFormat = str
else:
    ExportFormat = choice_of(EXPORTS)


def export(
    graph: GraphName,
    form: Annotated[
        ExportFormat,
        Option(
            "--format",
            help="The paper's arrays (.npz), SciPy's CSR (.npz), a list of arcs, or Matrix Market.",
        ),
    ],
    given: GraphOptions,
    how: MethodOptions,
    output: Output = None,
) -> None:
    """Write a graph in another format."""
    with session(given.common.quiet):
        from refmv.model.direction import OUT_LINKS
        from refmv.readers.formats import locate
        from refmv.transforms.streams import tracked

        opening, location = given.opening(how.request()), locate(graph)
        destination, written = Destination(output), EXPORTS[form]
        destination.check([*location.files, *given.label_files], written.binary)
        as_it_is = opening.request.keeps_references
        if form == "refs" and (given.reverse or given.group or not as_it_is):
            raise OptionError(
                "--format refs holds the file's own rows; give no method, --group or --reverse"
            )
        if given.labels and not given.group and form != "arcs":
            warn(f"--format {form} numbers the nodes and holds no labels; --format arcs does")
        opened = opening.open(location, OUT_LINKS)
        source = opened.source
        if not as_it_is:
            source = replace(opened.links().source(OUT_LINKS), labels=source.labels)
        if source.bv and destination.path is None and not written.binary:
            for _ in tracked(source.bv.rows(), "Checking", source.nodes):
                pass  # lines that a pipe has taken cannot be called back
        with destination.open() as file:
            resolve_name(written.write)(source, file, opening.workspace)
