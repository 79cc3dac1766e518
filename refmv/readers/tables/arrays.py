"""Columns in memory as a table: lists, and arrays of NumPy, Arrow, pandas or Polars.

No library is imported unless the column is one of its objects.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from importlib import import_module
from importlib.util import find_spec
from itertools import chain
from numbers import Real
from typing import Any
from uuid import UUID

import numpy as np

from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.ids import Names, Spans
from refmv.readers.files import Named
from refmv.readers.tables.table import Batch, Column, Lines, Table
from refmv.readers.text import SAMPLE_ROWS
from refmv.runtime.errors import VectorError
from refmv.runtime.spelling import shown

ROWS_AT_ONCE = 2**16
PLAIN_INTEGER = re.compile("0|-?[1-9][0-9]{0,18}")
Record = dict[str, Any]
_TIMES = ("date", "time", "duration", "month_day")


@dataclass(kw_only=True)
class Typed(Table):
    """Its cells have types, so a string stays one. A piece is some rows' numbers and arrays."""

    read: Callable[[Sequence[int]], Iterator[Any]]

    def __post_init__(self) -> None:
        self.rows = [["" if cell is None else str(cell) for cell in row] for row in self.rows]

    def pieces(self, columns: Sequence[int]) -> Iterator[Any]:
        return self.read(columns)

    def parse(self, piece: tuple[Any, list[Any]], columns: Sequence[int]) -> Batch:
        lines, arrays = piece
        rows = None
        cells: Any = arrays[1] if len(arrays) > 1 else None
        cells = cells.to_pylist() if "list" in str(getattr(cells, "type", ""))[:16] else cells
        if lists := isinstance(cells, list) and list in {*map(type, cells)}:
            cells = [(cell or [None]) if isinstance(cell, list) else [cell] for cell in cells]
            rows = np.arange(len(cells)).repeat([*map(len, cells)])
            arrays[1] = [item for cell in cells for item in cell]
        found = []
        for at, array in zip(columns, arrays, strict=True):
            try:
                found.append(column_of(array))
            except (TypeError, ValueError, ArithmeticError) as error:
                cause = "text that is not Unicode" if isinstance(error, UnicodeError) else error
                message = f"the column {shown(self.names[at])} holds {cause}; convert it"
                raise self.file.error(message) from error
        if rows is not None:
            lines = np.asarray(lines)[rows]
            found = [column if k == 1 else column.pick(rows) for k, column in enumerate(found)]
        return Batch(lines, found, lists)


def in_memory(file: Named, given: dict[str, Any]) -> Typed:
    def pieces(columns: Sequence[int]) -> Iterator[tuple[range, list[Any]]]:
        lines = range(1, len(arrays[0]) + 1)
        for part in (slice(at, at + ROWS_AT_ONCE) for at in range(0, len(lines), ROWS_AT_ONCE)):
            yield lines[part], [arrays[k][part] for k in columns]

    arrays = [_as_array(column, role) for role, column in given.items()]
    if len({*map(len, arrays)}) > 1:
        counts = ", ".join(f"{len(a):,} {role}" for role, a in zip(given, arrays, strict=True))
        raise VectorError(f"the columns differ in length ({counts}); give one of each for each arc")
    return Typed(file, "in memory", None, [*given], read=pieces)


def of_records(
    file: Named,
    form: str,
    missing: str | None,
    first: list[Record],
    batches: Iterable[tuple[Lines, list[Record]]],
    leading: Sequence[str] = (),
) -> Typed:
    """The keys of the `first` records are the columns."""

    def pieces(columns: Sequence[int]) -> Iterator[tuple[Lines, list[Any]]]:
        for lines, records in batches:
            yield lines, [[record.get(names[k]) for record in records] for k in columns]

    names = [*dict.fromkeys(chain(leading, *first))][:1000]
    rows: Any = [[*map(record.get, names)] for record in first[:SAMPLE_ROWS]]
    return Typed(file, form, missing, names, rows, read=pieces)


def _as_array(given: Any, role: str) -> Any:
    """A list, a NumPy array or an Arrow array."""
    library = type(given).__module__.partition(".")[0]
    if len(getattr(given, "shape", (0,))) != 1 or hasattr(given, "num_columns"):
        raise VectorError(f"{role} must be one column, but have the shape {given.shape}")
    if isinstance(given, str | bytes | dict | set) or not hasattr(given, "__iter__"):
        raise VectorError(f"{role} must be a list or a column, not a {type(given).__name__}")
    if library == "pandas" and isinstance(given.dtype, np.dtype):
        array = given.to_numpy()
        return np.ma.array(array, mask=np.isnan(array)) if array.dtype.kind == "f" else array
    if library in ("pandas", "polars") and find_spec("pyarrow"):
        arrow = import_module("pyarrow")
        try:
            return given.to_arrow() if library == "polars" else arrow.array(given)
        except arrow.ArrowException:
            pass  # as for categories of several types
    return given if library == "pyarrow" or isinstance(given, list | np.ndarray) else list(given)


