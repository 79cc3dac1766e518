"""A label for each node: a name on each line, or a table with the id beside each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import I64
from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.ids import Names, names_at, spooled
from refmv.model.index import IndexedNames
from refmv.model.name_table import NameTable
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers import node_tables as tables
from refmv.readers.arcs.listing import Undeclared
from refmv.readers.arcs.numbering import unless_positions
from refmv.readers.files import File, Named
from refmv.readers.nodes import Finder
from refmv.readers.parts import parts_of
from refmv.readers.tables.delimited import BLANKS, Delimited, Dialect
from refmv.readers.tables.numbers import integers_in
from refmv.readers.tables.opening import as_text, open_input
from refmv.readers.tables.table import Batch, Table
from refmv.readers.text import Text, blocks_of
from refmv.runtime.progress import task
from refmv.runtime.spelling import shown
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace

_INTEGER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")


def with_labels(
    source: Source, paths: Sequence[Path], reading: Reading, workspace: Workspace
) -> Source:
    """A table of labels also declares the nodes that an edge list lacks."""
    whole = Named(str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else ""))
    files = [tables.side_file(p, reading, workspace) for path in paths for p in parts_of(path)]
    keys, hosts = (Spool(workspace, workspace.memory // 16) for _ in range(2))
    known, listed, finder = NameTable(), list[File](), Finder(source.nodes, source.ids, None)

    def read(file: File) -> Iterator[Names]:
        if (batches := _rows(file, finder, isinstance(source.ids, Names))) is None:
            for names in _lines(file):
                listed.extend([file] if len(names.data) else [])
                yield names
        for batch in batches or ():
            keys.write(_keys(file, batch, source, known, finder))
            yield batch.columns[1].spans().names()
            if batch.columns[2:] and (counts := batch.columns[2].integers).min() >= 0:
                hosts.write(counts.astype(np.uint32))
        advance(1)

    with task("Reading labels", len(files)) as advance:
        parts = (part for file in files for part in read(as_text(file)))
        labels, numbers = spooled(parts, workspace), hosts.array(np.uint32)
    if keys.size and listed:
        raise listed[0].error("no ids, unlike the other label files; use one form")
    if keys.size:
        source, positions = _placed(source, keys.array(np.int64), known, finder)
    elif len(labels) != source.nodes:  # then blank lines are no labels
        labels = Names(np.unique(labels.offsets), labels.data)
    if (count := keys.size // 8 or len(labels)) != source.nodes:
        remedy = "give all its label files. Only a table with ids may have a header"
        raise whole.error(f"{count:,} labels, but the graph has {source.nodes:,} nodes; {remedy}")
    if keys.size and (positions[1:] <= positions[:-1]).any():
        order = np.argsort(positions)
        if (repeated := np.diff(positions[order]) == 0).any():
            label = shown(labels[int(order[repeated.argmax() + 1])])
            raise whole.error(f"{label} is a second label for its node; remove one")
        labels = names_at(labels, order, workspace)
        numbers = numbers[order] if len(numbers) == count else numbers
    counted = len(numbers) == count > 0 and not isinstance(source.ids, Names)
    return replace(source, labels=IndexedNames(labels, hosts=numbers if counted else None))


def _keys(file: File, batch: Batch, source: Source, known: NameTable, finder: Finder) -> I64:
    """Integer ids, or numbers of names, of which the first are the graph's."""
    if isinstance(source.ids, Names):
        if not len(known):
            known.add(source.ids)
        keys = known.add_spans(*batch.columns[0].spans()).astype(np.int64)
        unknown = keys >= source.nodes
    else:
        keys = integers_in(batch.columns[0])
        unknown = finder.by_integer(keys) < 0
    for at in np.flatnonzero(keys == NO_INTEGER if isinstance(source, Undeclared) else unknown):
        key = shown(batch.columns[0].string(at))
        remedy = "give this graph's labels, or give them along with its edge list"
        raise file.error(f"{key} is none of the graph's nodes; {remedy}", batch.lines[at])
    return keys


