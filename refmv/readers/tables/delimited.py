"""Text with separators as a table.

The csv module knows neither runs of blanks nor comments, and is far slower than the kernel.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from refmv.kernels.arrays import I32, U8
from refmv.kernels.text import lines as kernel
from refmv.model.ids import Spans
from refmv.readers.files import Named
from refmv.readers.tables.table import Batch, Column, Table
from refmv.readers.text import MAX_LINE_BYTES, Block, Line, Text
from refmv.runtime.lazy import lazy
from refmv.runtime.spelling import option, shown

BLANKS = " "  # as a separator: any run of spaces and tabs
MAX_FIELDS = 2**20
_TYPED = re.compile(rb"(?m)^ *-?[0-9]+ +[-+.0-9][^\t\n]*$")  # with spaces, into a file of tabs
_MARKED_WORD = re.compile(rb" *[#%][^\s#%]")


@dataclass(frozen=True)
class Dialect:
    separator: str  # each of the characters separates
    quotes: str | None = None
    comments: bool = True
    rest: int = -1  # the field that takes the rest of its line

    @lazy
    def roles(self) -> U8:
        roles = np.zeros(256, np.uint8)
        roles[[*b"#%`"]] = kernel.MARK * self.comments
        if self.quotes != "none":
            roles[ord('"')] = kernel.QUOTE
            roles[ord("\\" if self.quotes == "backslash" else '"')] |= kernel.ESCAPE
        roles[[*b" \t"]] = kernel.PADDING
        roles[[*self.separator.encode()]] = kernel.HARD
        if BLANKS in self.separator:
            roles[[*b" \t"]] = kernel.SOFT | kernel.PADDING
        roles[ord("\n")] = kernel.LINE_END
        return roles

    def split(
        self,
        block: Block,
        columns: Sequence[int] | None = None,
        strict: bool = True,
        most: int = MAX_FIELDS,
    ) -> tuple[I32, Column, int]:
        """Each line's width or fault, the cells, and where a record starts that is cut off.

        The cells are those of each of the columns for all lines in turn, or else all in order.
        """
        data = block.array()
        values = np.empty(2 * block.lines * (columns == [0, 1]), np.int64)
        if len(values) and kernel.read_pairs(data, self.roles, values):
            return np.full(block.lines, 2, np.int32), Column(values), len(data)
        slots = np.full(0 if columns is None else max(columns, default=0) + 1, -1)
        slots[list(columns or ())] = range(len(columns or ()))
        size = np.count_nonzero(self.roles[data]) if columns is None else len(columns) * block.lines
        widths, flags = np.empty(block.lines, np.int32), np.zeros(size, np.uint8)
        values, starts, stops = np.empty((3, size), np.int64)
        filled, cut = kernel.split_lines(
            data, self.roles, slots, self.rest, most, strict, widths, values, starts, stops, flags
        )
        used = slice(filled if columns is None else None)
        values, starts, stops, flags = values[used], starts[used], stops[used], flags[used]
        quoted = bool(flags.max(initial=0))
        if quoted and len(at := np.flatnonzero(flags & kernel.ESCAPED)):
            escape = re.compile(rb'\\(["\\])' if self.quotes == "backslash" else rb'"(")')
            spans = zip(starts[at].tolist(), stops[at].tolist(), strict=True)
            plain = [escape.sub(rb"\1", block.data[start:stop]) for start, stop in spans]
            bounds = np.cumsum([len(data), *map(len, plain)])
            data = np.frombuffer(b"".join([block.data, *plain]), np.uint8)
            starts[at], stops[at] = bounds[:-1], bounds[1:]
        literal = flags > 0 if quoted and self.roles[ord("\t")] == kernel.HARD else None
        return widths, Column(values, Spans(data, starts, stops), literal), cut

    def of_line(self, text: str, most: int = MAX_FIELDS) -> list[str]:
        """None at all, if they are too many or a quote is astray."""
        return self.split(Block(text.encode() + b"\n", 1, 1), None, False, most)[1].strings()

    def whole_records(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The blocks, cut where no quote is open."""
        left = Block(b"", 0, 0)
        for block in blocks:
            if left.lines:
                block = Block(left.data + block.data, left.first, left.lines + block.lines)
            cut = len(block.data)
            doubt = b'"' in block.data and kernel.may_end_in_quotes(block.array(), self.roles)
            if doubt and self.quotes != "none" and cut <= MAX_LINE_BYTES:
                cut = self.split(block, ())[2]
            lines = block.lines - block.data.count(b"\n", cut)
            left = Block(block.data[cut:], block.first + lines, block.lines - lines)
            if lines:
                yield Block(block.data[:cut], block.first, lines)
        if left.lines:
            yield left

    def check(self, file: Named, block: Block, widths: I32, width: int) -> None:
        """Refuse what the kernel could not split, and quotes that swallow rows so wide."""
        none = f"give {option('quotes', 'none')} if quotes are plain text"
        if len(bad := np.flatnonzero(widths < kernel.CONTINUED)):
            code, text = widths[bad[0]], block.line(line := block.first + int(bad[0]))
            if code == kernel.TOO_WIDE:
                message = f"more than the limit of {MAX_FIELDS:,} fields; are line breaks missing?"
            elif '\\"' in text and self.quotes != "backslash":
                message = f"a backslash protects a quote; give {option('quotes', 'backslash')}"
            else:
                fault = "a quote is not closed" if code == kernel.UNCLOSED else "a quote is astray"
                message = f"{fault} in {shown(text)}; {none}, or double any quote inside quotes"
            raise file.error(message, line)
        if self.quotes or not (continued := widths == kernel.CONTINUED).any():
            return
        texts, marks = block.data.split(b"\n"), self.separator.encode()
        runs = np.flatnonzero(np.diff(continued, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in runs.tolist():
            counts = (sum(map(text.count, marks)) for text in texts[start - 1 : stop] if text)
            if width > 1 and all(count == width - 1 for count in counts):
                fault = f"a quote in {shown(texts[start - 1].decode())} swallows the next row"
                remedy = f"{none}, or {option('quotes', 'double')} if the field holds a line break"
                raise file.error(f"{fault}; {remedy}", block.first + start - 1)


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
        if at := np.flatnonzero(widths == kernel.COMMENT).tolist():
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
        comments = super().parse(piece, ()).comments if (widths == kernel.COMMENT).any() else ()
        widths = widths.clip(0)
        lines = np.arange(piece.first, piece.first + piece.lines).repeat(widths)
        heads = (widths.cumsum() - widths).repeat(widths)
        if (headless := cells.nulls()[heads]).any():
            raise self.file.error("successors of no node; name it first", lines[headless.argmax()])
        at = np.flatnonzero((heads != np.arange(len(heads))) | (widths == 1).repeat(widths))
        ends = [cells.pick(heads[at]), cells.pick(at).emptied(heads[at] == at)]
        return Batch(lines[at], ends, lists=True, comments=comments)
