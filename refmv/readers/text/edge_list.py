"""The rows of a table of arcs, gathered until its end shows what its ids are."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U8, U32
from refmv.model.name_table import NameTable
from refmv.model.rows import MAX_NODES
from refmv.readers.text.fields import Row
from refmv.readers.text.file import TextFile
from refmv.readers.text.integers import Integers
from refmv.readers.text.spool import ArcSpool, Listed
from refmv.runtime.controls import shown
from refmv.runtime.errors import RefmvError
from refmv.runtime.workspace import Workspace

_BYTES_PER_THREAD = 2**24  # a block and its arrays
_LINES_IN_A_PART = 2**40


@dataclass
class IntegerArcs:
    ends: Integers  # a row of sources and a row of targets
    low: int = field(init=False)
    high: int = field(init=False)

    def __post_init__(self) -> None:
        self.low, self.high = int(self.ends.min()), int(self.ends.max())
        narrow = self.low >= 0 and self.high < 2**32
        self.ends = np.ascontiguousarray(self.ends, np.uint32 if narrow else np.int64)


class NamedArcs(NamedTuple):
    text: U8
    starts: I64  # of the source and the target of each arc in turn
    stops: I64


class Batch(NamedTuple):
    """Rows of one kind. Their ends may be numbers from `EdgeList.number` already."""

    arcs: IntegerArcs | NamedArcs | U32
    lines: I64 | range
    weights: F64 | None = None
    zero_weight: bool = False
    both_ways: bool = False


class EdgeList:
    """Rows with two plain integers stay integers. The ids of all others go into `names`.

    A place is a line together with its part, so that a message can name both.
    """

    def __init__(self, whole: TextFile, workspace: Workspace, allowed: range | None) -> None:
        self.whole, self.workspace, self.allowed = whole, workspace, allowed
        self.threads = max(1, min(workspace.threads, workspace.memory // _BYTES_PER_THREAD))
        self.spool = ArcSpool(workspace)
        self.names = NameTable()
        self.low, self.high = 2**63, -(2**63)
        self.integer_lines = self.named_lines = self.undirected_arcs = 0
        self.commented_arc: Row | None = None
        self.first_arc: tuple[int, str, str] | None = None
        self._parts: list[TextFile] = []
        self._first_lines: list[I64] = []

    @property
    def lines(self) -> int:
        return self.integer_lines + self.named_lines

    def begin(self, part: TextFile) -> None:
        self._parts.append(part)

    def place(self, line: int) -> int:
        return (len(self._parts) - 1) * _LINES_IN_A_PART + line

    def first_line(self, name: int) -> int:
        """The place where a name first occurs."""
        return int(np.concatenate(self._first_lines)[name])

    def error(self, message: str, place: int) -> RefmvError:
        return self._parts[place // _LINES_IN_A_PART].error(message, place % _LINES_IN_A_PART)

    def note(self, message: str, place: int = 0) -> None:
        self._parts[place // _LINES_IN_A_PART].note(message, place % _LINES_IN_A_PART)

    def warn(self, message: str, place: int) -> None:
        self._parts[place // _LINES_IN_A_PART].warn(message, place % _LINES_IN_A_PART)

    def not_allowed(self, node: str, place: int) -> RefmvError:
        allowed = self.allowed
        assert allowed is not None
        remedy = "correct it or the size line" if allowed.start else "correct it or --nodes"
        message = f"{shown(node)} is not an id from {allowed.start} to {allowed.stop - 1}; {remedy}"
        return self.error(message, place)

    def add(self, batch: Batch) -> None:
        arcs, lines, weights, zero_weight, both_ways = batch
        named = not isinstance(arcs, IntegerArcs)
        if isinstance(arcs, IntegerArcs):
            ends = self._checked(arcs, lines)
            self.integer_lines += len(lines)
        else:
            if isinstance(arcs, NamedArcs):
                arcs = self.number(*arcs, lines).reshape(-1, 2).T.copy()
            ends = arcs
            self.named_lines += len(lines)
        self.spool.add(Listed(ends, named, zero_weight, both_ways, weights))
        if not zero_weight:
            self.undirected_arcs += both_ways * len(lines)
            place = self.place(int(lines[0]))
            if self.first_arc is None or place < self.first_arc[0]:
                u, v = (self.names.names()[k] if named else str(k) for k in ends[:, 0].tolist())
                self.first_arc = place, u, v

    def number(self, text: U8, starts: I64, stops: I64, lines: I64 | range) -> U32:
        """The number of each name. Each of the lines has one, or each has two."""
        known = len(self.names)
        numbers = self.names.add_spans(text, starts, stops)
        if len(self.names) > MAX_NODES:
            raise self.whole.error(f"more than the limit of {MAX_NODES:,} nodes; split the graph")
        if len(self.names) > known:
            # New names get rising numbers, so each first occurs where the maximum reaches it.
            new = np.arange(known, len(self.names), dtype=np.uint32)
            at = np.maximum.accumulate(numbers).searchsorted(new) // (len(starts) // len(lines))
            found = lines.start + at if isinstance(lines, range) else lines[at]
            self._first_lines.append(self.place(0) + found)
        return numbers

    def _checked(self, arcs: IntegerArcs, lines: I64 | range) -> Integers:
        allowed = self.allowed
        if allowed is not None and not (arcs.low in allowed and arcs.high in allowed):
            ends = arcs.ends.T.ravel().astype(np.int64)
            at = int(((ends < allowed.start) | (ends >= allowed.stop)).argmax())
            raise self.not_allowed(str(ends[at]), self.place(int(lines[at // 2])))
        self.low, self.high = min(self.low, arcs.low), max(self.high, arcs.high)
        return arcs.ends
