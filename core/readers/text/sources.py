"""A list of nodes, with one id or label a line."""

import re
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import I64
from refmv.readers.nodes import Finder
from refmv.readers.text.fields import Row, is_comment, is_empty, split
from refmv.readers.text.file import TextFile, shown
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
    names = [row.text for row in rows]
    positions = finder.look_up(names)
    listed = [k for k, row in enumerate(rows) if positions[k] >= 0 or not is_comment(row.text)]
    separator, column = "\t", 0
    for above, k in enumerate(listed[:_ABOVE]):
        if positions[k] >= 0:
            break
        if header := _header(names[k]):
            source.note(f"skipped {shown(names[k])} as a header", rows[k].line)
            (separator, column), listed = header, listed[above + 1 :]
            break
    cells = {k: _cell(names[k], separator, column) for k in listed if positions[k] < 0}
    cells = {k: cell for k, cell in cells.items() if cell != names[k]}
    positions[[*cells]] = finder.look_up([*cells.values()])
    names = [cells.get(k, name) for k, name in enumerate(names)]
    found, missing = ([k for k in listed if (positions[k] >= 0) == side] for side in (True, False))
    if not listed:
        raise source.error("it names no node; give one id or label a line")
    if not found:
        problem = finder.no_such_node(names[missing[0]])
        raise source.error(f"none of its names is found: {problem}", rows[missing[0]].line)
    if missing:
        warn(
            f"{source.name}: skipped {len(missing):,} of {len(listed):,} names, which the graph "
            f"lacks; the first is {shown(names[missing[0]])}, on line {rows[missing[0]].line}"
        )
    if any("\t" in rows[k].text.strip("\t") for k in found) or separator != "\t":
        source.note(f"only column {column + 1} is read, and every source weighs the same")
    return [names[k] for k in found], positions[np.array(found)]


def _header(text: str) -> tuple[str, int] | None:
    """The separator and the column of the nodes, if this line names one."""
    for separator in "\t,;":
        cells = split(text, separator) or []
        for column, cell in enumerate(cells):
            if _HEADER.fullmatch(cell):
                return separator, column
    return None


def _cell(text: str, separator: str, column: int) -> str:
    """Without quotes, a remark, or the empty cells that a spreadsheet puts around it."""
    text = _REMARK.sub("", text).strip().strip(",;") if separator == "\t" and not column else text
    cells = split(text, separator) or [text]
    return cells[min(column, len(cells) - 1)].strip()
