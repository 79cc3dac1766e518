"""A table as a Parquet file."""

from itertools import islice
from typing import IO, Any

import pyarrow
import pyarrow.parquet

from refmv.model.ids import Names
from refmv.writers.tables import Column, Columns, Table, with_first

_BATCHES_IN_A_GROUP = 8


def write_parquet(file: IO[bytes], table: Table, threads: int) -> None:
    first, batches = with_first(table.batches)
    schema, sink = _as_arrow(first).schema, _Sink()
    with pyarrow.parquet.ParquetWriter(sink, schema, use_dictionary=False) as writer:
        while group := [*map(_as_arrow, islice(batches, _BATCHES_IN_A_GROUP))]:
            writer.write_table(pyarrow.concat_tables(group))
            sink.hand_over(file)
    sink.hand_over(file)


class _Sink:
    """Keeps the real file from Arrow, which would write a footer even after a failure."""

    closed = False

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: bytes) -> None:
        self._parts.append(bytes(data))

    def hand_over(self, file: IO[bytes]) -> None:
        file.writelines(self._parts)
        self._parts.clear()


def _as_arrow(batch: Columns) -> Any:
    return pyarrow.table({name: _as_array(column) for name, column in batch.items()})


def _as_array(column: Column) -> Any:
    """From buffers, since `pyarrow.array` would import pandas."""
    if not isinstance(column, Names):
        kind = pyarrow.from_numpy_dtype(column.dtype)
        return pyarrow.Array.from_buffers(kind, len(column), [None, pyarrow.py_buffer(column)])
    buffers = [None, pyarrow.py_buffer(column.offsets), pyarrow.py_buffer(column.data)]
    return pyarrow.Array.from_buffers(pyarrow.large_string(), len(column), buffers)
