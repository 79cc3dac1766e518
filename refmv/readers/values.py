"""A value for each node: its group, or its weight in a preference or in earlier scores."""

import re
from collections.abc import Iterator

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.model.ids import Names
from refmv.readers import node_tables as tables
from refmv.readers.files import File
from refmv.readers.nodes import Finder
from refmv.readers.tables.numbers import Numbers, is_float
from refmv.readers.tables.opening import open_input
from refmv.readers.tables.table import Table
from refmv.readers.text import MAX_LINE_BYTES, Text, filled_lines
from refmv.readers.vectors import MAGIC, Vectors, below_titles, cells_of
from refmv.runtime.spelling import shown

_NUMBER = re.compile(
    rb'(^|[\s,;|"\[:\xbf\xfe\xff])[+-]?[0-9.,]*[0-9]([eE][+-]?\d+)?($|[\s,;|"\]}])'
)
_CONTROL = re.compile(rb"\0\0\0\0|[\1-\x08\x0e-\x19\x1b-\x1f]")
_GUARDED = re.compile(r"'\s*[=+@-]")
_PAIR = re.compile(r"[0-9]+,[0-9]+([eE][+-]?[0-9]+)?")
_REMEDY = "weights must be finite and not negative"


def read_values(file: File, finder: Finder, partial: bool = False) -> F64:
    """Not normalised. Nodes left out get 0. If `partial`, unknown ones are skipped."""
    nodes = finder.nodes
    weights = None if file.head.startswith((MAGIC, b"PAR1", b"PK")) else _doubles(file, nodes)
    if weights is None and not file.head.startswith(MAGIC):
        opened = open_input(file, limit=MAX_LINE_BYTES + 64 * nodes)
        if isinstance(opened, Table) or not _is_vector(opened, finder):
            weights = _by_node(tables.node_table(open_input(file), finder), finder, partial)
    if weights is None:
        weights = next(vectors := Vectors(file, nodes), np.zeros(nodes))
        if more := sum(1 for _ in vectors):
            raise file.error(f"it holds {1 + more:,} vectors; give one")
    if (bad := ~np.isfinite(weights) | (weights < 0)).any():
        raise file.error(f"entry {bad.argmax():,} is {weights[bad.argmax()]}; {_REMEDY}")
    if nodes and not weights.any():
        raise file.error("all weights are zero; give some node a positive weight")
    return weights


def read_groups(file: File, finder: Finder) -> Iterator[tuple[I64, Names]]:
    """Some nodes at a time, and the name of each one's group. Unknown nodes are skipped."""
    table = tables.node_table(open_input(file), finder)
    called = tables.columns_called(table, tables.GROUPS)[:1]
    key = tables.key_column(table, finder, called)
    columns = [key, (called or tables.other_columns(table, key))[0]]
    seen, unknown = np.zeros(finder.nodes, bool), 0
    for batch in tables.node_rows(table, columns, finder, "node<TAB>group"):
        positions = finder.in_column(batch.columns[0])
        unknown += int((positions < 0).sum())
        batch = batch.pick(at := np.flatnonzero((positions >= 0) & ~batch.columns[1].nulls()))
        tables.refuse_repeats(table, batch, positions[at], seen, "group")
        yield positions[at], batch.columns[1].spans().names()
    if not seen.any():
        raise file.error("it gives no node of the graph a group; give node<TAB>group lines")
    if unknown:
        file.warn(f"skipped {unknown:,} rows whose nodes the graph lacks")


def _doubles(file: File, nodes: int) -> F64 | None:
    """Big-endian, as from LAW. Text has numbers and no control characters."""
    is_text = _NUMBER.search(file.head.replace(b"\0", b"")) and not _CONTROL.search(file.head)
    if is_text and file.suffix != ".ranks":
        return None
    data = bytearray()
    for chunk in file.chunks():
        data += chunk
        if len(data) > 8 * nodes:
            break
    if len(data) == 8 * nodes > 0:
        return np.frombuffer(data, ">f8").astype(np.float64)
    if file.suffix == ".ranks":
        message = f"{nodes:,} nodes need a .ranks file of {8 * nodes:,} bytes; give this graph's"
        raise file.error(message)
    return None


