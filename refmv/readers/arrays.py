"""Columns of ids and weights in memory: lists, and arrays of NumPy, Arrow, pandas or Polars.

No library is imported unless the column is one of its objects.
"""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from typing import Any

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.model.ids import Names, Spans
from refmv.readers.text.edge_list import Batch, EdgeList, IntegerArcs
from refmv.readers.text.numbers import NOT_FINITE
from refmv.runtime.errors import VectorError
from refmv.runtime.threads import ordered_map

_AT_ONCE = 2**16
_TIMES = ("date", "time", "duration", "month_day")


def as_column(given: Any, role: str) -> Any:
    """A list, a NumPy array or an Arrow array."""
    library = type(given).__module__.partition(".")[0]
    if len(getattr(given, "shape", (0,))) != 1 or hasattr(given, "num_columns"):
        raise VectorError(f"{role} must be one column, but have the shape {given.shape}")
    if isinstance(given, str | bytes | dict | set) or not hasattr(given, "__iter__"):
        raise VectorError(f"{role} must be a list or a column, not a {type(given).__name__}")
    if library == "pandas" and isinstance(given.dtype, np.dtype):
        return given.to_numpy()
    if library in ("pandas", "polars") and find_spec("pyarrow"):
        arrow = import_module("pyarrow")
        try:
            return given.to_arrow() if library == "polars" else arrow.array(given)
        except arrow.ArrowException:
            pass  # as for categories of several types
    if np.ma.is_masked(given):
        return given.tolist()
    return given if library == "pyarrow" or isinstance(given, list | np.ndarray) else list(given)


