"""From a file of any kind to a table, or to text whose layout is still open."""

import re

from refmv.model.reading import Reading
from refmv.readers.archives import ZIP
from refmv.readers.files import File
from refmv.readers.tables.table import Table
from refmv.readers.text import MAX_LINE_BYTES, Text, blocks_of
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
    table: Table
    if file.suffix == ".parquet" or file.head.startswith(b"PAR1\x15"):
        from refmv.readers.tables.parquet import read_parquet

        table = read_parquet(file if file.size is not None else file.copy(workspace), workspace)
    else:
        file = as_text(file, reading, workspace)
        text = Text(file, reading, blocks_of(file, reading, advance, limit, lenient))
        if not text.lines or not re.match(r'\s*\{\s*"[^"]*"\s*:', text.lines[0].text):
            return text
        from refmv.readers.tables.json_lines import read_json_lines

        table = read_json_lines(text)
    table.missing = reading.missing
    return table


def as_text(file: File, reading: Reading, workspace: Workspace) -> File:
    if file.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error("it is an old or locked workbook; save it as .xlsx or CSV")
    if not file.head.startswith(ZIP):
        return file
    from refmv.readers.tables.workbook import sheet_of

    return sheet_of(file, reading.sheet, workspace)
