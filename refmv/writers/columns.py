"""Columns of numbers and ids as text, and lines made of them."""

from collections.abc import Iterator, Sequence

import numpy as np
import orjson

from refmv.kernels.arrays import F64, I64, U8
from refmv.kernels.writers.lines import WIDEST_INTEGER, append_fields, write_decimals
from refmv.model.ids import Ids, Names, Spans
from refmv.model.source import Source
from refmv.writers.escaping import escaped

LINES_AT_ONCE = 1 << 15


def float_text(values: F64) -> bytes:
    """The shortest digits that read back exactly, separated by commas."""
    if np.isfinite(values).all():
        return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    return ",".join(map(repr, values.tolist())).encode()


def float_column(values: F64) -> Spans:
    text = np.frombuffer(float_text(values) + b",", np.uint8)
    stops = np.flatnonzero(text == ord(","))[: len(values)]
    return Spans(text, np.append(0, stops + 1)[:-1], stops)


def integer_column(values: I64) -> Spans:
    text, starts = np.empty(len(values) * WIDEST_INTEGER, np.uint8), np.empty(len(values), np.int64)
    write_decimals(values, text, starts)
    return Spans(text, starts, np.arange(1, len(values) + 1) * WIDEST_INTEGER)


def id_column(ids: Ids, positions: I64, text_format: str) -> Spans:
    if isinstance(ids, Names):
        return escaped(ids.take(positions), text_format)
    return integer_column(positions if ids is None else ids[positions])


def name_columns(source: Source, form: str) -> Iterator[tuple[I64, Spans]]:
    """Some nodes at a time, and their labels or else their ids."""
    labels = source.labels.chunks(LINES_AT_ONCE) if source.labels else None
    for start in range(0, source.nodes, LINES_AT_ONCE):
        nodes = np.arange(start, min(start + LINES_AT_ONCE, source.nodes))
        yield nodes, escaped(next(labels), form) if labels else id_column(source.ids, nodes, form)


def are_numbered(ids: Ids, first: int) -> bool:
    """Whether the ids are just the positions, counted from `first`."""
    if ids is None or isinstance(ids, Names):
        return ids is None
    parts = ((at, ids[at : at + LINES_AT_ONCE]) for at in range(0, len(ids), LINES_AT_ONCE))
    return all((part == np.arange(len(part)) + at + first).all() for at, part in parts)


def join_lines(columns: Sequence[Spans], between: Sequence[str]) -> U8:
    """`between` holds what starts a line, and then what follows each column."""
    fixed = [np.frombuffer(text.encode(), np.uint8) for text in between]
    lengths = np.full(len(columns[0].starts), sum(map(len, fixed)))
    for column in columns:
        lengths += column.stops - column.starts
    lines, ends = np.empty(lengths.sum(), np.uint8), lengths.cumsum() - lengths
    nothing = Spans(fixed[0], lengths, lengths)
    for (text, starts, stops), after in zip([nothing, *columns], fixed, strict=True):
        if len(after) or len(text):
            text = text.view()
            text.flags.writeable = False  # one kind of array, so one compilation
            append_fields(text, starts, stops, after, lines, ends)
    return lines
