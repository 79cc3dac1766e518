"""A list of nodes, with one id or label a line or in a column of a table."""

import re
from dataclasses import replace

import numpy as np

from refmv.kernels.arrays import I64
from refmv.readers import node_tables as tables
from refmv.readers.files import File
from refmv.readers.nodes import Finder
from refmv.readers.tables.delimited import BLANKS, Delimited, Dialect
from refmv.readers.tables.opening import open_input
from refmv.readers.text import Text, is_comment
from refmv.runtime.spelling import shown

_REMARK = re.compile(r"\s+#(\s.*)?\Z")
_Found = list[tuple[int, str, int]]  # lines, names and positions


def read_nodes(file: File, finder: Finder) -> tuple[list[str], I64]:
    """Those that the graph has, as the file names them, and their positions."""
    table = tables.node_table(opened := open_input(file), finder)
    if isinstance(table, Delimited) and table.dialect.separator == BLANKS:
        table = tables.node_table(opened, finder, "\t")  # a name may well hold spaces
    found: _Found = []
    if isinstance(table, Delimited) and len(table.names) < 2:
        found = _lines(table.text, table.skipped if table.names else 0, table.dialect, finder)
    else:  # an `id` may only count the rows
        key = tables.key_column(table, finder, words=("node", *tables.LABELS, *tables.IDS))
        for lines, (column,), *_ in tables.node_rows(table, [key], finder):
            found += zip(lines, column.strings(), finder.in_column(column).tolist(), strict=True)
    if not found:
        raise file.error("it names no node; give one id or label a line")
    known = [(name, position) for _, name, position in found if position >= 0]
    for line, name, _ in [row for row in found if row[2] < 0][:1]:
        if not known:
            raise file.error(f"none of its names is found: {finder.no_such_node(name)}", line)
        skipped = f"skipped {len(found) - len(known):,} of {len(found):,} names"
        file.warn(f"{skipped}, which the graph lacks; the first is {shown(name)}, on line {line}")
    return [name for name, _ in known], np.array([position for _, position in known])


def _lines(text: Text, skipped: int, dialect: Dialect, finder: Finder) -> _Found:
    """A label may hold a comma or quotes, or start as a comment does, so whole lines go first."""
    lines = (line for block in text.blocks(skipped) for line in block.numbered())
    rows = [(n, line.strip(" ")) for n, line in lines if line.strip(' \t,;|"')]
    whole, cut = finder.look_up([line for _, line in rows]).tolist(), {}
    dialect = replace(dialect, separator="\t") if max(whole, default=-1) >= 0 else dialect
    for (n, line), position in zip(rows, whole, strict=True):
        if position < 0 and not is_comment(line, text.reading):
            cells = dialect.of_line(bare := _REMARK.sub("", line).strip().strip(",;")) or [bare]
            cut[n] = cells[0]
    found = [(n, line, at) for (n, line), at in zip(rows, whole, strict=True) if at >= 0]
    found += zip(cut, cut.values(), finder.look_up([*cut.values()]).tolist(), strict=True)
    return sorted(row for row in found if row[1] != text.reading.missing)
