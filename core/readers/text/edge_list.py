"""The lines of an edge list, gathered until the file's end shows what its ids are."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from refmv.kernels.arrays import I64
from refmv.kernels.rows import MAX_NODES
from refmv.readers.text.entries import IntegerArcs, NamedArcs, read_entries
from refmv.readers.text.fields import Row
from refmv.readers.text.file import Block, TextFile, after_line, shown
from refmv.readers.text.layout import Layout
from refmv.readers.text.names import NameTable
from refmv.readers.text.spool import ArcSpool, Listed
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace

_BYTES_PER_THREAD = 2**24  # a block and its arrays


class EdgeList:
    """Lines with two plain integers stay integers. The ids of all others go into `names`."""

    def __init__(self, source: TextFile, workspace: Workspace, allowed: range | None) -> None:
        self.source, self.workspace, self.allowed = source, workspace, allowed
        self.threads = max(1, min(workspace.threads, workspace.memory // _BYTES_PER_THREAD))
        self.spool = ArcSpool(workspace)
        self.names = NameTable()
        self.low, self.high = 2**63, -(2**63)
        self.integer_lines = self.named_lines = 0
        self.widths: dict[int, int] = {}
        self.commented_arc: Row | None = None
        self._first_lines: list[I64] = []

    @property
    def lines(self) -> int:
        return self.integer_lines + self.named_lines

    def read(self, blocks: Iterable[Block], layout: Layout) -> None:
        more_ids = False
        read = partial(read_entries, self.source, layout)
        for entries in ordered_map(read, after_line(blocks, layout.skipped), self.threads):
            self.widths = entries.widths | self.widths
            more_ids |= entries.more_ids
            if more_ids and len(self.widths) > 1 and max(self.widths) > layout.named_columns:
                usual, other = sorted(self.widths, key=self.widths.__getitem__)[:2]
                raise self.source.error(
                    f"{other} fields, but line {self.widths[usual]} has {usual}; give one arc a "
                    "line (not a METIS or other adjacency list), and quote names that hold "
                    "separators",
                    self.widths[other],
                )
            self.commented_arc = self.commented_arc or entries.commented_arc
            for arcs in entries.arcs:
                if isinstance(arcs, IntegerArcs):
                    self._add_integers(arcs)
                else:
                    self._add_names(arcs)
        if zeros := self.lines - self.spool.count:
            self.source.note(f"entries with weight 0 are not arcs: left out {zeros:,}")

    def first_line(self, name: int) -> int:
        return int(np.concatenate(self._first_lines)[name])

    def not_allowed(self, node: str, line: int) -> Exception:
        allowed = self.allowed
        assert allowed is not None
        remedy = "correct it or the size line" if allowed.start else "correct it or --nodes"
        message = f"{shown(node)} is not an id from {allowed.start} to {allowed.stop - 1}; {remedy}"
        return self.source.error(message, line)

    def _add_integers(self, arcs: IntegerArcs) -> None:
        allowed = self.allowed
        if allowed is not None and not (arcs.low in allowed and arcs.high in allowed):
            ends = arcs.ends.T.ravel().astype(np.int64)
            at = int(((ends < allowed.start) | (ends >= allowed.stop)).argmax())
            raise self.not_allowed(str(ends[at]), int(arcs.lines[at // 2]))
        self.low, self.high = min(self.low, arcs.low), max(self.high, arcs.high)
        self.integer_lines += len(arcs.lines)
        self.spool.add(Listed(arcs.ends, False, arcs.zero_weight))

    def _add_names(self, arcs: NamedArcs) -> None:
        known = len(self.names)
        numbers = self.names.add_spans(arcs.text, arcs.starts, arcs.stops)
        if len(self.names) > MAX_NODES:
            raise self.source.error(f"more than the limit of {MAX_NODES:,} nodes; split the graph")
        # New names get rising numbers, so each first occurs where the running maximum reaches it.
        firsts = np.maximum.accumulate(numbers).searchsorted(np.arange(known, len(self.names)))
        self._first_lines.append(arcs.lines[firsts // 2])
        self.named_lines += len(arcs.lines)
        self.spool.add(Listed(numbers.reshape(-1, 2).T.copy(), True, arcs.zero_weight))
