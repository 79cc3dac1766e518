"""The start of a text file, from which its layout is guessed."""

from collections.abc import Iterator
from itertools import chain, islice, takewhile

from refmv.readers.text.fields import BLANKS, SAMPLE_ROWS, SEPARATORS, Row, rows, whole_records
from refmv.readers.text.file import MAX_LINE_BYTES, Block

ANY_SEPARATOR = "".join(SEPARATORS).replace(BLANKS, "")

_LINES = 10 * SAMPLE_ROWS  # a record may take several
_CHARACTERS = 10_000


class Sample:
    """The same wherever the blocks end. `blocks` gives all of them again."""

    def __init__(self, blocks: Iterator[Block]) -> None:
        self._held: list[Block] = []
        lines: list[int] = []
        size = 0
        while len(lines) < _LINES and size < MAX_LINE_BYTES and (block := next(blocks, None)):
            self._held.append(block)
            size += len(block.data)
            lines += (row.line for row in islice(rows([block]), _LINES - len(lines)))
        self.blocks = chain(self._held, blocks)
        self._last = lines[-1] if lines else 0
        numbered = (Row(*line) for block in self._held for line in block.numbered())
        above = takewhile(lambda row: not lines or row.line < lines[0], numbered)
        self.comments = [Row(row.line, row.text[:200]) for row in islice(above, SAMPLE_ROWS)]
        self.opening = "\n".join(row.text for row in self.comments)

    def rows(self, separator: str = BLANKS) -> list[Row]:
        """The first records, cut short if they are long."""
        found = islice(rows(whole_records(self._first_blocks(), separator)), SAMPLE_ROWS)
        return [Row(row.line, row.text[:_CHARACTERS]) for row in found]

    def _first_blocks(self) -> Iterator[Block]:
        for data, first, lines in self._held:
            if first + lines - 1 <= self._last:
                yield Block(data, first, lines)
            elif (wanted := self._last + 1 - first) > 0:
                yield Block(data[: len(data) - len(data.split(b"\n", wanted)[-1])], first, wanted)
