"""The options that say how to read a graph."""

from dataclasses import asdict, dataclass
from typing import Annotated

from refmv.cli.options import panel
from refmv.model.options import Reader
from refmv.model.reading import Quotes, Reading

_option = panel("Reading")


@dataclass(frozen=True)
class ReadingOptions:
    columns: Annotated[
        str | None, _option("S,T[,W]", "Source, target and any weight, by name or from 1.")
    ] = None
    weighted: Annotated[
        bool | None,
        _option(None, "Take undeclared weights too, or none.", "--weighted/--unweighted"),
    ] = None
    undirected: Annotated[bool, _option(None, "Add each arc's reverse.", "--undirected")] = False
    directed: Annotated[
        bool, _option(None, "Overrule a file that says it is undirected.", "--directed")
    ] = False
    header: Annotated[bool | None, _option(None, "Whether the first row is a header.")] = None
    separator: Annotated[str | None, _option("CHARS", "Each separates; \\t is a tab.")] = None
    encoding: Annotated[str | None, _option("NAME", "Of text that is not UTF-8.")] = None
    quotes: Annotated[Quotes | None, _option(None, "How a field protects a quote.")] = None
    comments: Annotated[bool | None, _option(None, "Whether # and % start comments.")] = None
    missing: Annotated[str | None, _option("WORD", "The word for no value, such as NULL.")] = None
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None
    nodes: Annotated[int | None, _option("N", "A table's ids are the positions 0..N-1.")] = None
    adjacency: Annotated[
        bool, _option(None, "Each line is a node and then its successors.", "--adjacency")
    ] = False
    bipartite: Annotated[
        bool, _option(None, "The two columns number different things.", "--bipartite")
    ] = False
    transposed: Annotated[
        bool | None, _option(None, "Whether the file holds the transpose, as a BV name's -t says.")
    ] = None
    reader: Annotated[Reader, _option(None, "The decoder for BV files.")] = "auto"

    def reading(self) -> Reading:
        return Reading(**asdict(self))
