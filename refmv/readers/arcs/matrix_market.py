"""Matrix Market: a banner and a size line above a table of entries."""

import re

import numpy as np

from refmv.model.rows import MAX_NODES
from refmv.model.source import Source
from refmv.readers.arcs.columns import Columns
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.arcs.listing import Listing
from refmv.readers.tables.delimited import Delimited
from refmv.readers.tables.fields import BLANKS, Dialect
from refmv.readers.text import Line, Text
from refmv.runtime.resources import available_memory
from refmv.runtime.spelling import option, shown

BANNER = re.compile(r"[ \t]*%+ ?MatrixMarket\b", re.IGNORECASE)

_VALUES = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read_matrix_market(text: Text, banner: Line) -> Source:
    file, reading = text.file, text.reading
    reading.allow(("transposed", "nodes", "directed", "bipartite", "header"), file.name, "a matrix")
    values, symmetry = _declared(text, banner)
    line, size = text.lines[0]
    if not re.fullmatch(r"[ \t]*([0-9]{1,20}[ \t]+){2}[0-9]{1,20}[ \t]*", size):
        raise file.error(f"expected 'rows columns entries', not {shown(size)}", line)
    rows, columns, entries = map(int, size.split())
    if rows != columns and symmetry != "general":
        message = f"the matrix is {rows:,} by {columns:,}, but a {symmetry} one is square"
        raise file.error(f"{message}; correct the banner", line)
    nodes = check_size(text, max(rows, columns))
    names = [""] * (2 + values)
    table = Delimited(file, "", names=names, text=text, dialect=Dialect(BLANKS), skipped=line)
    edges = EdgeList(file, file.workspace, range(1, nodes + 1))
    edges.read(table, Columns(0, 1, (2, 3)[:values]), reading.weighted)
    if edges.lines != entries:
        message = f"declares {entries:,} entries, but {edges.lines:,} follow; get the whole file"
        raise file.error(message, line)
    if (width := min(edges.widths, default=4)) < len(names):
        message = f"{width} fields, but the banner calls for {len(names)}; correct either"
        raise file.error(message, edges.widths[width].number)
    listing = Listing(edges, reading)
    listing.undirected, listing.skew = symmetry != "general", symmetry == "skew-symmetric"
    for listed in listing if rows != columns else ():
        if (outside := (listed.ends[0] >= rows) | (listed.ends[1] >= columns)).any():
            row, column = listed.ends[:, outside.argmax()] + 1
            raise file.error(f"the entry {row} {column} lies outside this size; correct it", line)
    listing.ids = np.arange(1, nodes + 1) if rows == columns or reading.bipartite else None
    listing.shape = (rows, columns) if rows != columns or reading.bipartite else None
    return listing.source(reading, "Matrix Market")


def check_size(text: Text, nodes: int) -> int:
    """The number of nodes that the first line declares."""
    file, line, given = text.file, text.lines[0].number, text.reading.nodes
    if nodes > MAX_NODES:
        raise file.error(f"{nodes:,} nodes, but the limit is {MAX_NODES:,}", line)
    if (8 + 100 * text.reading.bipartite) * nodes > available_memory():
        raise file.error(f"the ids of {nodes:,} nodes do not fit in memory; check the size", line)
    if given not in (None, nodes):
        raise file.error(f"it declares {nodes:,} nodes, not {given:,}; leave out {option('nodes')}")
    return nodes


def _declared(text: Text, banner: Line) -> tuple[int, str]:
    """The number of values in an entry, and the symmetry."""
    words = BANNER.sub("", banner.text).lower().split()
    if words[:2] != ["matrix", "coordinate"]:
        message = "only Matrix Market's 'matrix coordinate' is a graph; save the matrix as sparse"
    elif len(words) != 4 or words[2] not in _VALUES or words[3] not in _SYMMETRIES:
        message = "the banner should end in a type and a symmetry, such as 'pattern general'"
    elif words[2] == "complex" and text.reading.weighted is not False:
        message = f"its values are complex, but weights are real; give {option('weighted', False)}"
    elif not text.lines:
        message = "the size line is missing; get the whole file"
    else:
        return _VALUES[words[2]], words[3]
    raise text.file.error(message, banner.number)
