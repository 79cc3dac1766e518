"""Vectors to multiply by, from text or .npy."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import F64
from refmv.model.reading import Reading
from refmv.readers.archives import unpacked
from refmv.readers.files import File, Named
from refmv.readers.npy import MAGIC, read_npy
from refmv.readers.tables.fields import BLANKS, MAX_FIELDS, Dialect
from refmv.readers.tables.numbers import Numbers, is_float
from refmv.readers.tables.opening import as_text
from refmv.readers.text import MAX_LINE_BYTES, Line, blocks_of, filled_lines
from refmv.runtime.controls import shown
from refmv.runtime.lazy import lazy
from refmv.runtime.workspace import Workspace

_AT_ONCE = 2**16
_MOST_TITLES = 5


class Vectors(Iterator[F64]):
    """Each vector as soon as its line is complete. Nothing is read until something is asked."""

    def __init__(self, file: File, length: int, reading: Reading, workspace: Workspace) -> None:
        self._file, self._length, self._reading, self._workspace = file, length, reading, workspace
        self.regular = file.size is not None
        """Whether this is a file, so that reading ahead never waits for a writer."""
        file.eager = not self.regular

    @property
    def two_axes(self) -> bool:
        """Whether this is a .npy array of rows, whose answers should have its shape."""
        return self._opened[1]

    def __next__(self) -> F64:
        return next(self._opened[0])

    @lazy
    def _opened(self) -> tuple[Iterator[F64], bool]:
        file = unpacked(self._file, self._workspace)
        if not file.head.startswith(MAGIC):
            return self._from_text(as_text(file, self._reading, self._workspace)), False
        array = read_npy(file, self._length, self._workspace)
        return (np.array(row, np.float64) for row in np.atleast_2d(array)), array.ndim == 2

    def _from_text(self, file: File) -> Iterator[F64]:
        length, limit = self._length, MAX_LINE_BYTES + 64 * self._length
        blocks = blocks_of(file, self._reading, limit=limit)
        lines = below_titles(file, filled_lines(blocks, self._reading))
        if (first := next(lines, None)) is None:
            if self.regular and length:
                raise file.error(f"it holds no vector; give {length:,} numbers")
        elif length != 1 and len(tokens_of(first.text, length)) == 1:
            yield _read_column(file, chain([first], lines), length)
        else:
            yield from (_read_row(file, line, length) for line in chain([first], lines))


def read_vectors(path: Path | None, length: int, reading: Reading, workspace: Workspace) -> Vectors:
    """None is standard input."""
    return Vectors(File.of(path), length, reading.of_side_files(), workspace)


def below_titles(file: Named, lines: Iterator[Line]) -> Iterator[Line]:
    """The lines from the first that has a number."""
    titles: list[Line] = []
    for line in islice(lines, _MOST_TITLES + 1):
        words = (word[0] for word in re.finditer(r'[^\s,;|"\[\]]+', line.text))
        if any(is_float(word) or word[0] in "0123456789+-." for word in words):
            return chain([line], lines)
        titles.append(line)
    if titles:
        raise file.error(f"expected numbers, not {shown(titles[0].text)}", titles[0].number)
    return lines


def tokens_of(text: str, length: int) -> list[str]:
    """Split a line; the expected length tells a decimal comma from a separator."""
    text = text.strip().removeprefix("[").removesuffix("]").rstrip(",; \t")
    separator = next((mark for mark in ";|" if mark in text), BLANKS)
    if separator == BLANKS and "," in text:
        alone = " " not in text and "\t" not in text
        if re.search(r',[\s"]|[\s"],', text) or (
            alone and '"' not in text and (text.count(",") > 1 or length == 2 or "." in text)
        ):
            separator = ","
    return Dialect(separator, comments=False).of_line(text, length + MAX_FIELDS // 8)


def _read_row(file: Named, line: Line, length: int) -> F64:
    numbers, tokens = Numbers(file), tokens_of(line.text, length)
    if not tokens:
        raise file.error(f"more than {length:,} fields, or a stray quote; correct it", line.number)
    vector = numbers.read(tokens, line.number)
    if len(vector) != length:
        raise file.error(_wrong_length(f"{len(vector):,}", length), line.number)
    numbers.check_marks()
    return vector


def _read_column(file: Named, lines: Iterator[Line], length: int) -> F64:
    numbers, parts, count = Numbers(file), [np.empty(0)], 0
    while batch := list(islice(lines, min(_AT_ONCE, length + 1 - count))):
        tokens = [text.strip(' \t";,\xa0') if text[0] != "," else text for _, text in batch]
        parts.append(numbers.read(tokens, [line.number for line in batch]))
        count += len(batch)
        if count > length:
            raise file.error(_wrong_length(f"more than {length:,}", length), batch[-1].number)
    if count < length:
        raise file.error(_wrong_length(f"{count:,}", length))
    numbers.check_marks()
    return np.concatenate(parts)


def _wrong_length(count: str, length: int) -> str:
    noun = "number" if count == "1" else "numbers"
    return f"{count} {noun}, but the graph has {length:,} nodes; give one for each node"
