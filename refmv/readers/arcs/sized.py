"""Text whose first line declares its size: Matrix Market, METIS and WebGraph's .graph-txt."""

import re
from dataclasses import replace

import numpy as np

from refmv.kernels.text.lines import COMMENT, NO_INTEGER
from refmv.model.rows import MAX_NODES
from refmv.model.source import Source
from refmv.readers.arcs.columns import Columns
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.arcs.listing import Listing
from refmv.readers.arcs.rows import Listed, narrowed
from refmv.readers.tables.delimited import BLANKS, Delimited, Dialect
from refmv.readers.text import SAMPLE_ROWS, Line, Text
from refmv.runtime.resources import available_memory
from refmv.runtime.spelling import option, shown

BANNER = re.compile(r"[ \t]*%+ ?MatrixMarket\b", re.IGNORECASE)

_VALUES = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")
_NODE_COUNT = re.compile(r" *[0-9]{1,20} *")
_METIS = re.compile(r"\s*(\d{1,20})\s+(\d{1,20})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?\s*", re.ASCII)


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
    nodes = _check_size(text, max(rows, columns))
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


def _check_size(text: Text, nodes: int) -> int:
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


def _layout(counts: re.Match[str]) -> tuple[int, int]:
    """How many numbers of a METIS line describe its node, and how many each edge."""
    sized, weighed, edges_weighed = map(int, (counts[3] or "").zfill(3))
    return sized + weighed * int(counts[4] or 1), 1 + edges_weighed


def has_successors(text: Text) -> bool:
    """Whether a line of successors for each node follows the counts."""
    reading, suffix = text.reading, text.file.suffix
    if reading.columns or reading.separator or reading.adjacency or not text.lines:
        return False
    if suffix in (".graph-txt", ".metis") or _NODE_COUNT.fullmatch(text.lines[0].text):
        return suffix in (".graph-txt", ".metis") or not reading.header
    if not (counts := _METIS.fullmatch(text.lines[0].text)) or reading.header is not None:
        return False
    nodes, edges, (skipped, stride) = int(counts[1]), int(counts[2]), _layout(counts)
    rows = [line.text[:10_000].split()[:1000] for line in text.lines]
    cells = [cell for row in rows[1:] for cell in row]
    if len(rows) - 1 > nodes or not all(cell.isdecimal() for cell in cells):
        return False
    in_range = skipped or stride > 1 or all(0 < int(cell[:20]) <= nodes for cell in cells)
    degrees = (len(cells) - skipped * (len(rows) - 1)) / stride
    degrees = degrees * nodes / (len(rows) - 1) if len(rows) == SAMPLE_ROWS else degrees
    widths, adds_up = len({*map(len, rows)}), degrees == 2 * edges > 0
    likely = (widths > 1) + adds_up + (suffix == ".graph") + (widths > 3 and not counts[4])
    return bool(in_range) and likely > 1


def read_successors(text: Text) -> Source:
    file, reading, (first, counts) = text.file, text.reading, text.lines[0]
    metis = _METIS.fullmatch(counts) if file.suffix != ".graph-txt" else None
    if not metis and not _NODE_COUNT.fullmatch(counts.expandtabs()):
        raise file.error("it should start with its number of nodes; add that line", first)
    nodes, base = _check_size(text, int(counts.split()[0])), int(bool(metis))
    skipped, stride = _layout(metis) if metis else (0, 1)
    certain = file.suffix in (".graph-txt", ".metis") or reading.header is False
    others = f" ({option('header', True)} reads an edge list; or give {option('adjacency', True)})"
    hint = "" if certain else others
    edges = EdgeList(file, file.workspace, range(base, nodes + base))
    node, only_pairs = 0, not metis
    for block in text.blocks(first):
        widths, cells, _ = Dialect(BLANKS, "none").split(block, most=2**31 - 1)
        lines = block.first + np.flatnonzero(widths != COMMENT)
        widths, values = widths[widths != COMMENT], cells.integers
        rows = np.arange(len(widths)).repeat(widths)
        places = np.arange(len(rows)) - (widths.cumsum() - widths)[rows] - skipped
        uneven = ((widths - skipped) % stride > 0)[rows]
        if (bad := (values == NO_INTEGER) | uneven).any():
            line = int(lines[rows[bad.argmax()]])
            raise file.error(f"{shown(block.line(line))} lists no nodes; mend it{hint}", line)
        if len(rows) and node + rows[-1] >= nodes:
            message = f"more lists than the {nodes:,} nodes declared; correct the count{hint}"
            raise file.error(message, int(lines[rows[rows.searchsorted(nodes - node)]]))
        only_pairs &= bool((widths[: max(nodes - node, 0)] == 2).all())
        if len(at := np.flatnonzero((places >= 0) & (places % stride == 0))):
            ends, weighs = [node + base + rows[at], values[at]], reading.weighted is not False
            weights = values[at + 1].astype(np.float64) if stride > 1 and weighs else None
            edges.add(file, Listed(narrowed(ends), lines[rows[at]], weights))
        node += len(lines)
    promised = 2 * int(metis[2]) if metis else 0
    if metis and edges.arcs not in (promised, promised // 2):
        loops = sum(int((listed.ends[0] == listed.ends[1]).sum()) for listed in edges)
        if edges.arcs + loops != promised:
            message = f"as METIS text, it declares {promised:,} arcs, but has {edges.arcs:,}"
            raise file.error(f"{message}; get the whole file{hint}", first)
    elif not metis and node < nodes:
        raise file.error(f"it ends after {node:,} of its {nodes:,} nodes; get the whole file{hint}")
    if only_pairs and nodes and not certain:
        remedy = f"{option('header', True)} for an edge list, or {option('header', False)}"
        raise file.error(f"a count above pairs; give {remedy} for .graph-txt", first)
    listing = Listing(edges, reading)
    listing.ids = np.arange(1, nodes + 1) if metis else None
    if metis:  # which lists each edge both ways already
        reading = replace(reading, undirected=reading.undirected and edges.arcs * 2 == promised)
    return listing.source(reading, "METIS" if metis else "WebGraph's lists of successors")
