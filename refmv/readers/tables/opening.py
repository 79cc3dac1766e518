"""From a file of any kind to a table, or to text whose layout is still open."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import orjson

from refmv.readers.archives import ZIP
from refmv.readers.files import File
from refmv.readers.tables.arrays import Record, Typed, of_records
from refmv.readers.tables.parquet import read_parquet
from refmv.readers.tables.table import Lines, Table
from refmv.readers.tables.workbook import sheet_of
from refmv.readers.text import Line, Text, blocks_of, filled_lines
from refmv.runtime.spelling import shown


def open_input(file: File, **how: Any) -> Table | Text:
    """The file is no archive any more. `how` is for `blocks_of`."""
    if file.suffix == ".parquet" or file.head.startswith(b"PAR1\x15"):
        return read_parquet(file.repeatable())
    text = Text(file := as_text(file), blocks_of(file, **how))
    is_json = text.lines and re.match(r'\s*\{\s*"[^"]*"\s*:', text.lines[0].text)
    return _read_json_lines(text) if is_json else text


def as_text(file: File) -> File:
    if file.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error("it is an old or locked workbook; save it as .xlsx or CSV")
    return sheet_of(file) if file.head.startswith(ZIP) else file


def _read_json_lines(text: Text) -> Typed:
    def records(lines: Iterable[Line]) -> Iterator[Record]:
        for number, line in lines:
            try:
                yield {**orjson.loads(line)}
            except (orjson.JSONDecodeError, TypeError) as error:
                message = f"{shown(line)} is no whole JSON object; write one a line"
                raise text.file.error(message, number) from error

    def batches() -> Iterator[tuple[Lines, list[Record]]]:
        for lines in filter(None, ([*filled_lines([b], text.reading)] for b in text.blocks())):
            found, numbers = [*records(lines)], np.array([line.number for line in lines])
            for line in (n for n, row in zip(numbers, found, strict=True) if unforeseen in row):
                raise text.file.error("a weight, but the first row has none; add one", line)
            yield numbers, found

    if len(first := [*records(text.lines)]) == 1 and isinstance(first[0].get("nodes"), list | dict):
        raise text.file.error("this is one JSON document; write one object a line for each arc")
    known = text.reading.weighted is False or any("weight" in record for record in first)
    unforeseen = None if known else "weight"
    return of_records(text.file, "JSON lines", text.reading.missing, first, batches())
