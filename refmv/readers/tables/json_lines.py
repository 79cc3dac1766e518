"""JSON lines, with one object a line, as a table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from refmv.readers.tables.arrays import Typed
from refmv.readers.text import Line, Text, filled_lines
from refmv.runtime.controls import shown


@dataclass(kw_only=True)
class JsonLines(Typed):
    text: Text

    def pieces(self, columns: Sequence[int]) -> Iterator[tuple[Any, list[Any]]]:
        for block in self.text.blocks():
            if lines := [*filled_lines([block], self.text.reading)]:
                records = [*_records(self.text, lines)]
                arrays = [[record.get(self.names[k]) for record in records] for k in columns]
                yield np.array([line.number for line in lines]), arrays


def read_json_lines(text: Text) -> JsonLines:
    records = [*_records(text, text.lines)]
    names = [*dict.fromkeys(name for record in records for name in record)][:1000]
    if len(records) == 1 and isinstance(records[0].get("nodes"), list | dict):
        raise text.file.error("this is one JSON document; write one object a line for each arc")
    rows = [[_text(record.get(name)) for name in names] for record in records]
    return JsonLines(text.file, "JSON lines", names=names, rows=rows, text=text)


def _text(value: object) -> str:
    return "" if value is None else str(value)


def _records(text: Text, lines: Iterable[Line]) -> Iterator[dict[str, Any]]:
    for number, line in lines:
        try:
            record = orjson.loads(line)
        except orjson.JSONDecodeError:
            record = None
        if not isinstance(record, dict):
            message = f"{shown(line)} is no whole JSON object; write one a line"
            raise text.file.error(message, number)
        yield record
