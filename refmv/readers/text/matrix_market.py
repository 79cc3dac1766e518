"""The banner and the size line of a Matrix Market file. Its entries are an edge list."""

import re

from refmv.model.rows import MAX_NODES
from refmv.readers.columns import Columns
from refmv.readers.text.fields import BLANKS, Row
from refmv.readers.text.file import TextFile
from refmv.readers.text.layout import Layout, Matrix
from refmv.runtime.controls import shown

BANNER = re.compile(r"[ \t]*%+ ?MatrixMarket\b", re.IGNORECASE)

_VALUES = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read_declaration(source: TextFile, banner: Row, size: Row | None, weighted: bool) -> Layout:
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
    if rows != columns and words[3] != "general":
        message = f"the matrix is {rows:,} by {columns:,}, but a {words[3]} one is square"
        raise source.error(f"{message}; correct the banner", size.line)
    if (nodes := max(rows, columns)) > MAX_NODES:
        raise source.error(f"{nodes:,} nodes, but the limit is {MAX_NODES:,}", size.line)
    values = _VALUES[words[2]]
    if weighted and values == 2:
        message = "its values are complex, but weights are real; leave out --weighted"
        raise source.error(message, banner.line)
    return Layout(
        BLANKS,
        size.line,
        Columns(weights=range(2, 2 + values)),
        width=2 + values,
        undirected=words[3] != "general",
        matrix=Matrix((rows, columns), entries, words[3] == "skew-symmetric"),
    )
