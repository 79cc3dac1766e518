"""One file of labels, with one name a line or with an id before each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U8
from refmv.model.ids import Names
from refmv.readers.text.fields import SAMPLE_ROWS, fields_of, rows
from refmv.readers.text.file import BLOCK_BYTES, Block, TextFile, after_line, shown
from refmv.readers.text.lookup import Spans
from refmv.runtime.progress import Advance
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace


class Keyed(NamedTuple):
    keys: I64 | list[str]
    labels: Spans
    lines: I64


@dataclass(frozen=True)
class _Copy(TextFile):
    """Labels are read more than once, and a pipe cannot be."""

    data: U8

    @staticmethod
    def of_pipe(pipe: TextFile, workspace: Workspace) -> "_Copy":
        spool = Spool(workspace, 0)
        for chunk in pipe.chunks():
            spool.write(chunk)
        return _Copy(None, pipe.name, spool.array(np.uint8))

    @property
    def size(self) -> int:
        return len(self.data)

    def chunks(self, advance: Advance | None = None, eager: bool = False) -> Iterator[bytes]:
        for start in range(0, self.size, BLOCK_BYTES):
            chunk = self.data[start : start + BLOCK_BYTES].tobytes()
            if advance:
                advance(len(chunk))
            yield chunk


class LabelFile:
    def __init__(self, path: Path, named_nodes: bool, workspace: Workspace) -> None:
        self.source = TextFile.of(path)
        if self.source.size is None:
            self.source = _Copy.of_pipe(self.source, workspace)
        self._named_nodes = named_nodes
        self.separator: str | None = None  # None for one name a line
        self._skipped = 0
        sample = list(islice(rows(self.source.blocks()), SAMPLE_ROWS))
        for separator in "\t,; ":
            if named_nodes and separator == "\t":
                pattern = r"[^\t]+\t"
            else:
                pattern = rf' *"?[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?"? *{separator}'
            keyed = [bool(re.match(pattern, row.text)) for row in sample]
            # Names may well start with a number and a comma or a space, though not all of them.
            top = keyed.index(True) if True in keyed else len(keyed)
            usual = (
                2 * sum(keyed[top:]) > len(keyed[top:]) if separator == "\t" else all(keyed[top:])
            )
            if top <= 2 and usual and sum(keyed) > (separator != "\t") and sum(keyed) >= top:
                if separator == " ":
                    message = "ids and labels with a space between them; use a tab"
                    if [row.text.split()[0] for row in sample[top : top + 2]] in _COUNTING:
                        raise self.source.error(message, sample[top].line)
                    break
                if named_nodes and _HEADER.match(sample[top].text):
                    top += 1
                for row in sample[:top]:
                    self.source.note(f"skipped {shown(row.text)} as a header", row.line)
                    self._skipped = row.line
                self.separator = separator
                break

    def _blocks(self, advance: Advance | None) -> Iterator[Block]:
        for block in after_line(self.source.blocks(self.source.chunks(advance)), self._skipped):
            if b" " in block.data and b" \n" in block.data:
                lines = block.data.split(b"\n")
                block = block._replace(data=b"\n".join(line.rstrip(b" ") for line in lines))
            yield block

    def lines(self, advance: Advance | None = None) -> Iterator[Spans]:
        return map(_lines, self._blocks(advance))

    def keyed(self, advance: Advance | None = None) -> Iterator[Keyed]:
        for block in self._blocks(advance):
            plain = self.separator == "\t" and not self._named_nodes
            keyed = (_plain_keyed(block) if plain else None) or self._any_keyed(block)
            if len(keyed.lines):
                yield keyed

    def _any_keyed(self, block: Block) -> Keyed:
        assert self.separator
        keys, labels, lines = [], [], []
        for row in rows([block]):
            if self.separator == "\t" and not row.text.startswith('"'):
                fields = row.text.split("\t")  # any quotes belong to the label
            else:
                fields = fields_of(self.source, row, self.separator)
            if len(fields) < 2 or (self.separator != "\t" and any(fields[2:])):
                raise self.source.error(f"expected id<TAB>name, not {shown(row.text)}", row.line)
            keys.append(fields[0].strip())
            labels.append(fields[1])
            lines.append(row.line)
        return Keyed(keys, Spans.of(Names.of(labels)), np.array(lines))


_HEADER = re.compile(r'"?(id|node|name|url)"?\t"?(name|label|title|url)', re.IGNORECASE)
_COUNTING = (["0", "1"], ["1", "2"])


def _lines(block: Block) -> Spans:
    stops = np.flatnonzero(block.array() == ord("\n"))
    return Spans(block.array(), np.concatenate([[0], stops[:-1] + 1]), stops)


def _plain_keyed(block: Block) -> Keyed | None:
    """A block in which every line is digits, a tab and a name, without a loop over lines."""
    data, starts, stops = _lines(block)
    marks = np.flatnonzero((data == ord("\t")) | (data == ord("\n")))
    at = marks.searchsorted(starts)
    tabs = marks[at]
    digits = tabs - starts
    if (tabs == stops).any() or digits.min() == 0 or digits.max() > 18:
        return None
    keys = np.zeros(len(starts), np.int64)
    for place in range(digits.max()):
        digit = np.where(place < digits, data[np.maximum(tabs - 1 - place, 0)] - ord("0"), 0)
        if digit.max() > 9:
            return None
        keys += digit.astype(np.int64) * 10**place
    return Keyed(keys, Spans(data, tabs + 1, marks[at + 1]), block.first + np.arange(block.lines))
