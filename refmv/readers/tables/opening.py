"""From a file of any kind to a table, or to text whose layout is still open."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import orjson

from refmv.model.reading import Reading
from refmv.readers.archives import ZIP
from refmv.readers.files import File
from refmv.readers.tables.arrays import Typed
from refmv.readers.tables.parquet import read_parquet
from refmv.readers.tables.table import Table
from refmv.readers.tables.workbook import sheet_of
from refmv.readers.text import MAX_LINE_BYTES, Line, Text, blocks_of, filled_lines
from refmv.runtime.controls import shown
from refmv.runtime.progress import Advance
from refmv.runtime.workspace import Workspace


def open_input(
    file: File,
    reading: Reading,
    workspace: Workspace,
    advance: Advance | None = None,
    limit: int = MAX_LINE_BYTES,
    lenient: bool = False,
) -> Table | Text:
    """The file is no archive any more."""
    if file.suffix == ".parquet" or file.head.startswith(b"PAR1\x15"):
        return read_parquet(file.repeatable(workspace), reading, workspace)
    file = as_text(file, reading, workspace)
    text = Text(file, reading, blocks_of(file, reading, advance, limit, lenient))
    is_json = text.lines and re.match(r'\s*\{\s*"[^"]*"\s*:', text.lines[0].text)
    return _read_json_lines(text) if is_json else text


def as_text(file: File, reading: Reading, workspace: Workspace) -> File:
    if file.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error("it is an old or locked workbook; save it as .xlsx or CSV")
    return sheet_of(file, reading.sheet, workspace) if file.head.startswith(ZIP) else file


def _read_json_lines(text: Text) -> Typed:
    def records(lines: Iterable[Line]) -> Iterator[dict[str, Any]]:
        for number, line in lines:
            try:
                yield {**orjson.loads(line)}
            except (orjson.JSONDecodeError, TypeError) as error:
                message = f"{shown(line)} is no whole JSON object; write one a line"
                raise text.file.error(message, number) from error

    def pieces(columns: Sequence[int]) -> Iterator[tuple[Any, list[Any]]]:
        for block in text.blocks():
            if lines := [*filled_lines([block], text.reading)]:
                found, numbers = [*records(lines)], np.array([line.number for line in lines])
                late = (n for n, row in zip(numbers, found, strict=True) if "weight" in row)
                if unforeseen and (line := next(late, 0)):
                    raise text.file.error("a weight, but the first row has none; add one", line)
                yield numbers, [[record.get(names[k]) for record in found] for k in columns]

    first = [*records(text.lines)]
    if len(first) == 1 and isinstance(first[0].get("nodes"), list | dict):
        raise text.file.error("this is one JSON document; write one object a line for each arc")
    names = [*dict.fromkeys(name for record in first for name in record)][:1000]
    unforeseen = "weight" not in names and text.reading.weighted is not False
    rows = ([record.get(name) for name in names] for record in first)
    return Typed(text.file, "JSON lines", text.reading.missing, names, rows, pieces)
