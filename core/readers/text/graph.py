"""Text graphs: telling the format, and reading it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import U32
from refmv.kernels.rows import MAX_NODES
from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.model.ids import Ids, Names
from refmv.model.reading import Reading
from refmv.model.source import Arcs, Source
from refmv.readers.text.edge_list import EdgeList
from refmv.readers.text.fields import SAMPLE_ROWS, Row, rows, split
from refmv.readers.text.file import MAX_LINE_BYTES, Block, TextFile, shown
from refmv.readers.text.layout import SETTLE, Layout, find_layout
from refmv.readers.text.lookup import find_names, in_pieces, integer
from refmv.readers.text.matrix_market import BANNER, read_declaration
from refmv.readers.text.numbering import number_nodes
from refmv.readers.text.spool import ArcSpool
from refmv.readers.text.successors import NODE_COUNT, read_successors
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import task
from refmv.runtime.resources import available_memory
from refmv.runtime.workspace import Workspace

_OTHER_FORMATS = {
    "XML or HTML": r"<(\?xml|!doctype|html|graphml|gexf)",
    "JSON": r'[\[{]\s*($|["\[{])|\[\d+,',
    "a list of tuples": r"\[?\((\d+|'[^']*'), ?(\d+|'[^']*')[,)]",
    "Pajek": r"\*(vertices|network)\b",
    "GML or DOT": r'(strict )?(di)?graph\b[^\[{]{0,80}[\[{]|creator "',
    "DIMACS": r"p (sp|edge|col|max) \d+ \d+",
}


@dataclass(frozen=True)
class TextGraph:
    nodes: int
    ids: Ids
    count: int  # arcs listed, duplicates included
    symmetric: bool  # each arc stands for its reverse too
    arcs: Callable[[], Iterator[tuple[U32, U32]]]  # positions, in no order


def read_text(path: Path | None, reading: Reading, workspace: Workspace) -> Source:
    half = replace(workspace, memory=workspace.memory // 2)
    text = read_text_graph(
        path, half, nodes=reading.nodes, header=reading.header, undirected=reading.undirected
    )
    return Source(
        str(path or "standard input"),
        text.nodes,
        text.ids,
        read_arcs=lambda: (Arcs(*ends) for ends in text.arcs()),
        direction=IN_LINKS if reading.transposed else OUT_LINKS,
        symmetric=text.symmetric,
    )


def read_text_graph(
    path: Path | None,
    workspace: Workspace,
    *,
    nodes: int | None = None,
    header: bool | None = None,
    undirected: bool = False,
) -> TextGraph:
    """Read an edge list, a Matrix Market file or a .graph-txt file; None is standard input."""
    if nodes is not None and not (hasattr(nodes, "__index__") and 0 <= nodes <= MAX_NODES):
        raise OptionError(f"nodes must be a whole number from 0 to {MAX_NODES:,}, not {nodes!r}")
    source = TextFile.of(path)
    with task("Reading text", source.size) as advance:
        comments, sample, blocks = _look_ahead(source.blocks(source.chunks(advance)))
        first = sample[0] if sample else None
        banner = next((row for row in comments if BANNER.match(row.text)), None)
        if banner:
            graph = _matrix_market(source, workspace, banner, first, blocks)
        elif source.suffix == ".mtx":
            raise source.error(
                "the %%MatrixMarket banner is missing; add it, or rename the file", 1
            )
        elif source.suffix == ".graph-txt" or (
            first and NODE_COUNT.fullmatch(first.text) and "\t" not in first.text and not header
        ):
            spool, certain = ArcSpool(workspace), source.suffix == ".graph-txt" or header is False
            size = read_successors(source, first, blocks, spool, certain)
            graph = TextGraph(
                size, None, spool.count, False, lambda: ((a.ends[0], a.ends[1]) for a in spool)
            )
        else:
            edges = EdgeList(source, workspace, None if nodes is None else range(nodes))
            graph = _edge_list(edges, comments, sample, blocks, header)
    if nodes is not None and nodes != graph.nodes:
        raise source.error(f"it declares {graph.nodes:,} nodes, not {nodes:,}; leave out --nodes")
    return replace(graph, symmetric=graph.symmetric or undirected)


def _look_ahead(blocks: Iterator[Block]) -> tuple[list[Row], list[Row], Iterator[Block]]:
    """The opening comments, the first rows, and all the blocks again."""
    held: list[Block] = []
    sample: list[Row] = []
    size = 0
    while len(sample) < SAMPLE_ROWS and size < MAX_LINE_BYTES and (block := next(blocks, None)):
        held.append(block)
        size += len(block.data)
        sample += islice(rows([block]), SAMPLE_ROWS - len(sample))
    lines = (Row(*line) for block in held for line in block.numbered())
    above = takewhile(lambda row: not sample or row.line < sample[0].line, lines)
    return list(islice(above, SAMPLE_ROWS)), sample, chain(held, blocks)


def _matrix_market(
    source: TextFile, workspace: Workspace, banner: Row, size: Row | None, blocks: Iterator[Block]
) -> TextGraph:
    nodes, entries, symmetric, layout = read_declaration(source, banner, size)
    edges = EdgeList(source, workspace, range(1, nodes + 1))
    edges.read(blocks, layout)
    if edges.lines != entries:
        message = f"declares {entries:,} entries, but {edges.lines:,} follow; get the whole file"
        raise source.error(message, layout.skipped)
    for width, line in edges.widths.items():
        if width < layout.width:
            message = f"{width} fields, but the banner calls for {layout.width}; correct either"
            raise source.error(message, line)
    if 8 * nodes > available_memory():
        message = f"the ids of {nodes:,} nodes do not fit in memory; check the size"
        raise source.error(message, layout.skipped)
    if max(edges.widths, default=0) > 2:
        source.note("weights are ignored: read as unweighted, with every nonzero entry an arc")
    arcs = partial(number_nodes(edges).arcs, edges)
    return TextGraph(nodes, np.arange(1, nodes + 1), edges.spool.count, symmetric, arcs)


def _edge_list(
    edges: EdgeList,
    comments: Sequence[Row],
    sample: Sequence[Row],
    blocks: Iterator[Block],
    header: bool | None,
) -> TextGraph:
    source = edges.source
    _refuse_other_formats(source, sample)
    opening = "\n".join(row.text[:200] for row in comments)
    konect = re.match(r"\s*% *(sym|asym|bip)\b", opening)
    if konect and konect[1] == "bip":
        raise source.error("KONECT numbers both sides of a bipartite graph from 1; renumber one", 1)

    layout = find_layout(source, sample, header)
    data = [split(row.text, layout.separator) or [] for row in sample if row.line > layout.skipped]
    if header is None and _is_dense_matrix(data):
        message = "this looks like an adjacency matrix; list its arcs (--no-header if it does)"
        raise source.error(message, sample[-len(data)].line)
    edges.read(blocks, layout)
    numbering = number_nodes(edges)
    if header is None and _starts_with_counts(data, numbering.nodes, edges.lines):
        message = "read as an arc; if it counts the nodes and arcs, --header skips it"
        source.note(message, sample[-len(data)].line)
    if layout.header and not header and isinstance(numbering.ids, Names):
        _check_header(source, layout, numbering.ids)

    widest = max(edges.widths, default=0)
    if widest > 2 and (len(edges.widths) > 1 or any(any(fields[2:]) for fields in data)):
        source.note("read as unweighted: weights and other extra columns are ignored")
    promised = re.search(r"(?m)^# *Nodes: \d+ Edges: (\d{1,18})|^% (\d{1,18}) \d+ \d+ *$", opening)
    if promised and edges.lines < (count := int(promised[1] or promised[2])):
        source.note(f"its comments promise {count:,} arcs, but it has {edges.lines:,}: cut short?")
    if not edges.lines:
        source.note("it lists no arcs" + (", only comments" if opening.strip() else ""))
    symmetric = konect is not None and konect[1] == "sym"
    arcs = partial(numbering.arcs, edges)
    return TextGraph(numbering.nodes, numbering.ids, edges.spool.count, symmetric, arcs)


def _is_dense_matrix(data: list[list[str]]) -> bool:
    square = len(data) >= 3 and all(min(len(fields), SAMPLE_ROWS) == len(data) for fields in data)
    return square and all(re.fullmatch(r"[01](\.0*(e\+00)?)?", cell) for cell in chain(*data))


def _starts_with_counts(data: list[list[str]], nodes: int, lines: int) -> bool:
    ids = [integer(field) for fields in data for field in fields[:2]]
    return len(ids) > 2 and ids[1] == lines - 1 and ids[0] >= max(nodes - 2, *ids[2:])


def _check_header(source: TextFile, layout: Layout, names: Names) -> None:
    """`start end` is no longer a sure header if a node is called `end`."""
    fields = split(layout.header, layout.separator) or []
    ends = [field for k, field in enumerate(fields) if k in (layout.source, layout.target)]
    if (find_names(ends, in_pieces(names)) >= 0).any():
        message = f"{shown(layout.header)} looks like a header, but names a node; {SETTLE}"
        raise source.error(message, layout.skipped)


def _refuse_other_formats(source: TextFile, sample: Sequence[Row]) -> None:
    remedy = "convert it to an edge list or to Matrix Market"
    opening = next((row for row in sample if not re.match(r"c( |$)", row.text)), None)
    for name, pattern in _OTHER_FORMATS.items():
        if opening and re.match(pattern, opening.text.lstrip(), re.IGNORECASE):
            raise source.error(f"this is {name}, which refmv does not read; {remedy}", opening.line)
    if sample and all(re.fullmatch(r"[0-9 \t]+", row.text) for row in sample):
        widths = [len(row.text.split()) for row in sample]
        if 2 <= widths[0] <= 4 and (len(set(widths)) > 3 or source.suffix in (".graph", ".metis")):
            raise source.error(f"this looks like METIS text, which refmv does not read; {remedy}")
