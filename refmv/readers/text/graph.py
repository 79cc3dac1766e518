"""Reading a text graph, from a file, a folder of parts or standard input."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from refmv.model.ids import Names
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.parts import table_parts
from refmv.readers.text.edge_list import EdgeList
from refmv.readers.text.entries import read_entries
from refmv.readers.text.fields import BLANKS, Row, split, whole_records
from refmv.readers.text.file import Block, TextFile, after_line
from refmv.readers.text.guessing import guess_layout, layout_of_part
from refmv.readers.text.headers import SETTLE
from refmv.readers.text.layout import Layout, Matrix
from refmv.readers.text.listing import Listing, declared_nodes
from refmv.readers.text.lookup import find_names, in_pieces, integer
from refmv.readers.text.numbers import Numbers
from refmv.readers.text.sample import Sample
from refmv.readers.text.spool import ArcSpool
from refmv.readers.text.successors import read_successors
from refmv.runtime.controls import shown
from refmv.runtime.progress import Advance, task
from refmv.runtime.resources import available_memory
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace

_PROMISE = re.compile(r"(?m)^# *Nodes: \d+ Edges: (\d{1,18})|^% (\d{1,18}) \d+ \d+ *$")


def read_text(path: Path | None, reading: Reading, workspace: Workspace) -> Source:
    """Read an edge list, adjacency lists, Matrix Market or .graph-txt. None is standard input."""
    allowed, whole = declared_nodes(reading), TextFile.of(path)
    workspace = replace(workspace, memory=workspace.memory // 2)
    parts = [whole] if path is None else [*map(TextFile.of, table_parts(Path(path)))]
    # A part with a row or none says little of the layout.
    first = next((p for p in parts if len(parts) > 1 and _sample(p).rows()[1:]), parts[0])
    with task("Reading text", sum(part.size or 0 for part in parts) or None) as advance:
        sample = _sample(first, advance)
        layout = guess_layout(first, sample, reading)
        if len(parts) > 1 and (layout.matrix or layout.successors):
            raise whole.error("only edge lists and adjacency lists come in parts; name one file")
        if layout.bipartite:
            if reading.nodes is not None:
                raise first.error("it declares a bipartite graph, to which --nodes does not apply")
            reading = replace(reading, bipartite=True)
        if layout.successors:
            listing = _successors(first, sample, reading, workspace)
        else:
            if layout.matrix:
                allowed = range(1, max(layout.matrix.shape) + 1)
            table = _Table(EdgeList(whole, workspace, allowed), reading)
            table.read(first, sample.blocks, layout)
            for part in parts:
                if part is not first:
                    start = _sample(part, advance)
                    table.read(part, start.blocks, layout_of_part(part, start, reading, layout))
            if layout.matrix:
                listing = table.as_matrix(layout, layout.matrix)
            else:
                listing = table.as_edge_list(first, sample, layout)
    if reading.nodes not in (None, listing.nodes):
        message = f"it declares {listing.nodes:,} nodes, not {reading.nodes:,}; leave out --nodes"
        raise whole.error(message)
    if reading.bipartite:
        listing = listing.two_sided(layout.matrix.shape if layout.matrix else None)
    has_weights = not layout.successors and table.weights > 0
    source = listing.source(
        reading, layout.describe(reading.weighted and has_weights), layout.undirected
    )
    if reading.weighted and reading.expects_weights and listing.count and not has_weights:
        whole.warn("found no weights, so each arc counts 1; --columns can name their column")
    if not (layout.matrix or layout.successors or layout.undirected):
        listing.warn_of_misreads(layout.columns, reading)
    return source


def _sample(file: TextFile, advance: Advance | None = None) -> Sample:
    return Sample(file.blocks(file.chunks(advance)))


def _successors(file: TextFile, sample: Sample, reading: Reading, workspace: Workspace) -> Listing:
    spool, certain = ArcSpool(workspace), file.suffix == ".graph-txt" or reading.header is False
    nodes = read_successors(file, next(iter(sample.rows()), None), sample.blocks, spool, certain)
    first = next(((str(part.ends[0, 0]), str(part.ends[1, 0])) for part in spool), None)
    ones = (lambda part: np.ones(part.ends.shape[1])) if reading.weighted else lambda part: None
    return Listing(
        file, nodes, None, lambda: (p._replace(weights=ones(p)) for p in spool), spool.count, first
    )


class _Table:
    """Fills an edge list, and checks what only the whole of a file can show."""

    def __init__(self, edges: EdgeList, reading: Reading) -> None:
        self.edges, self.reading = edges, reading
        self.weights = 0  # how many rows state one
        self._widths: dict[int, int] = {}  # the first place with so many fields
        self._numbers = Numbers(edges.whole)
        self._incomplete = self._first_incomplete = self._broken_name = 0

    def read(self, file: TextFile, blocks: Iterable[Block], layout: Layout) -> None:
        edges, weighted = self.edges, self.reading.weighted
        edges.begin(file)
        widths: dict[int, int] = {}
        more_ids = False
        blocks = whole_records(blocks, BLANKS if layout.attributes else layout.separator)
        read = partial(read_entries, file, layout, weighted)
        for entries in ordered_map(read, after_line(blocks, layout.skipped), edges.threads):
            widths = entries.widths | widths
            more_ids |= entries.more_ids
            if more_ids and len(widths) > 1 and max(widths) > layout.widest:
                usual, other = sorted(widths, key=widths.__getitem__)[:2]
                raise file.error(
                    f"{other} fields, but line {widths[usual]} has {usual}; give --adjacency if "
                    "each line is a node and its successors, or --columns if only some fields "
                    "matter, and quote names that hold separators",
                    widths[other],
                )
            if (row := entries.commented_arc) and not edges.commented_arc:
                edges.commented_arc = Row(edges.place(row.line), row.text)
            if entries.incomplete and not self._incomplete:
                self._first_incomplete = edges.place(min(entries.incomplete))
            if entries.broken_name and not self._broken_name:
                self._broken_name = edges.place(entries.broken_name)
            self._incomplete += len(entries.incomplete)
            self.weights += entries.weights
            self._numbers.include(entries.numbers)
            for batch in entries.batches:
                edges.add(batch)
        self._widths = {width: edges.place(line) for width, line in widths.items()} | self._widths
        weights, widest = layout.columns.weights, max(widths, default=0)
        named = len(layout.columns.names)
        spills = len(widths) > 1 or layout.filled > named
        if (
            weighted
            and layout.separator == ","
            and widest - 1 == named == weights.stop > 0
            and spills
        ):
            message = f"{widest} fields under a header of {named}; put quotes around a weight"
            raise file.error(f"{message} with a decimal comma, or name the column", widths[widest])

    def _finish(self, layout: Layout) -> None:
        edges = self.edges
        self._numbers.check_marks()
        if self._incomplete and not edges.lines:
            message = "no row has both a source and a target; check --columns and --separator"
            raise edges.error(message, self._first_incomplete)
        if self._incomplete:
            rows = "row that lacks" if self._incomplete == 1 else "rows, from here on, that lack"
            message = f"left out {self._incomplete:,} {rows} a source or a target"
            edges.warn(message, self._first_incomplete)
        if 0 < self.weights < edges.lines:
            without = edges.lines - self.weights
            edges.whole.note(f"arcs without a weight count 1 ({without:,} of {edges.lines:,})")
        if self._broken_name:
            edges.warn("a name holds a line break; is a quote astray?", self._broken_name)
        if (zeros := edges.lines - edges.spool.count) and not layout.adjacency:
            edges.whole.note(f"entries with weight 0 are not arcs: left out {zeros:,}")

    def as_matrix(self, layout: Layout, matrix: Matrix) -> Listing:
        edges, file = self.edges, self.edges.whole
        self._finish(layout)
        (rows, columns), entries, skew = matrix
        if edges.lines != entries:
            message = f"declares {entries:,} entries, but {edges.lines:,} follow"
            raise file.error(f"{message}; get the whole file", layout.skipped)
        for width, line in self._widths.items():
            if width < layout.width:
                message = f"{width} fields, but the banner calls for {layout.width}; correct either"
                raise file.error(message, line)
        nodes = max(rows, columns)
        if (8 + 100 * self.reading.bipartite) * nodes > available_memory():
            message = f"the ids of {nodes:,} nodes do not fit in memory; check the size"
            raise file.error(message, layout.skipped)
        if max(self._widths, default=0) > 2 and not self.reading.weighted:
            file.note("read as unweighted, with every nonzero entry an arc; --weighted keeps them")
        listing = replace(Listing.of(edges), skew=skew)
        if rows == columns or self.reading.bipartite:
            listing = replace(listing, ids=np.arange(1, nodes + 1))
        if rows == columns:
            return listing
        for listed in listing.listed():
            if (outside := (listed.ends[0] >= rows) | (listed.ends[1] >= columns)).any():
                row, column = listed.ends[:, outside.argmax()] + 1
                message = f"the entry {row} {column} lies outside this size; correct either"
                raise file.error(message, layout.skipped)
        return replace(listing, shape=(rows, columns))

    def as_edge_list(self, file: TextFile, sample: Sample, layout: Layout) -> Listing:
        edges, reading = self.edges, self.reading
        self._finish(layout)
        listing = Listing.of(edges)
        rows = [row for row in sample.rows(layout.separator) if row.line > layout.skipped]
        data = [split(row.text, layout.separator) or [] for row in rows]
        guessed = not (reading.columns or layout.adjacency)
        if reading.header is None and guessed:
            if _starts_with_counts(data, listing.nodes, edges.lines):
                message = "read as an arc; if it counts the nodes and arcs, --header skips it"
                file.warn(message, rows[0].line)
            if not layout.columns.names and _are_lists(data):
                file.warn("read two columns; if lines are lists of successors, give --adjacency")
        if layout.header and not reading.header and guessed and isinstance(listing.ids, Names):
            _check_header(file, layout, listing.ids)
        extra = len(self._widths) > 1 or any(any(fields[2:]) for fields in data)
        if max(self._widths, default=0) > 2 and extra and guessed and not reading.weighted:
            edges.whole.note("read as unweighted, without other columns; --weighted keeps weights")
        promised = _PROMISE.search(sample.opening)
        if promised and edges.lines < (count := int(promised[1] or promised[2])):
            file.warn(
                f"its comments promise {count:,} arcs, but it has {edges.lines:,}: cut short?"
            )
        return listing


def _starts_with_counts(data: Sequence[list[str]], nodes: int, lines: int) -> bool:
    ids = [integer(field) for fields in data for field in fields[:2]]
    if len(ids) <= 2 or ids[0] < max(nodes - 2, *ids[2:]):
        return False
    return ids[1] == lines - 1 or (ids[0] == ids[1] and data[0][2:] == [str(lines - 1)])


def _are_lists(data: Sequence[list[str]]) -> bool:
    """Whether each node has one row, in turn, of several others: as nearest neighbours have."""
    table = [[*map(integer, fields)] for fields in data]
    if len(table) < 4 or any(len(row) < 4 or len(set(row)) < len(row) for row in table):
        return False
    in_turn = all(row[0] == table[0][0] + k for k, row in enumerate(table))
    return in_turn and all(0 <= node < 10**9 for row in table for node in row)


def _check_header(file: TextFile, layout: Layout, names: Names) -> None:
    """`start end` is no longer a sure header if a node is called `end`."""
    fields = split(layout.header, layout.separator) or []
    ends = [field for k, field in enumerate(fields) if k in layout.columns[:2]]
    if (find_names(ends, in_pieces(names)) >= 0).any():
        message = f"{shown(layout.header)} looks like a header, but names a node; {SETTLE}"
        raise file.error(message, layout.skipped)
