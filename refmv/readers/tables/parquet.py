"""A Parquet file as a table. PyArrow does the decoding."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from refmv.readers.files import File
from refmv.readers.parts import partition_of
from refmv.readers.tables.arrays import PLAIN_INTEGER, ROWS_AT_ONCE, Typed
from refmv.readers.text import SAMPLE_ROWS


def read_parquet(file: File) -> Typed:
    @contextmanager
    def opened() -> Iterator[Any]:
        with file.whole() as stream, file.explained("not valid Parquet"):
            yield library.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)

    def pieces(columns: Sequence[int]) -> Iterator[tuple[range, list[Any]]]:
        wanted, first = [names[k] for k in columns], 1
        with opened() as parquet:
            for batch in parquet.iter_batches(ROWS_AT_ONCE, columns=[*{*wanted} - {*folders}]):
                batch.validate(full=True)  # kernels take its offsets on trust
                arrays = [[folders[n]] * len(batch) if n in folders else batch[n] for n in wanted]
                yield range(first, first := first + len(batch)), arrays

    try:
        library, file.unit = import_module("pyarrow.parquet"), "row"
        import_module("pyarrow")
    except ImportError as error:
        raise file.error("Parquet needs PyArrow: pip install 'refmv[parquet]'") from error
    with opened() as parquet:
        stored, metadata = parquet.schema_arrow.names, parquet.schema_arrow.pandas_metadata or {}
        index = [k for k, name in enumerate(stored) if name in metadata.get("index_columns", ())]
        start = next(parquet.iter_batches(SAMPLE_ROWS), None)
        records = start.to_pylist() if start else []
    if len(set(stored)) < len(stored):
        raise file.error("two columns have the same name; rename one")
    found = partition_of(file.path).items() if file.path else ()
    folders = {key: _typed(value) for key, value in found if key not in stored}
    names, rows = [*stored, *folders], [[*(row | folders).values()] for row in records]
    return Typed(file, "Parquet", file.reading.missing, names, rows, index, read=pieces)


def _typed(value: str) -> int | str | None:
    if PLAIN_INTEGER.fullmatch(value):
        return int(value)
    return None if value == "__HIVE_DEFAULT_PARTITION__" else value
