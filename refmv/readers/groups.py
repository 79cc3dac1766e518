"""A table of nodes and their groups."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from refmv.kernels.arrays import I64
from refmv.model.ids import Names
from refmv.model.reading import Reading
from refmv.readers import node_tables as tables
from refmv.readers.nodes import Finder
from refmv.readers.tables.opening import open_input
from refmv.runtime.workspace import Workspace


def read_groups(
    path: Path, finder: Finder, reading: Reading, workspace: Workspace
) -> Iterator[tuple[I64, Names]]:
    """Some nodes at a time, and the name of each one's group. Unknown nodes are skipped."""
    file = tables.side_file(path, workspace)
    table = tables.node_table(open_input(file, reading.of_side_files(), workspace), finder)
    called = tables.columns_called(table, tables.GROUPS)[:1]
    key = tables.key_column(table, finder, called)
    columns = [key, (called or tables.other_columns(table, key))[0]]
    seen, unknown = np.zeros(finder.nodes, bool), 0
    for batch in tables.node_rows(table, columns, finder, "node<TAB>group"):
        positions = finder.in_column(batch.columns[0])
        unknown += int((positions < 0).sum())
        batch = batch.pick(at := np.flatnonzero((positions >= 0) & ~batch.columns[1].nulls()))
        tables.refuse_repeats(table, batch, positions[at], seen, "group")
        yield positions[at], batch.columns[1].spans().names()
    if not seen.any():
        raise file.error("it gives no node of the graph a group; give node<TAB>group lines")
    if unknown:
        file.warn(f"skipped {unknown:,} rows whose nodes the graph lacks")
