"""A list of nodes, with one id or label a line."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import I64
from refmv.readers.nodes import Finder
from refmv.readers.text.fields import Row, is_comment, is_empty, split
from refmv.readers.text.file import TextFile
from refmv.runtime.controls import shown
from refmv.runtime.progress import warn

_HEADER = re.compile(
    r"((source|seed|node|vertex|page|host|domain|site|id|label|name|url|address|rev)e?s?[ _-]?)+",
    re.IGNORECASE,
)
_ABOVE = 5  # the lines in which a header may stand, below titles
_REMARK = re.compile(r"\s+#(\s.*)?\Z")


def read_sources(path: Path, finder: Finder) -> tuple[list[str], I64]:
    """Those that the graph has, as the file names them, and their positions."""
    source = TextFile.of(path)
    lines = (Row(*line) for block in source.blocks() for line in block.numbered())
    rows = [Row(line, text.strip(" ")) for line, text in lines if not is_empty(text)]
    # A label may hold a comma or quotes, or start as a comment does, so the whole line goes first.
    found = finder.look_up([row.text for row in rows]).tolist()
    whole = {row: position for row, position in zip(rows, found, strict=True) if position >= 0}
    rows = [row for row in rows if row in whole or not is_comment(row.text)]
    separator, columns = "\t", [0]
    for above, row in enumerate(rows[:_ABOVE]):
        if row in whole:
            break
        if header := _header(row.text):
            source.note(f"skipped {shown(row.text)} as a header", row.line)
            (separator, columns), rows = header, rows[above + 1 :]
            break
    if not (rows := rows if separator == "\t" else [*_records(source, rows, separator)]):
        raise source.error("it names no node; give one id or label a line")
    for column in columns:
        names = [row.text if row in whole else _cell(row.text, separator, column) for row in rows]
        positions = np.array([whole.get(row, -1) for row in rows])
        cut = [k for k, row in enumerate(rows) if names[k] != row.text]
        positions[cut] = finder.look_up([names[k] for k in cut])
        if positions.max() >= 0:
            break
    else:
        problem = finder.no_such_node(names[0])
        raise source.error(f"none of its names is found: {problem}", rows[0].line)
    if missing := np.flatnonzero(positions < 0).tolist():
        warn(
            f"{source.name}: skipped {len(missing):,} of {len(rows):,} names, which the graph "
            f"lacks; the first is {shown(names[missing[0]])}, on line {rows[missing[0]].line}"
        )
    if any(separator in rows[k].text.strip(separator) for k in cut):
        source.note(f"only column {column + 1} is read, and every source weighs the same")
    return [names[k] for k in np.flatnonzero(positions >= 0).tolist()], positions[positions >= 0]


def _header(text: str) -> tuple[str, list[int]] | None:
    """The separator, and the columns that may hold nodes. An `id` may only count the rows."""
    for separator in "\t,;":
        cells = split(text, separator) or []
        if columns := [k for k, cell in enumerate(cells) if _HEADER.fullmatch(cell)]:
            return separator, sorted(columns, key=lambda k: cells[k].lower() == "id")
    return None


def _records(source: TextFile, rows: list[Row], separator: str) -> Iterator[Row]:
    """A quoted cell may go on over several lines."""
    rest = iter(rows)
    for line, text in rest:
        while split(text, separator) is None:
            if (more := next((row for row in rest if '"' in row.text), None)) is None:
                raise source.error("a quote is not closed; close or remove it", line)
            text += " " + more.text
        yield Row(line, text)


def _cell(text: str, separator: str, column: int) -> str:
    """Without quotes, a remark, or the empty cells that a spreadsheet puts around it."""
    text = _REMARK.sub("", text).strip().strip(",;") if separator == "\t" and not column else text
    cells = split(text, separator) or [text]
    return cells[column].strip() if column < len(cells) else ""
