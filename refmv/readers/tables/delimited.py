"""Text with separators as a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from refmv.kernels.text.lines import COMMENT
from refmv.readers.tables.fields import Dialect
from refmv.readers.tables.table import Batch, Table
from refmv.readers.text import Block, Line, Text

_TYPED = re.compile(rb"(?m)^ *-?[0-9]+ +[-+.0-9][^\t\n]*$")  # with spaces, into a file of tabs
_MARKED_WORD = re.compile(rb" *[#%][^\s#%]")


@dataclass(kw_only=True)
class Delimited(Table):
    text: Text
    dialect: Dialect
    skipped: int = 0  # the last line above the rows
    lines: Sequence[int] = ()  # of the first rows
    broken: int = 0  # how many of those have quotes that do not fit the separator
    header: bytes = b""  # its line, which recurs in files joined with cat

    def pieces(self, columns: Sequence[int]) -> Iterator[Block]:
        return self.dialect.whole_records(self.text.blocks(self.skipped))

    def parse(self, piece: Block, columns: Sequence[int]) -> Batch:
        widths, cells, _ = self.dialect.split(piece, columns)
        if self.header and cells.text and self.header in piece.data:
            data = b"\n".join(b"" if row == self.header else row for row in piece.data.split(b"\n"))
            widths, cells, _ = self.dialect.split(piece := piece._replace(data=data), columns)
        least = widths.min()
        if least <= 1 < self.width and self.dialect.separator == "\t" and (widths == 1).any():
            data = _TYPED.sub(lambda line: b"\t".join(line[0].split()), piece.data)
            widths, cells, _ = self.dialect.split(piece := piece._replace(data=data), columns)
        starts = range(0, len(columns) * piece.lines, piece.lines)
        found = [cells.pick(slice(start, start + piece.lines)) for start in starts]
        batch = Batch(range(piece.first, piece.first + piece.lines), found, False, widths, piece)
        if least > 0:
            return batch
        quotes_protect = self.header.startswith(b'"')
        self.dialect.check(self.file, piece, widths, 0 if quotes_protect else self.width)
        batch = batch.pick(np.flatnonzero(widths > 0))
        if at := np.flatnonzero(widths == COMMENT).tolist():
            lines = piece.data.split(b"\n")
            marked = (k for k in at if _MARKED_WORD.match(lines[k]))
            comments = [Line(piece.first + k, lines[k].decode()) for k in marked]
            return batch._replace(comments=comments)
        return batch


class Lists(Delimited):
    """Each line is a node and its successors. The rows are pairs."""

    def parse(self, piece: Block, columns: Sequence[int]) -> Batch:
        widths, cells, _ = self.dialect.split(piece)
        self.dialect.check(self.file, piece, widths, 0)
        comments = super().parse(piece, ()).comments if (widths == COMMENT).any() else ()
        widths = widths.clip(0)
        lines = np.arange(piece.first, piece.first + piece.lines).repeat(widths)
        heads = (widths.cumsum() - widths).repeat(widths)
        if (headless := cells.nulls()[heads]).any():
            raise self.file.error("successors of no node; name it first", lines[headless.argmax()])
        at = np.flatnonzero((heads != np.arange(len(heads))) | (widths == 1).repeat(widths))
        ends = [cells.pick(heads[at]), cells.pick(at).emptied(heads[at] == at)]
        return Batch(lines[at], ends, lists=True, comments=comments)
