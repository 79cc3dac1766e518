"""A sheet of an .xlsx workbook as CSV, so that it reads as it would when saved as such."""

import csv
import io
import re
import zipfile
from dataclasses import replace
from functools import partial
from typing import IO, Any

from refmv.readers.files import File
from refmv.runtime.spelling import option, shown

MAX_BYTES = 512 << 20
MAX_CELLS = 50_000_000

_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,9})([0-9]+)["'][^<>]*(?<!/)>""")


def sheet_of(file: File) -> File:
    try:
        from python_calamine import CalamineWorkbook
    except ImportError as error:
        raise file.error("a workbook needs an extra: pip install 'refmv[formats]'") from error
    with file.whole() as stream, file.explained("not a valid workbook"):
        _check_size(file, stream)
        stream.seek(0)
        book, sheet = CalamineWorkbook.from_filelike(stream), file.reading.sheet
        read = partial(book.get_sheet_by_name, load_merged_cells=True)
        filled = [name for name in book.sheet_names if read(name).height]
        if sheet not in filled and len(filled) > (sheet is None):
            sheets = ", ".join(map(shown, filled[:8]))
            raise file.error(f"its sheets are {sheets}; choose one with {option('sheet')}")
        return _as_csv(file, read(sheet or filled[0]), 0, 1) if filled else file.holding(b"")


def _as_csv(file: File, sheet: Any, *ends: int) -> File:
    rows, (top, left) = sheet.to_python(), sheet.start
    merged = [
        (column - left, range(first - top + 1, min(last - top + 1, len(rows))))
        for (first, column), (last, _) in sheet.merged_cell_ranges
        if top <= first < last and 0 <= column - left < len(rows[0])
    ]
    if merged:
        _fill_down(rows, merged, ends)
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(map(_cell, r) for r in rows)
    # One column is a plain list.
    lone = "".join(f"{_cell(row[0])}\n" for row in rows) if len(rows[0]) == 1 else ""
    whole = file.holding((lone or text.getvalue()).encode("utf-8-sig"))
    return replace(whole, with_ends=partial(_as_csv, file, sheet)) if merged else whole


def _fill_down(rows: list[Any], merged: list[tuple[int, range]], ends: tuple[int, ...]) -> None:
    """A merged cell holds for the rows below it, except those with neither end of their own."""
    ends = tuple(column for column in ends if column < len(rows[0]))
    kept = {k: row.copy() for k, row in enumerate(rows) if all(row[end] == "" for end in ends)}
    for column, below in merged:
        for k in below:
            if rows[k - 1][column] == "" or rows[k][column] != "":
                break
            rows[k][column] = rows[k - 1][column]
    for k, row in kept.items():
        rows[k] = row


def _cell(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def _check_size(file: File, stream: IO[bytes]) -> None:
    """The library holds the whole rectangle around a sheet's cells."""
    remedy = "save the sheet as CSV"
    with zipfile.ZipFile(stream) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise file.error(f"unpacked, it is over the limit of {MAX_BYTES >> 20} MiB; {remedy}")
        for name in archive.namelist():
            last, height = b"", 0
            for cell in _CELL.finditer(archive.read(name)):
                last, height = max(last, cell[1].upper().rjust(9)), max(height, int(cell[2]))
            width = sum((letter - 64) * 26**k for k, letter in enumerate(last.strip()[::-1]))
            if width * height > MAX_CELLS:
                raise file.error(f"a sheet spans over the limit of {MAX_CELLS:,} cells; {remedy}")
