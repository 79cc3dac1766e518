"""A label for each node, read again from its files whenever it is needed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.ids import Ids, Names, Spans
from refmv.model.labels import SEVERAL
from refmv.model.name_table import NameTable
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.arcs.listing import Undeclared
from refmv.readers.arcs.numbering import in_site_order
from refmv.readers.files import Named
from refmv.readers.label_file import LabelFile
from refmv.readers.lookup import find_integers, find_names, integers_in
from refmv.readers.node_tables import refuse_repeats
from refmv.readers.parts import parts_of
from refmv.readers.tables.table import Batch
from refmv.runtime.controls import shown
from refmv.runtime.progress import Advance, task
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace

_AT_ONCE = 2**14


def with_labels(
    source: Source, paths: Sequence[Path], reading: Reading, workspace: Workspace
) -> Source:
    """A table of labels also declares the nodes that an edge list lacks."""
    parts, reading = (
        [part for path in paths for part in parts_of(Path(path))],
        reading.of_side_files(),
    )
    files = [LabelFile(part, source.nodes, source.ids, reading, workspace) for part in parts]
    if isinstance(source, Undeclared):
        source = _with_isolated(source, [file for file in files if file.columns])
    name = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    labels = FileLabels(Named(name), files, source.nodes, source.ids, workspace)
    return replace(source, labels=labels)


def _with_isolated(source: Undeclared, files: list[LabelFile]) -> Source:
    keys = (batch.columns[0] for file in files for batch in file.rows())
    if isinstance(source.ids, Names) and files:
        (table := NameTable()).add(source.ids)
        for column in keys:
            table.add_spans(*column.spans())
        if len(table) > source.nodes:
            names, positions = in_site_order(table)
            return source.among(len(names), names, positions)
    elif not isinstance(source.ids, Names):
        values = map(integers_in, keys)
        new = [
            v[(find_integers(v, source.nodes, source.ids) < 0) & (v != NO_INTEGER)] for v in values
        ]
        if any(map(len, new)):
            old = np.arange(source.nodes) if source.ids is None else source.ids
            ids = np.unique(np.concatenate([old, *new]))
            kept = None if ids[0] == 0 and ids[-1] == len(ids) - 1 else ids
            return source.among(len(ids), kept, ids.searchsorted(old).astype(np.uint32))
    return source


class FileLabels:
    """Each of `chunks`, `take` and `find` makes one pass over the files."""

    def __init__(
        self, whole: Named, files: list[LabelFile], nodes: int, ids: Ids, workspace: Workspace
    ) -> None:
        self._whole, self._files, self._nodes, self._ids = whole, files, nodes, ids
        self._keyed, self._skip_blanks = any(file.columns for file in files), False
        self._sorted: Spans | None = None
        self._table: NameTable | None = None
        with task("Checking labels", sum(file.file.size or 0 for file in files)) as advance:
            if not self._keyed:
                self._check_lines(advance)
            elif not self._are_in_order(advance):
                self._sorted = self._sort(Spool(workspace, 0))
        self._table = None

    def chunks(self, size: int) -> Iterator[Names]:
        """The labels in node order, `size` at a time."""
        parts, held = [], 0
        for piece in self._pieces():
            at = 0
            while at < len(piece.starts):
                parts.append(piece.pick(slice(at, at + size - held)).names())
                at, held = at + len(parts[-1]), held + len(parts[-1])
                if held == size:
                    yield Names.join(parts)
                    parts, held = [], 0
        if held:
            yield Names.join(parts)

    def take(self, positions: I64) -> Names:
        wanted, order = np.unique(positions, return_inverse=True)
        parts, first = [], 0
        for piece in self._pieces():
            start, stop = wanted.searchsorted([first, first + len(piece.starts)])
            if stop > start:
                parts.append(piece.pick(wanted[start:stop] - first).names())
            if stop == len(wanted):
                break
            first += len(piece.starts)
        return Names.join(parts).take(order)

    def find(self, names: Sequence[str]) -> I64:
        """The node that has each label, or -1."""
        positions = find_names(names, self._pieces())
        if (positions == SEVERAL).any():
            name = shown(names[int(positions.argmin())])
            raise self._whole.error(f"several nodes have the label {name}; use an id")
        return positions

    def host_counts(self) -> U32 | None:
        """The third column of Common Crawl's list of domains, if every node has one."""
        files = [file for file in self._files if file.table.rows]
        if (
            isinstance(self._ids, Names)
            or not files
            or any(file.columns != (0, 1) or file.table.width != 3 for file in files)
        ):
            return None
        counts = np.zeros(self._nodes, np.uint32)
        for file in files:
            for batch in file.rows(more=2):
                values = batch.columns[1].integers
                if values.min() < 0 or values.max() >= 2**32:
                    return None
                counts[self._positions(file, batch)] = values
        return counts

    def _pieces(self) -> Iterator[Spans]:
        if self._sorted:
            for at in range(0, self._nodes, _AT_ONCE):
                yield self._sorted.pick(slice(at, at + _AT_ONCE))
        elif self._keyed:
            yield from (batch.columns[1].spans() for file in self._files for batch in file.rows())
        else:
            for piece in (piece for file in self._files for piece in file.lines()):
                filled = piece.stops > piece.starts
                yield piece.pick(np.flatnonzero(filled)) if self._skip_blanks else piece

    def _check_count(self, count: int) -> None:
        if count != self._nodes:
            raise self._whole.error(
                f"{count:,} labels, but the graph has {self._nodes:,} nodes; give all the label "
                "files of this graph. Only a table with ids may have a header"
            )

    def _check_lines(self, advance: Advance) -> None:
        lines = filled = 0
        for piece in (piece for file in self._files for piece in file.lines(advance)):
            lines += len(piece.starts)
            filled += int(np.count_nonzero(piece.stops > piece.starts))
        self._skip_blanks = lines != self._nodes
        if self._skip_blanks:
            self._check_count(filled)

    def _are_in_order(self, advance: Advance) -> bool:
        """Once the parts, which may be given in any order, are sorted."""
        count, spans, in_order = 0, [], True
        for file in self._files:
            if not file.columns:
                if any((piece.stops > piece.starts).any() for piece in file.lines()):
                    raise file.file.error("no ids, unlike the other label files; use one form")
                continue
            first, start = None, count
            for batch in file.rows(advance):
                positions = self._positions(file, batch)
                first = int(positions[0]) if first is None else first
                expected = np.arange(len(positions)) + (first + count - start)
                in_order &= np.array_equal(positions, expected)
                count += len(positions)
            spans.append((first or 0, count - start, file))
        spans.sort(key=lambda span: span[:2])
        self._files = [file for _, _, file in spans]
        if count <= self._nodes:  # otherwise sorting finds the repeat
            self._check_count(count)
        ends = [0, *(first + size for first, size, _ in spans)]
        return in_order and [first for first, _, _ in spans] == ends[:-1]

    def _positions(self, file: LabelFile, batch: Batch) -> I64:
        keys = batch.columns[0]
        if isinstance(self._ids, Names):
            if self._table is None:
                self._table = NameTable()
                self._table.add(self._ids)
            positions = self._table.add_spans(*keys.spans()).astype(np.int64)
        else:
            positions = find_integers(integers_in(keys), self._nodes, self._ids)
        if len(at := np.flatnonzero((positions < 0) | (positions >= self._nodes))[:1]):
            raise file.file.error(
                f"{shown(keys.pick(at).strings()[0])} is none of the graph's {self._nodes:,} "
                "nodes; give this graph's labels, or give them along with its edge list",
                batch.lines[at[0]],
            )
        return positions

    def _sort(self, copy: Spool) -> Spans:
        """Copy the text to a temporary file, and map it with each node's place."""
        (starts, stops), seen = np.empty((2, self._nodes), np.int64), np.zeros(self._nodes, bool)
        for file in self._files:
            for batch in file.rows():
                positions, labels = self._positions(file, batch), batch.columns[1].spans()
                refuse_repeats(file.table, batch, positions, seen, "label")
                starts[positions] = labels.starts + copy.size
                stops[positions] = labels.stops + copy.size
                copy.write(labels.data)
        return Spans(copy.array(np.uint8), starts, stops)
