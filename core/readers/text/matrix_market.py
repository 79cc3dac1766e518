"""The banner and the size line of a Matrix Market file. Its entries are an edge list."""

import re
from typing import NamedTuple

from refmv.kernels.rows import MAX_NODES
from refmv.readers.text.fields import BLANKS, Row
from refmv.readers.text.file import TextFile, shown
from refmv.readers.text.layout import Layout

BANNER = re.compile(r"[ \t]*%+ ?MatrixMarket\b", re.IGNORECASE)

_VALUES = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


class Matrix(NamedTuple):
    nodes: int
    entries: int
    symmetric: bool
    layout: Layout


def read_declaration(source: TextFile, banner: Row, size: Row | None) -> Matrix:
    words = BANNER.sub("", banner.text).lower().split()
    if words[:2] != ["matrix", "coordinate"]:
        message = "only Matrix Market's 'matrix coordinate' is a graph; save the matrix as sparse"
        raise source.error(message, banner.line)
    if len(words) != 4 or words[2] not in _VALUES or words[3] not in _SYMMETRIES:
        message = "the banner should end in a type and a symmetry, such as 'pattern general'"
        raise source.error(message, banner.line)
    if size is None:
        raise source.error("the size line is missing; get the whole file")
    if not re.fullmatch(r"[ \t]*([0-9]{1,20}[ \t]+){2}[0-9]{1,20}[ \t]*", size.text):
        raise source.error(f"expected 'rows columns entries', not {shown(size.text)}", size.line)
    rows, columns, entries = map(int, size.text.split())
    if rows != columns:
        message = f"the matrix is {rows:,} by {columns:,}, but a graph's is square; pad it"
        raise source.error(message, size.line)
    if rows > MAX_NODES:
        raise source.error(f"{rows:,} nodes, but the limit is {MAX_NODES:,}", size.line)
    values = _VALUES[words[2]]
    layout = Layout(BLANKS, size.line, weights=range(2, 2 + values), width=2 + values)
    return Matrix(rows, entries, words[3] != "general", layout)