def _placed(source: Source, keys: I64, known: NameTable, finder: Finder) -> tuple[Source, I64]:
    """With the nodes that only the labels name, and the position of each key."""
    if isinstance(source.ids, Names):
        if len(known) == source.nodes or not isinstance(source, Undeclared):
            return source, keys
        names, places = known.in_site_order(1)
        return source.among(len(names), names, places), places[keys].astype(np.int64)
    positions = finder.by_integer(keys)
    if positions.min() >= 0 or not isinstance(source, Undeclared):
        return source, positions
    ids = np.union1d(old := np.arange(source.nodes) if source.ids is None else source.ids, keys)
    places = ids.searchsorted(old).astype(np.uint32)
    return source.among(len(ids), unless_positions(ids), places), ids.searchsorted(keys)


def _lines(file: File) -> Iterator[Names]:
    for block in blocks_of(file, lenient=True):
        data = re.sub(rb"(?<! ) ++\n", b"\n", block.data) if b" \n" in block.data else block.data
        stops = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) - np.arange(block.lines)
        yield Names(np.append(0, stops), np.frombuffer(data.replace(b"\n", b""), np.uint8))


def _rows(file: File, finder: Finder, named: bool) -> Iterator[Batch] | None:
    """Ids, labels and any numbers of hosts, as Common Crawl gives them. None for a plain list."""
    opened, columns = open_input(file, lenient=True), []
    lines = [text for _, text in opened.lines] if isinstance(opened, Text) else []
    if 2 * sum(1 for text in lines if re.search("[\t,;|]", text)) >= len(lines):
        table = tables.node_table(opened, finder)
        columns = _columns(table, finder, named)
    if not isinstance(opened, Text):
        if not columns:
            raise file.error("found no ids and labels; call two columns id and label")
    elif columns and isinstance(table, Delimited):
        table.text = Text(file, blocks_of(file))  # which is not lenient
    else:  # a space separates only where the ids count from 0 or 1
        keys = [text.split()[0] if text.split()[1:] else "" for text in lines]
        top = next((k for k, key in enumerate(keys[:3]) if _INTEGER.fullmatch(key)), 3)
        counts = keys[top : top + 2] in (["0", "1"], ["1", "2"])
        if not counts or not all(map(_INTEGER.fullmatch, keys[top:])):
            return None
        dialect, above = Dialect(BLANKS, file.reading.quotes, rest=1), opened.lines[top].number - 1
        table, columns = Delimited(file, "", text=opened, dialect=dialect, skipped=above), [0, 1]
    columns += [2] * (columns == [0, 1] and table.width == 3 and "".join(table.cells(2)).isdigit())
    return tables.node_rows(table, columns, finder, "id<TAB>name")


def _columns(table: Table, finder: Finder, named: bool) -> list[int]:
    """Of the id and the label. Names may well hold a number or a separator, though not all."""

    def are_ids(cells: list[str]) -> list[bool]:
        if named:
            return [*(finder.look_up(cells) >= 0)]
        return [_INTEGER.fullmatch(cell) is not None for cell in cells]

    separator = table.dialect.separator if isinstance(table, Delimited) else "\t"
    wide = [row for row in table.rows if len(row) > 1]
    if separator == BLANKS or 2 * len(wide) < len(table.rows) or table.width < 2:
        return []
    if len(table.names) > 1:
        key = tables.key_column(table, finder)
        called = [k for k in tables.columns_called(table, tables.LABELS) if k != key]
        label = 1 if key == 0 and separator == "\t" and 1 in called else None
        label = label or [*called, *tables.other_columns(table, key)][0]
        keyed = any(are_ids(table.cells(key))) or (not wide and separator == "\t")
        return [key, label] if keyed else []
    first, second = (are_ids([row[k] for row in wide]) for k in (0, 1))
    # A second column of numbers that are no nodes, or that repeat, is part of the label.
    nodes = {*finder.look_up([row[1] for row in wide]).tolist()} - {-1}
    key = int(sum(second) > sum(first) and 2 * len(nodes) > sum(second))
    ids = second if key else first
    if separator == "\t":
        usual = named or 2 * sum(ids) > len(ids)
    else:
        usual = len(wide) == len(table.rows) > 1 and (any(ids) if named else all(ids))
    if usual and named and not ids[0] and all(ids[1:]):
        doubt = f"{shown(wide[0][key])} may be a header or a node without arcs"
        raise table.file.error(f"{doubt}; start the table with the header id and label")
    return [key, 1 - key] if usual else []
