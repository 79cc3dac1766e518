"""What every input becomes: named columns, in batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I32, I64
from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.ids import Spans
from refmv.readers.files import Named
from refmv.readers.text import Block, Line
from refmv.runtime.spelling import shown
from refmv.runtime.threads import ordered_map

Bools = NDArray[np.bool_]
Lines = I64 | range
T = TypeVar("T")


class Column(NamedTuple):
    """A cell is an integer, a real number, text, or else null."""

    integers: I64  # NO_INTEGER in the other cells
    text: Spans | None = None  # of the integers too
    literal: Bools | None = None  # cells that quotes make plain text, whatever they look like
    reals: F64 | None = None  # NaN in the other cells

    def pick(self, which: Any) -> "Column":
        literal, reals = (None if cells is None else cells[which] for cells in self[2:])
        return Column(self.integers[which], self.text and self.text.pick(which), literal, reals)

    def spans(self) -> Spans:
        if self.text is not None:
            return self.text
        whole = self.integers != NO_INTEGER
        digits, starts = self.integers.astype("S20"), np.arange(len(whole)) * 20
        return Spans(digits.view(np.uint8), starts, starts + np.strings.str_len(digits) * whole)

    def strings(self) -> list[str]:
        return self.spans().names().tolist()

    def string(self, at: Any) -> str:
        return self.pick([int(at)]).strings()[0]

    def nulls(self) -> Bools:
        nulls: Bools = self.integers == NO_INTEGER
        if self.text is not None:
            nulls &= self.text.starts == self.text.stops
        return nulls if self.reals is None else nulls & np.isnan(self.reals)

    def says(self, word: str, any_case: bool = False) -> Bools:
        (data, starts, stops), letters = self.spans(), word.encode(errors="surrogatepass")
        at = np.flatnonzero(stops - starts == len(letters))
        for k, letter in enumerate(letters):
            at = at[data[starts[at] + k] | 32 * any_case == letter]
        found = np.zeros(len(starts), bool)
        found[at] = True
        return found

    def without(self, word: str) -> "Column":
        """With null in place of the word."""
        return self.emptied(self.says(word) & (True if self.literal is None else ~self.literal))

    def emptied(self, gone: Bools) -> "Column":
        text = self.text and Spans(*self.text[:2], np.where(gone, *self.text[1:]))
        reals = None if self.reals is None else np.where(gone, np.nan, self.reals)
        return Column(np.where(gone, NO_INTEGER, self.integers), text, self.literal, reals)


class Batch(NamedTuple):
    lines: Lines
    columns: list[Column]
    lists: bool = False  # each row stands for an item of a list, and a null for an empty list
    widths: I32 | None = None
    block: Block | None = None
    comments: Sequence[Line] = ()  # those with a word right after the mark, which might be rows

    def pick(self, which: I64) -> "Batch":
        lines = self.lines.start + which if isinstance(self.lines, range) else self.lines[which]
        widths = None if self.widths is None else self.widths[which]
        return Batch(lines, [c.pick(which) for c in self.columns], self.lists, widths, *self[4:])


@dataclass
class Table:
    """Its first rows are known as text. The batches can be read once."""

    file: Named
    form: str
    missing: str | None = None
    names: list[str] = field(default_factory=list)  # empty without a header
    rows: list[list[str]] = field(default_factory=list)
    index: Sequence[int] = ()  # columns that only label the rows, as pandas and R write them

    @property
    def width(self) -> int:
        return max(map(len, [self.names, *self.rows]))

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def understood(self) -> str:
        """The first rows, for a message."""
        rows = (" | ".join(shown(cell[:24]) for cell in row[:5]) for row in self.rows[:2])
        return f"its rows read as {' and '.join(rows)}"

    def map(self, work: Callable[[Batch], T], columns: Sequence[int], threads: int) -> Iterator[T]:
        def worked(piece: Any) -> T:
            batch = self.parse(piece, columns)
            if word := self.missing:
                batch = batch._replace(columns=[column.without(word) for column in batch.columns])
            return work(batch)

        return ordered_map(worked, self.pieces(columns), threads)

    def pieces(self, columns: Sequence[int]) -> Iterator[Any]:
        """Cut off in turn, and then parsed in any thread."""
        raise NotImplementedError

    def parse(self, piece: Any, columns: Sequence[int]) -> Batch:
        raise NotImplementedError