def add_columns(
    edges: EdgeList, first: int, sources: Any, targets: Any, weights: Any, both_ways: Any = None
) -> None:
    """Add the rows from number `first` on. The columns come from `as_column`."""
    if not len(sources):
        return
    rows = range(first, first + len(sources))
    values = None if weights is None else _weights(edges, rows, weights)
    columns = {"source": sources, "target": targets}
    left, right = (_integers(edges, rows, column, role) for role, column in columns.items())
    named = left is None or right is None
    if left is None or right is None:
        left, right = (
            _numbers(edges, rows, column if found is None else found, role)
            for found, (role, column) in zip((left, right), columns.items(), strict=True)
        )
    for start in range(0, len(rows), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        ends = np.stack([left[part], right[part]])
        kept = None if values is None else values[part]
        kinds = np.zeros(ends.shape[1], np.uint8) if kept is None else (kept == 0).view(np.uint8)
        if both_ways is not None:
            kinds = kinds + 2 * both_ways[part]
        if not kinds.any():
            edges.add(Batch(ends if named else IntegerArcs(ends), rows[part], kept))
            continue
        for kind in np.unique(kinds).tolist():
            at = np.flatnonzero(kinds == kind)
            some, chosen = ends.take(at, axis=1), None if kept is None else kept[at]
            arcs = some if named else IntegerArcs(some)
            edges.add(Batch(arcs, first + start + at, chosen, bool(kind & 1), bool(kind & 2)))


def _is_arrow(column: Any) -> bool:
    return hasattr(column, "null_count")


def _missing(edges: EdgeList, role: str, row: int) -> Exception:
    return edges.error(
        f"the {role} is null or empty; drop such rows, or fill them in", edges.place(row)
    )


def _plain(edges: EdgeList, rows: range, column: Any, role: str) -> Any:
    """The column, with numbers as a NumPy array."""
    arrow = _is_arrow(column)
    if arrow and column.null_count:
        raise _missing(edges, role, rows[int(np.asarray(column.is_null()).argmax())])
    kind = str(
        getattr(column.type, "value_type", column.type) if arrow else getattr(column, "dtype", "")
    )
    if kind.startswith(_TIMES):  # NumPy would give some of them as plain integers
        raise edges.whole.error(f"the {role}s are dates or times; convert the column")
    return np.asarray(column) if arrow and "string" not in kind else column


def _weights(edges: EdgeList, rows: range, column: Any) -> F64:
    column = _plain(edges, rows, column, "weight")
    try:
        given = np.asarray(column)
        if given.dtype.kind not in "biufO" or any(isinstance(w, str) for w in given[:1]):
            raise TypeError
        values = given.astype(np.float64).reshape(len(rows))
    except (TypeError, ValueError, OverflowError) as error:
        raise edges.whole.error("the weights must be real numbers; convert them") from error
    if not (finite := np.isfinite(values)).all():
        at = int(finite.argmin())
        raise edges.error(f"the weight {given[at]} is {NOT_FINITE}", edges.place(rows[at]))
    return values


def _integers(edges: EdgeList, rows: range, column: Any, role: str) -> Any:
    """The column as int64, or None if it is not all integers of that size."""
    column = _plain(edges, rows, column, role)
    if _is_arrow(column) or not isinstance(column[0], Real):
        return None
    if isinstance(column, list) or column.dtype == object:
        kinds = set(map(type, column))
        if not all(issubclass(kind, Real) for kind in kinds):
            return None
        column = np.array(list(column))
    if column.dtype.kind == "f":  # as pandas leaves a column that once had nulls
        whole = (column == np.floor(column)) & (
            abs(column) <= 2 ** (np.finfo(column.dtype).nmant + 1)
        )
        return column.astype(np.int64) if whole.all() else None
    fits = column.dtype.kind in "iu" and -(2**63) < int(column.min()) <= int(column.max()) < 2**63
    return column.astype(np.int64, copy=False) if fits else None


def _numbers(edges: EdgeList, rows: range, column: Any, role: str) -> U32:
    """The number of each name in the column."""
    numbers, done = np.empty(len(rows), np.uint32), 0
    for chunk in getattr(column, "chunks", [column]):
        here = rows[done : done + len(chunk)]
        picks: I64 | None = None
        lines: I64 | range = here
        if len(chunk) and hasattr(chunk, "dictionary"):  # each name in use is looked up once
            codes = np.asarray(chunk.indices)
            row_of = np.full(len(chunk.dictionary), -1)
            row_of[codes[::-1]] = np.arange(here.stop - 1, here.start - 1, -1)
            used = row_of >= 0
            picks, lines = (used.cumsum() - 1)[codes], row_of[used]
            chunk = chunk.dictionary.take(np.flatnonzero(used))
        found = np.concatenate([numbers[:0], *_number_all(edges, lines, chunk, role)])
        numbers[done : done + len(here)] = found if picks is None else found[picks]
        done += len(here)
    return numbers


def _number_all(edges: EdgeList, lines: I64 | range, chunk: Any, role: str) -> Iterator[U32]:
    def spans_from(start: int) -> tuple[Spans, I64 | range]:
        part = slice(start, start + _AT_ONCE)
        spans = _spans(edges, lines[part], chunk[part], role)
        if (empty := spans.starts == spans.stops).any():
            raise _missing(edges, role, int(lines[start + int(empty.argmax())]))
        return spans, lines[part]

    for spans, here in ordered_map(spans_from, range(0, len(chunk), _AT_ONCE), edges.threads):
        yield edges.number(*spans, here)


def _spans(edges: EdgeList, lines: I64 | range, part: Any, role: str) -> Spans:
    if _is_arrow(part) and "string" in str(part.type) and not part.null_count:
        part = part.cast("large_string")
        _, offsets, data = part.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(part) + 1, 8 * part.offset).copy()
        return Spans(np.frombuffer(data or b"", np.uint8), bounds[:-1], bounds[1:])
    if isinstance(part, np.ndarray) and part.dtype.kind == "U" and part.dtype.isnative:
        letters = np.ascontiguousarray(part).view(np.uint32)
        if letters.max(initial=0) < 128:
            starts = np.arange(len(part)) * (part.itemsize // 4)
            return Spans(letters.astype(np.uint8), starts, starts + np.strings.str_len(part))
    items = part if isinstance(part, list) else part.tolist()
    try:
        try:
            text = "\0".join(items)
        except TypeError:
            items = [_text(edges, int(lines[k]), item, role) for k, item in enumerate(items)]
            text = "\0".join(items)
        data = np.frombuffer((text + "\0").encode(), np.uint8)
    except UnicodeError as error:
        raise edges.whole.error(f"a {role} is not valid Unicode; decode the names") from error
    stops = np.flatnonzero(data == 0)
    if len(stops) != len(items):
        return Spans.of(Names.of(items))
    return Spans(data, np.concatenate([[0], stops[:-1] + 1]), stops)


def _text(edges: EdgeList, row: int, item: Any, role: str) -> str:
    if isinstance(item, str | bytes):
        return item if isinstance(item, str) else item.decode()
    whole = isinstance(item, float) and item.is_integer() and abs(item) <= 2**53
    if whole or (hasattr(item, "__index__") and not isinstance(item, bool)):
        return str(int(item))
    if item is None or str(item) in ("nan", "<NA>", "NaT"):
        raise _missing(edges, role, row)
    message = (
        f"the {role} {str(item)[:60]!r} is neither an integer nor a string; convert the column"
    )
    raise edges.error(message, edges.place(row))
