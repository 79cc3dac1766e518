"""Vectors to multiply by, from text or .npy."""

import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64
from refmv.readers.archives import unpacked
from refmv.readers.files import File, Named
from refmv.readers.tables.arrays import column_of
from refmv.readers.tables.delimited import BLANKS, MAX_FIELDS, Dialect
from refmv.readers.tables.numbers import Numbers, is_float
from refmv.readers.tables.opening import as_text
from refmv.readers.tables.table import Column
from refmv.readers.text import MAX_LINE_BYTES, Block, Line, blocks_of, filled_lines
from refmv.runtime.lazy import lazy
from refmv.runtime.spelling import shown

MAGIC = b"\x93NUMPY"
_AT_ONCE = 2**16
_MOST_TITLES = 5


class Vectors(Iterator[F64]):
    """Each vector as soon as its line is complete. Nothing is read until something is asked."""

    def __init__(self, file: File, length: int) -> None:
        self._file, self._length, self.regular = file, length, file.size is not None
        file.eager = not self.regular  # a pipe, where reading ahead would wait for the writer

    @property
    def two_axes(self) -> bool:
        """Whether this is a .npy array of rows, whose answers should have its shape."""
        return self._opened[1]

    def __next__(self) -> F64:
        return next(self._opened[0])

    @lazy
    def _opened(self) -> tuple[Iterator[F64], bool]:
        file = unpacked(self._file)
        if not file.head.startswith(MAGIC):
            return self._from_text(as_text(file)), False
        array = _read_npy(file, self._length)
        return (np.array(row, np.float64) for row in np.atleast_2d(array)), array.ndim == 2

    def _from_text(self, file: File) -> Iterator[F64]:
        length, numbers = self._length, Numbers(file)
        blocks = blocks_of(file, limit=MAX_LINE_BYTES + 64 * length)
        lines = below_titles(file, filled_lines(blocks, file.reading))
        if (first := next(lines, None)) is None and self.regular and length:
            raise file.error(f"it holds no vector; give {length:,} numbers")
        lines = chain([first] if first else [], lines)
        if first and length != 1 and len(cells_of(first.text, length).integers) == 1:
            parts, lines = [], islice(lines, length + 1)
            while batch := [*islice(lines, _AT_ONCE)]:
                tokens = [text.strip(' \t";,\xa0') if text[0] != "," else text for _, text in batch]
                parts.append(numbers.read(column_of(tokens), np.array([n for n, _ in batch])))
            yield _checked(file, np.concatenate(parts), length, numbers, None)
        for line, text in lines:
            cells, numbers = cells_of(text, length), Numbers(file)
            vector = numbers.read(cells, np.broadcast_to(line, len(cells.integers)))
            yield _checked(file, vector, length, numbers, line)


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


def cells_of(text: str, length: int) -> Column:
    """Split a line; the expected length tells a decimal comma from a separator."""
    text = text.strip().removeprefix("[").removesuffix("]").rstrip(",; \t")
    separator = next((mark for mark in ";|" if mark in text), BLANKS)
    if separator == BLANKS and "," in text:
        several = text.count(",") > 1 or length == 2 or "." in text
        alone = several and not re.search('[ \t"]', text)
        separator = "," if alone or re.search(r',[\s"]|[\s"],', text) else BLANKS
    block = Block(text.encode() + b"\n", 1, 1)
    return Dialect(separator, comments=False).split(block, most=length + MAX_FIELDS // 8)[1]


def _checked(file: Named, vector: F64, length: int, numbers: Numbers, line: int | None) -> F64:
    if (count := len(vector)) != length:
        found = f"{count:,}" if count and (line or count < length) else f"more than {length:,}"
        message = f"{found} number{'s' * (found != '1')}, but the graph has {length:,} nodes"
        raise file.error(f"{message}; give one for each node", line)
    numbers.check_marks()
    return vector


def _read_npy(file: File, length: int) -> NDArray[Any]:
    """One vector, or one in each row. It is mapped, so nothing is unpickled or taken on trust."""
    with file.whole() as stream, file.explained("not a valid .npy file"):
        start, npy = io.BytesIO(stream.read(2**16)), np.lib.format
        old = npy.read_magic(start) == (1, 0)
        header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, fortran, kind = header(start)
        if kind.kind not in "biuf":
            raise file.error(f"it holds {kind.name}, not real numbers; save it as float64")
        if shape not in ((length,), (length, 1)) and shape[1:] != (length,):
            remedy = "give one vector a row"
            raise file.error(f"its shape is {shape}, but the graph has {length:,} nodes; {remedy}")
        data = np.asarray(np.memmap(stream, np.uint8, "r"))[start.tell() :]
        array = data.view(kind).reshape(shape, order="F" if fortran else "C")
    return array if shape[1:] == (length,) else array.reshape(length)
