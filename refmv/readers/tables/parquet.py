"""A Parquet file as a table. PyArrow does the decoding."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from refmv.kernels.text.lines import NO_INTEGER
from refmv.readers.files import File
from refmv.readers.lookup import integer
from refmv.readers.parts import partition_of
from refmv.readers.tables.arrays import ROWS_AT_ONCE, Typed
from refmv.readers.text import SAMPLE_ROWS
from refmv.runtime.controls import shown
from refmv.runtime.workspace import Workspace


@dataclass(kw_only=True)
class Parquet(Typed):
    file: File
    workspace: Workspace
    partition: dict[str, Any]
    """The columns that the names of its folders hold."""

    def pieces(self, columns: Sequence[int]) -> Iterator[tuple[range, list[Any]]]:
        names, first = [self.names[k] for k in columns], 1
        with _opened(self.file, self.workspace) as parquet:
            stored = [name for name in names if name not in self.partition]
            for batch in parquet.iter_batches(ROWS_AT_ONCE, columns=stored):
                batch.validate(full=True)  # kernels take its offsets on trust
                arrays = [
                    batch.column(name) if name in stored else [self.partition[name]] * len(batch)
                    for name in names
                ]
                yield range(first, first := first + len(batch)), arrays


def read_parquet(file: File, workspace: Workspace) -> Parquet:
    file.unit = "row"
    with _opened(file, workspace) as parquet:
        names = parquet.schema_arrow.names
        index = (parquet.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        start = next(parquet.iter_batches(SAMPLE_ROWS), None)
        rows = [[*row.values()] for row in start.to_pylist()] if start else []
    if len(set(names)) < len(names):
        raise file.error("two columns have the same name; rename one")
    found = partition_of(file.path).items() if file.path else ()
    partition = {key: _typed(value) for key, value in found if key not in names}
    rows = [[*row, *partition.values()] for row in rows]
    return Parquet(
        file=file,
        form="Parquet",
        names=[*names, *partition],
        rows=[["" if cell is None else str(cell) for cell in row] for row in rows],
        index=[k for k, name in enumerate(names) if name in index],
        workspace=workspace,
        partition=partition,
    )


def _typed(value: str) -> int | str | None:
    number = integer(value)
    if number != NO_INTEGER and str(number) == value:
        return number
    return None if value == "__HIVE_DEFAULT_PARTITION__" else value


@contextmanager
def _opened(file: File, workspace: Workspace) -> Iterator[Any]:
    try:
        arrow, parquet = import_module("pyarrow"), import_module("pyarrow.parquet")
    except ImportError as error:
        raise file.error("Parquet needs PyArrow: pip install 'refmv[parquet]'") from error
    with file.whole(workspace) as stream:
        try:
            with parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False) as opened:
                yield opened
        except (arrow.ArrowException, OSError, ValueError, OverflowError) as error:
            file.check_unchanged()
            cause = shown(str(error))
            raise file.error(f"it is not valid Parquet ({cause}); write it again") from error
