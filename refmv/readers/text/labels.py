"""A label for each node, read again from its files whenever it is needed."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.model.ids import Ids, Names, Spans
from refmv.model.labels import SEVERAL
from refmv.model.name_table import NameTable
from refmv.readers.parts import parts_of
from refmv.readers.text.host_counts import read_host_counts
from refmv.readers.text.label_file import Keyed, LabelFile
from refmv.readers.text.lookup import find_integers, find_names, integers
from refmv.runtime.controls import shown
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.progress import Advance, note, task
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace

_AT_ONCE = 2**14


class FileLabels:
    """Each of `chunks`, `take` and `find` makes one pass over the files."""

    def __init__(self, paths: Sequence[Path], nodes: int, ids: Ids, workspace: Workspace) -> None:
        if not paths:
            raise OptionError("labels need at least one file")
        self._nodes, self._ids, self._workspace = nodes, ids, workspace
        self._name = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
        parts = [part for path in paths for part in parts_of(Path(path))]
        self._files = [LabelFile(part, nodes, ids, workspace) for part in parts]
        self._keyed = any(file.table for file in self._files)
        self._skip_blanks = False
        self._sorted: Spans | None = None
        self._table: NameTable | None = None
        with task("Checking labels", sum(file.source.size or 0 for file in self._files)) as advance:
            if self._keyed:
                self._check_keyed(advance)
            else:
                self._check_lines(advance)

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
            raise RefmvError(f"{self._name}: several nodes have the label {name}; use an id")
        return positions

    def host_counts(self) -> U32 | None:
        return read_host_counts([file.source for file in self._files], self._nodes, self._ids)

    def _pieces(self) -> Iterator[Spans]:
        if self._sorted:
            for at in range(0, self._nodes, _AT_ONCE):
                yield self._sorted.pick(slice(at, at + _AT_ONCE))
            return
        count = 0
        for file in self._files:
            for piece in (keyed.labels for keyed in file.keyed()) if self._keyed else file.lines():
                if self._skip_blanks:
                    piece = piece.pick(np.flatnonzero(piece.stops > piece.starts))
                count += len(piece.starts)
                if count <= self._nodes:
                    yield piece
        if count != self._nodes:
            raise RefmvError(f"{self._name}: the labels changed during the run; run it again")

    def _check_count(self, count: int) -> None:
        if count != self._nodes:
            raise RefmvError(
                f"{self._name}: {count:,} labels, but the graph has {self._nodes:,} nodes; "
                "give all the label files of this graph, with no header"
            )

    def _check_lines(self, advance: Advance) -> None:
        lines = filled = 0
        for file in self._files:
            for piece in file.lines(advance):
                lines += len(piece.starts)
                filled += int(np.count_nonzero(piece.stops > piece.starts))
        self._skip_blanks = lines != self._nodes
        if self._skip_blanks:
            self._check_count(filled)
        elif filled < lines:
            note(f"{self._name}: blank lines count as empty labels: {lines - filled:,} of them")
        if isinstance(self._ids, Names):
            note(f"{self._name}: labels follow refmv's order of the names; name<TAB>label is safer")

    def _check_keyed(self, advance: Advance) -> None:
        count, spans = 0, []
        in_order = True
        for file in self._files:
            if not file.table:
                if any((piece.stops > piece.starts).any() for piece in file.lines()):
                    raise file.source.error("no ids, unlike the other label files; use one form")
                continue
            first, start = None, count
            for keyed in file.keyed(advance):
                positions = self._positions(file, keyed)
                first = int(positions[0]) if first is None else first
                expected = np.arange(len(positions)) + (first + count - start)
                in_order &= np.array_equal(positions, expected)
                count += len(positions)
            spans.append((first or 0, count - start, file))
        self._check_count(count)
        # Parts may be given in any order.
        spans.sort(key=lambda span: span[:2])
        self._files = [file for _, _, file in spans]
        ends = [0, *(first + size for first, size, _ in spans)]
        if not in_order or [first for first, _, _ in spans] != ends[:-1]:
            self._sorted = self._sort()
        self._table = None

    def _positions(self, file: LabelFile, keyed: Keyed) -> I64:
        keys = keyed.keys
        if isinstance(self._ids, Names):
            if self._table is None:
                self._table = NameTable()
                self._table.add(self._ids)
            positions = self._table.add(Names.of(map(str, keys))).astype(np.int64)
        else:
            values = integers(keys) if isinstance(keys, list) else keys
            positions = find_integers(values, self._nodes, self._ids)
        if (unknown := (positions < 0) | (positions >= self._nodes)).any():
            at = int(unknown.argmax())
            raise file.source.error(
                f"{shown(str(keys[at]))} is none of the graph's {self._nodes:,} nodes; give this "
                "graph's labels (an edge list has nodes without arcs only with --nodes)",
                int(keyed.lines[at]),
            )
        return positions

    def _sort(self) -> Spans:
        """Copy the text to a temporary file, and map it with each node's place."""
        starts, stops = np.full(self._nodes, -1), np.empty(self._nodes, np.int64)
        copy = Spool(self._workspace, 0)
        for file in self._files:
            for keyed in file.keyed():
                positions = self._positions(file, keyed)
                repeated = np.ones(len(positions), bool)
                repeated[np.unique(positions, return_index=True)[1]] = False
                if (repeated := repeated | (starts[positions] >= 0)).any():
                    line = int(keyed.lines[repeated.argmax()])
                    raise file.source.error("a second label for this node; remove one", line)
                starts[positions] = keyed.labels.starts + copy.size
                stops[positions] = keyed.labels.stops + copy.size
                copy.write(keyed.labels.data)
        return Spans(copy.array(np.uint8), starts, stops)
