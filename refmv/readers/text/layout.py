"""How a text graph is written. `guessing` finds that out, and nothing else guesses."""

from dataclasses import dataclass
from typing import NamedTuple

from refmv.readers.columns import Columns
from refmv.readers.text.fields import BLANKS

_CALLED = {BLANKS: "blanks", "\t": "tabs", ",": "commas", ";": "semicolons"}


class Matrix(NamedTuple):
    """What a Matrix Market file declares."""

    shape: tuple[int, int]
    entries: int
    skew: bool


@dataclass(frozen=True)
class Layout:
    separator: str
    skipped: int = 0  # the last line above the data
    columns: Columns = Columns()  # noqa: RUF009
    header: str = ""  # its text, which recurs in files joined with cat
    width: int = 2
    filled: int = 0  # the most fields in a row of the sample, without empty ones at its end
    widest: int = 0  # rows may differ in their number of fields, up to so many
    attributes: bool = False  # the third field is NetworkX's {...}, whatever it holds
    undirected: bool = False
    bipartite: bool = False
    adjacency: bool = False
    successors: bool = False  # WebGraph's .graph-txt
    matrix: Matrix | None = None

    def describe(self, weighted: bool) -> str:
        if self.matrix or self.successors:
            return "Matrix Market" if self.matrix else "WebGraph's lists of successors"
        separator = _CALLED.get(self.separator, repr(self.separator))
        columns = "adjacency lists" if self.adjacency else self.columns.describe(weighted)
        return f"separated by {separator}, {columns}"