def _is_vector(text: Text, finder: Finder) -> bool:
    """Whether it has only numbers, in one row or in one column."""
    if not text.lines:
        raise text.file.error("it holds no weights; give node<TAB>weight lines")
    lines, nodes = [*below_titles(text.file, iter(text.lines))], finder.nodes
    header = text.lines[-len(lines) - 1].text if len(lines) < len(text.lines) else ""
    two_names = len([name for name in re.split("[\t,;|]", header) if name.strip(' "')]) == 2
    tokens, doubt = cells_of(lines[0].text, nodes).pick(slice(3)).strings(), "two weights"
    if len(lines) == 1 and len(tokens) != 1 and nodes != 1 and all(map(is_float, tokens)):
        if len(tokens) != 2 or nodes != 2 or finder.look_up(tokens[:1])[0] < 0:
            return len(tokens) != 2 or nodes == 2
        if two_names or "\t" in lines[0].text:
            return False
    else:
        cells, doubt = [line.text.strip(' \t";,') for line in lines], "a decimal comma"
        if two_names or not all(map(_PAIR.fullmatch, cells)) or '"' in lines[0].text:
            single = sum(1 for cell in cells if is_float(cell))
            pointed = any(re.search(r",.*\.", cell) for cell in cells)
            return 2 * single > len(cells) and not two_names and not pointed
        # `0,5` is a half, or node 0 with weight 5. Only the whole file can tell.
        everything = below_titles(text.file, filled_lines(text.blocks(), text.reading))
        found = finder.look_up([line.text.partition(",")[0].strip() for line in everything])
        if len(found) != nodes or found.min() < 0 or len(np.unique(found)) < nodes:
            return len(found) == nodes
    message = f"{shown(lines[0].text)} may be a node and its weight, or {doubt}"
    remedy = "write node<TAB>weight, or one weight a line like 0.5"
    raise text.file.error(f"{message}; {remedy}", lines[0].number)


def _by_node(table: Table, finder: Finder, partial: bool) -> F64:
    file, called = table.file, tables.columns_called(table, tables.VALUES)[:1]
    key = tables.key_column(table, finder, called, tables.IDS + tables.LABELS * len(called))
    others = tables.other_columns(table, key)
    numeric = [k for k in others if table.names and any(map(is_float, table.cells(k)))]
    columns = [key, (called or numeric or others)[0]]
    if partial:  # a new crawl renumbers its nodes, so their labels go first
        labels = tables.columns_called(table, ["label"]) if table.names else [2]
        columns[0] = next((k for k in labels if finder.are_labels(table.cells(k))), key)
    weights, seen, numbers = np.zeros(finder.nodes), np.zeros(finder.nodes, bool), Numbers(file)
    splits_numbers = not table.names and table.form.endswith(("commas", "blanks"))
    if splits_numbers and all(map(is_float, table.cells(2))):
        raise file.error(f"expected node<TAB>weight, but {table.understood()}")
    for batch in tables.node_rows(table, columns, finder, "node<TAB>weight"):
        values = numbers.read(batch.columns[1], batch.lines, weights=True)
        for k in np.flatnonzero(~(values >= 0)):
            weight = shown(token) if (token := batch.columns[1].string(k)) else "missing"
            raise file.error(f"the weight is {weight}; {_REMEDY}", batch.lines[k])
        positions = finder.in_column(batch.columns[0])
        # In CSV, pagerank puts an apostrophe before what a spreadsheet would take for a formula.
        keys = batch.columns[0].pick(at := np.flatnonzero(positions < 0)).strings()
        guarded = {k: key[1:] for k, key in zip(at, keys, strict=True) if _GUARDED.match(key)}
        positions[[*guarded]] = finder.look_up([*guarded.values()])
        for k, name in zip(at, keys, strict=True) if not partial else ():
            if positions[k] < 0:
                raise file.error(finder.no_such_node(name), batch.lines[k])
        if not partial:
            tables.refuse_repeats(table, batch, positions, seen, "weight")
        weights[positions[positions >= 0]] = values[positions >= 0]
        seen[positions[positions >= 0]] = True
    numbers.check_marks()
    if finder.nodes and not seen.any():
        raise file.error("it names none of the graph's nodes; give this graph's scores")
    return weights
