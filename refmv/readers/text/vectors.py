"""Vectors to multiply by, from text or .npy."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import F64
from refmv.readers.text.fields import MAX_FIELDS, Row, rows, split
from refmv.readers.text.file import MAX_LINE_BYTES, TextFile, peek
from refmv.readers.text.npy import MAGIC, read_npy
from refmv.readers.text.numbers import Numbers, is_float
from refmv.runtime.controls import shown

_AT_ONCE = 2**16
_MOST_TITLES = 5
_FIELD = re.compile(r"[^\s,;|]+|[,;|](?=[,;|])")


class Vectors(Iterator[F64]):
    """Each vector as soon as its line is complete. Nothing is read until something is asked."""

    def __init__(self, source: TextFile, length: int) -> None:
        self._source, self._length = source, length
        self.regular = source.size is not None
        """Whether this is a file, so that reading ahead never waits for a writer."""

    @property
    def two_axes(self) -> bool:
        """Whether this is a .npy array of rows, whose answers should have its shape."""
        return self._opened[1]

    def __next__(self) -> F64:
        return next(self._opened[0])

    @cached_property
    def _opened(self) -> tuple[Iterator[F64], bool]:
        head, chunks = peek(self._source.chunks(eager=not self.regular), len(MAGIC))
        if not head.startswith(MAGIC):
            return _from_text(self._source, chunks, self._length), False
        array = read_npy(self._source, chunks, self._length)
        return (np.array(row, np.float64) for row in np.atleast_2d(array)), array.ndim == 2


def read_vectors(path: Path | None, length: int) -> Vectors:
    """None is standard input."""
    return Vectors(TextFile.of(path), length)


def _from_text(source: TextFile, chunks: Iterator[bytes], length: int) -> Iterator[F64]:
    lines = below_titles(source, rows_of_numbers(source, chunks, length))
    first = next(lines, None)
    if first is None:
        if source.size is not None and length:
            raise source.error(f"it holds no vector; give {length:,} numbers")
        return
    if length != 1 and len(tokens_of(first.text, length)) == 1:
        yield read_column(source, chain([first], lines), length)
        return
    if length == 2 and re.fullmatch(r"-?\d+,\d+", first.text):
        source.note(f"read {shown(first.text)} as two numbers, not as one decimal", first.line)
    for row in chain([first], lines):
        yield read_row(source, row, length)


def rows_of_numbers(source: TextFile, chunks: Iterator[bytes], length: int) -> Iterator[Row]:
    """A line with far too many fields is refused before it is split."""
    most = 2 * length + MAX_FIELDS // 8
    for row in rows(source.blocks(chunks, MAX_LINE_BYTES + 64 * length)):
        if len(row.text) > 32 * length + most and any(
            islice(_FIELD.finditer(row.text), most, None)
        ):
            raise source.error(_wrong_length(f"more than {most:,}", length), row.line)
        yield row


def below_titles(source: TextFile, lines: Iterator[Row]) -> Iterator[Row]:
    """The rows from the first that has a number."""
    titles: list[Row] = []
    for row in lines:
        words = (word[0] for word in re.finditer(r'[^\s,;"\[\]]+', row.text))
        if any(is_float(word) or word[0] in "0123456789+-." for word in words):
            for title in titles:
                source.note(f"skipped {shown(title.text)} as a header", title.line)
            return chain([row], lines)
        titles.append(row)
        if len(titles) > _MOST_TITLES:
            break
    if titles:
        raise source.error(f"expected numbers, not {shown(titles[0].text)}", titles[0].line)
    return lines


def tokens_of(text: str, length: int) -> list[str]:
    """Split a line; the expected length tells a decimal comma from a separator."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1].strip()
    if ";" in text:
        tokens = text.rstrip("; \t").split(";")
    elif "," not in text:
        tokens = text.split()
        if '"' not in text:
            return tokens
    elif '"' in text:
        tokens = split(text.rstrip(", \t"), ", ", length + MAX_FIELDS) or text.split(",")
    else:
        text = text.rstrip(", \t")
        tokens = text.split()
        separates = re.search(r",\s|\s,", text) or (
            len(tokens) == 1 and (text.count(",") > 1 or length == 2 or "." in text)
        )
        if separates:
            tokens = text.split(",")
    return [token.strip().strip('"') for token in tokens]


def read_row(source: TextFile, row: Row, length: int, kind: type[Numbers] = Numbers) -> F64:
    numbers = kind(source)
    vector = numbers.read(tokens_of(row.text, length), row.line)
    if len(vector) != length:
        raise source.error(_wrong_length(f"{len(vector):,}", length), row.line)
    numbers.check_marks()
    return vector


def read_column(
    source: TextFile, lines: Iterator[Row], length: int, kind: type[Numbers] = Numbers
) -> F64:
    numbers, parts, count = kind(source), [np.empty(0)], 0
    while batch := list(islice(lines, min(_AT_ONCE, length + 1 - count))):
        tokens = [row.text.strip(' \t";,') if row.text[0] != "," else row.text for row in batch]
        parts.append(numbers.read(tokens, [row.line for row in batch]))
        count += len(batch)
        if count > length:
            raise source.error(_wrong_length(f"more than {length:,}", length), batch[-1].line)
    if count < length:
        raise source.error(_wrong_length(f"{count:,}", length))
    numbers.check_marks()
    return np.concatenate(parts)


def _wrong_length(count: str, length: int) -> str:
    noun = "number" if count == "1" else "numbers"
    return f"{count} {noun}, but the graph has {length:,} nodes; give one for each node"
