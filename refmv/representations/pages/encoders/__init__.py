"""The methods that write pages. Each turns pieces of rows, as ranges of cells, into terms."""

from collections.abc import Callable
from typing import NamedTuple

from refmv.kernels.arrays import I32
from refmv.kernels.pages.cells import Ranges
from refmv.representations.methods import Method


class Draft(NamedTuple):
    """A page whose table has its first `cells` values, and no terms yet."""

    ranges: Ranges
    cells: int
    rows: I32
    """Each piece's row in the tile."""
    distances: I32
    """How far back the input's reference of each row of the tile is, or 0."""
    has_diagonal: bool
    """Whether cell r is the column of row r. It is not where cells are weighted symbols."""
    method: Method
    nodes: int
    """Of the whole matrix."""


Terms = tuple[I32, I32, dict[str, int]]
"""The terms, one range for each piece's sum, and counts for `stats`."""


class Encoder(NamedTuple):
    terms: Callable[[Draft], Terms]
    takes_runs: bool
    """Otherwise every range, and every slot, is a single column."""
    may_be_plain: bool = False
    """Whether a tile is stored plainly where that is smaller."""
