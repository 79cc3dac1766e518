"""Where PageRank's walk restarts: preference files, and nodes named on the command line."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import F64
from refmv.model.ids import Ids
from refmv.model.labels import Labels
from refmv.readers.nodes import Finder
from refmv.readers.text.fields import (
    BLANKS,
    SAMPLE_ROWS,
    Row,
    fields_of,
    find_separator,
    split,
)
from refmv.readers.text.file import TextFile, peek, wide_encoding
from refmv.readers.text.npy import MAGIC, read_npy
from refmv.readers.text.numbers import Numbers, is_float
from refmv.readers.text.vectors import (
    below_titles,
    read_column,
    read_row,
    rows_of_numbers,
    tokens_of,
)
from refmv.runtime.controls import shown
from refmv.runtime.errors import RefmvError

_AT_ONCE = 2**18  # each batch of labels costs a pass over the label files
_TELLING = 2**12  # so many bytes show whether a file is text
_NUMBER = re.compile(r"(^|[\s,;|\"\[\ufeff])[+-]?[0-9.,]*[0-9]([eE][+-]?[0-9]+)?($|[\s,;|\"\]])")
_WEIGHT = re.compile(r"weight|score|value|preference|probability", re.IGNORECASE)
_GUARDED = re.compile(r"'\s*[=+@-]")
_COMMA_PAIR = re.compile(r"[0-9]+,[0-9]+([eE][+-]?[0-9]+)?")


def read_preference(path: Path, nodes: int, ids: Ids, labels: Labels | None) -> F64:
    """A weight for each node, not normalised."""
    source = TextFile.of(path)
    head, chunks = peek(source.chunks(), len(MAGIC))
    if not head.startswith(MAGIC) and source.suffix != ".ranks":
        binary, chunks = _are_doubles(chunks, nodes)
    if head.startswith(MAGIC):
        vectors = np.atleast_2d(read_npy(source, chunks, nodes))
        if len(vectors) != 1:
            raise source.error(f"it holds {len(vectors):,} vectors; give one")
        weights = np.array(vectors[0], np.float64)
    elif source.suffix == ".ranks" or binary:
        weights = _read_ranks(source, chunks, nodes)
    else:
        lines = rows_of_numbers(source, chunks, nodes)
        weights = _read_text(source, lines, nodes, Finder(nodes, ids, labels))
    if (at := _first_bad(weights)) is not None:
        raise source.error(f"entry {at:,} is {weights[at]}; {_REMEDY}")
    if nodes and not weights.any():
        raise source.error("all weights are zero; give some node a positive weight")
    return weights


_REMEDY = "weights must be finite and not negative"


def _first_bad(weights: F64) -> int | None:
    bad = ~np.isfinite(weights) | (weights < 0)
    return int(bad.argmax()) if bad.any() else None


class _Weights(Numbers):
    def read(self, tokens: Sequence[str], lines: Sequence[int] | int) -> F64:
        weights = super().read(tokens, lines)
        if (at := _first_bad(weights)) is not None:
            line = lines if isinstance(lines, int) else lines[at]
            raise self._source.error(f"the weight is {shown(tokens[at])}; {_REMEDY}", line)
        return weights


def _are_doubles(chunks: Iterator[bytes], nodes: int) -> tuple[bool, Iterator[bytes]]:
    """Whether these are 8 bytes a node and no text, as from LAW; and the chunks again."""
    held: list[bytes] = []
    size = 0
    while size <= 8 * nodes and (chunk := next(chunks, b"")):
        held.append(chunk)
        size += len(chunk)
        if len(held) == 1 and len(chunk) >= _TELLING and _is_text(chunk):
            break
    return size == 8 * nodes > 0 and not _is_text(b"".join(held)), chain(held, chunks)


def _is_text(data: bytes) -> bool:
    """Text has no control characters, and numbers. Eight bytes of a double may lack the former."""
    text = data[:_TELLING].decode(wide_encoding(data) or "utf-8", "replace")
    return bool(_NUMBER.search(text)) and not re.search(r"[\0-\x08\x0e-\x19\x1b-\x1f]", text)


def _read_ranks(source: TextFile, chunks: Iterator[bytes], nodes: int) -> F64:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > 8 * nodes:
            break
    if len(data) != 8 * nodes:
        message = f"{nodes:,} nodes need a .ranks file of {8 * nodes:,} bytes; give this graph's"
        raise source.error(message)
    return np.frombuffer(data, ">f8").astype(np.float64)


def _read_text(source: TextFile, lines: Iterator[Row], nodes: int, finder: Finder) -> F64:
    sample = list(islice(lines, SAMPLE_ROWS))
    if not sample:
        raise source.error("it holds no weights; give node<TAB>weight lines")
    data = list(below_titles(source, iter(sample)))
    header = sample[-len(data) - 1].text if len(data) < len(sample) else ""
    separator = find_separator(data)
    columns = split(header, separator) or []
    lines = chain(data, lines)

    if len(data) == 1 and nodes != 1:
        tokens = tokens_of(data[0].text, nodes)
        if len(tokens) == nodes and all(map(is_float, tokens)):
            if nodes != 2 or finder.look_up(tokens[:1])[0] < 0:
                return read_row(source, data[0], nodes, _Weights)
            if separator != "\t" and len(columns) != 2:
                raise _ambiguous(source, data[0], "two weights")
        elif len(tokens) > 2 and all(map(is_float, tokens)):
            return read_row(source, data[0], nodes, _Weights)  # which names the wrong length

    cells = [row.text.strip(' \t";,') for row in data]
    pairs = [cell for cell in cells if _COMMA_PAIR.fullmatch(cell)]
    single = sum(map(is_float, cells))
    if len(pairs) == len(data) and len(columns) < 2 and '"' not in data[0].text:
        # `0,5` is a half, or node 0 with weight 5. Only the whole file can tell.
        everything = list(lines)
        lines = iter(everything)
        found = finder.look_up([row.text.split(",")[0].strip() for row in everything])
        could_be_keyed = found.min() >= 0 and len(np.unique(found)) == len(found)
        if len(everything) == nodes and could_be_keyed:
            raise _ambiguous(source, data[0], "a decimal comma")
        single = len(data) if len(everything) == nodes else 0
    elif pairs and (len(columns) >= 2 or any(re.search(r",.*\.", cell) for cell in cells)):
        single -= len(pairs)
    titled = [name.strip(' "') for name in re.split("[\t,;]", header) if name.strip(' "')]
    if 2 * single > len(data) and not (len(titled) > 1 and any(map(_WEIGHT.fullmatch, titled))):
        return read_column(source, lines, nodes, _Weights)
    weight = next((k for k, name in enumerate(columns) if _WEIGHT.fullmatch(name)), 1)
    return _read_keyed(source, lines, separator, weight, nodes, finder)


def _ambiguous(source: TextFile, row: Row, other: str) -> RefmvError:
    remedy = "write node<TAB>weight, or one weight a line like 0.5"
    return source.error(
        f"{shown(row.text)} may be a node and its weight, or {other}; {remedy}", row.line
    )


def _read_keyed(
    source: TextFile,
    lines: Iterator[Row],
    separator: str,
    column: int,
    nodes: int,
    finder: Finder,
) -> F64:
    weights, seen, numbers = np.zeros(nodes), np.zeros(nodes, bool), _Weights(source)
    key = 0 if column else -1
    while batch := list(islice(lines, _AT_ONCE)):
        keys, tokens = [], []
        for row in batch:
            fields = fields_of(source, row, separator)
            if len(fields) == 1 and separator == "\t":
                fields = fields_of(source, row, BLANKS)
            # A label may follow, as in pagerank's output; a number could be half of the weight.
            extra = fields[max(column, 1) + 1 :][:1] if separator in (",", BLANKS) else []
            if len(fields) <= max(column, 1) or (column and any(map(is_float, extra))):
                raise source.error(f"expected node<TAB>weight, not {shown(row.text)}", row.line)
            keys.append(fields[key])
            tokens.append(fields[column])
        values = numbers.read(tokens, [row.line for row in batch])
        positions = finder.look_up(keys)
        # In CSV, pagerank puts an apostrophe before what a spreadsheet would take for a formula.
        if guarded := [k for k in np.flatnonzero(positions < 0) if _GUARDED.match(keys[k])]:
            positions[guarded] = finder.look_up([keys[k][1:] for k in guarded])
        for row, name, position in zip(batch, keys, positions.tolist(), strict=True):
            if position < 0:
                raise source.error(finder.no_such_node(name), row.line)
            if seen[position]:
                raise source.error(f"a second weight for {shown(name)}; remove one", row.line)
            seen[position] = True
        weights[positions] = values
    numbers.check_marks()
    return weights
