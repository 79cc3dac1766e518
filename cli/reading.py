"""The options that say how to read a graph."""

from dataclasses import asdict, dataclass
from typing import Annotated

from refmv.cli.options import in_panel
from refmv.model.options import Reader
from refmv.model.reading import Quotes, Reading

_PANEL = "Reading"


@dataclass(frozen=True)
class ReadingOptions:
    reader: Annotated[Reader, in_panel(_PANEL, "The decoder for BV files.")] = "auto"
    transposed: Annotated[
        bool | None,
        in_panel(_PANEL, "Whether the file holds the transpose, as a BV name's -t says."),
    ] = None
    nodes: Annotated[
        int | None, in_panel(_PANEL, "A text graph's ids are the positions 0..N-1.", metavar="N")
    ] = None
    undirected: Annotated[
        bool, in_panel(_PANEL, "Add the reverse of each arc.", "--undirected")
    ] = False
    header: Annotated[
        bool | None, in_panel(_PANEL, "Whether a text graph's first line is a header.")
    ] = None
    directed: Annotated[
        bool, in_panel(_PANEL, "Overrule a file that says it is undirected.", "--directed")
    ] = False
    columns: Annotated[
        str | None,
        in_panel(_PANEL, "Source, target and any weight, by name or from 1.", metavar="S,T[,W]"),
    ] = None
    separator: Annotated[
        str | None,
        in_panel(_PANEL, "Each of these separates fields; \\t is a tab.", metavar="CHARS"),
    ] = None
    adjacency: Annotated[
        bool, in_panel(_PANEL, "Each line is a node and then its successors.", "--adjacency")
    ] = False
    bipartite: Annotated[
        bool, in_panel(_PANEL, "The two columns number different things.", "--bipartite")
    ] = False
    weighted: Annotated[
        bool | None,
        in_panel(_PANEL, "Take undeclared weights too, or none.", "--weighted/--unweighted"),
    ] = None
    encoding: Annotated[
        str | None, in_panel(_PANEL, "Of text that is not UTF-8, such as cp1252.", metavar="NAME")
    ] = None
    quotes: Annotated[Quotes | None, in_panel(_PANEL, "How a field protects a quote.")] = None
    comments: Annotated[
        bool | None, in_panel(_PANEL, "Whether lines that start with # or % are skipped.")
    ] = None
    missing: Annotated[
        str | None, in_panel(_PANEL, "The word for no value, such as NULL.", metavar="WORD")
    ] = None
    sheet: Annotated[str | None, in_panel(_PANEL, "The sheet of a workbook.", metavar="NAME")] = (
        None
    )

    def reading(self) -> Reading:
        return Reading(**asdict(self))