def column_of(array: Any) -> Column:
    if hasattr(array, "null_count"):
        return _of_arrow(array.combine_chunks() if hasattr(array, "chunks") else array)
    if isinstance(array, list) or array.dtype == object:
        return _of_objects(array if isinstance(array, list) else array.tolist())
    nulls, array = np.ma.getmask(array), np.ma.getdata(array)
    kind = array.dtype.kind
    if kind in "mM":
        raise TypeError("dates or times")
    if kind in "iu" and NO_INTEGER < int(array.min()) <= int(array.max()) < 2**63:
        integers = array.astype(np.int64, copy=False)
        return Column(np.where(nulls, NO_INTEGER, integers) if nulls.any() else integers)
    if kind in "fb":  # pandas leaves floats in a column that once had nulls
        reals = np.where(nulls, np.nan, np.where(array == array, array, np.inf)).astype(np.float64)
        exact = 2 ** min(np.finfo(array.dtype).nmant + 1, 53) if kind == "f" else -1
        whole = (reals == np.floor(reals)) & (abs(reals) <= exact)
        return Column(np.where(whole, reals, NO_INTEGER).astype(np.int64), reals=reals)
    return _of_objects(np.ma.array(array, mask=nulls).tolist())


def _of_arrow(array: Any) -> Column:
    array = array.dictionary_decode() if hasattr(array, "dictionary") else array
    kind = str(array.type)
    if kind.startswith(_TIMES):
        raise TypeError("dates or times")
    if kind in ("string", "large_string", "string_view"):
        array = array.cast("large_string")
        array = array.fill_null("") if array.null_count else array
        _, offsets, data = array.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset).copy()
        text = Spans(np.frombuffer(data or b"", np.uint8), bounds[:-1], bounds[1:])
        return Column(np.full(len(array), NO_INTEGER), text)
    if kind.startswith(("int", "uint", "float", "double")):
        if not array.null_count:
            return column_of(np.asarray(array))
        return column_of(np.ma.array(np.asarray(array.fill_null(0)), mask=array.is_null()))
    cells = array.to_pylist()
    uuids = kind == "fixed_size_binary[16]"
    return _of_objects([cell and UUID(bytes=cell) for cell in cells] if uuids else cells)


def _of_objects(cells: list[Any]) -> Column:
    kinds = {*map(type, cells)}
    if kinds == {float} or (kinds == {int} and NO_INTEGER < min(cells) <= max(cells) < 2**63):
        return column_of(np.array(cells))
    column = Column(np.full(len(cells), NO_INTEGER))
    if not all(issubclass(kind, str) for kind in kinds):
        integers, cells, reals = zip(*map(_cell, cells), strict=True)  # type: ignore[assignment]
        column = Column(np.array(integers, np.int64), reals=np.array(reals))
    data = np.frombuffer(("\0".join(cells) + "\0").encode(), np.uint8)
    if len(stops := np.flatnonzero(data == 0)) != len(cells):
        return column._replace(text=Spans.of(Names.of(cells)))
    return column._replace(text=Spans(data, np.concatenate([[0], stops[:-1] + 1]), stops))


def _cell(cell: Any) -> tuple[int, str, float]:
    """As an integer, as text and as a real number, of which it is one."""
    if isinstance(cell, str | bytes | UUID):
        return NO_INTEGER, cell.decode() if isinstance(cell, bytes) else str(cell), np.nan
    if cell is None or str(cell) in ("nan", "<NA>", "NaT"):
        return NO_INTEGER, "", np.nan
    if not isinstance(cell, Real | Decimal | np.bool_):
        raise TypeError(f"{shown(str(cell))}, which is neither a number nor a string")
    exact = hasattr(cell, "__index__") or isinstance(cell, Decimal) or abs(float(cell)) <= 2**53
    if isinstance(cell, bool | np.bool_) or not exact or cell != (whole := int(cell)):  # type: ignore[arg-type]
        return NO_INTEGER, "", float(cell)
    return whole if abs(whole) < 2**63 else NO_INTEGER, str(whole), np.nan
