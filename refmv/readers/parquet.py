"""A table of arcs in Parquet, as one file or a folder of parts. PyArrow does the decoding."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.arrays import add_columns
from refmv.readers.columns import Columns, choose_columns
from refmv.readers.parts import table_parts
from refmv.readers.text.edge_list import EdgeList
from refmv.readers.text.fields import SAMPLE_ROWS
from refmv.readers.text.file import TextFile
from refmv.readers.text.listing import Listing, declared_nodes
from refmv.runtime.controls import shown
from refmv.runtime.progress import task
from refmv.runtime.workspace import Workspace

_ROWS_AT_ONCE = 2**16


def read_parquet(path: Path, reading: Reading, workspace: Workspace) -> Source:
    whole = TextFile(path, str(path), unit="row")
    try:
        arrow, parquet = import_module("pyarrow"), import_module("pyarrow.parquet")
    except ImportError as error:
        raise whole.error("Parquet needs PyArrow: pip install 'refmv[parquet]'") from error
    half = replace(workspace, memory=workspace.memory // 2)
    edges, parts = EdgeList(whole, half, declared_nodes(reading)), table_parts(path)
    columns = None
    with task("Reading Parquet", len(parts)) as advance:
        for part in parts:
            file = TextFile(part, str(part), unit="row")
            edges.begin(file)
            try:
                with (
                    part.open("rb") as opened,
                    parquet.ParquetFile(opened, buffer_size=2**20, pre_buffer=False) as table,
                ):
                    if table.metadata.num_rows:
                        columns = columns or _choose(file, table, reading)
                        _read(edges, file, table, columns, reading.weighted)
            except (arrow.ArrowException, OSError, UnicodeError) as error:
                cause = shown(str(error))
                raise file.error(f"it is not valid Parquet ({cause}); write it again") from error
            advance(1)
    columns = columns or Columns()
    if zeros := edges.lines - edges.spool.count:
        whole.note(f"entries with weight 0 are not arcs: left out {zeros:,}")
    listing = Listing.of(edges)
    listing = listing.two_sided() if reading.bipartite else listing
    source = listing.source(reading, f"Parquet, {columns.describe(reading.weighted)}")
    if reading.weighted and reading.expects_weights and not columns.weights:
        whole.warn("found no weights, so each arc counts 1; --columns can name their column")
    elif columns.weights and listing.count and not reading.weighted:
        whole.note("read as unweighted, without other columns; --weighted keeps weights")
    listing.warn_of_misreads(columns, reading)
    return source


def _choose(file: TextFile, table: Any, reading: Reading) -> Columns:
    names = table.schema_arrow.names
    if len(names) < 2 or len(set(names)) < len(names):
        raise file.error("a graph needs two columns or more, with different names; add them")
    start = next(table.iter_batches(SAMPLE_ROWS), None)
    flat = ("int", "uint", "float", "double", "decimal", "string", "large_string", "dictionary")
    cells = [
        [*map(str, column.to_pylist())] if str(column.type).startswith(flat) else [""] * len(column)
        for column in (start.columns if start else ())
    ]
    return choose_columns(file, names, [*zip(*cells, strict=True)], reading)


def _read(edges: EdgeList, file: TextFile, table: Any, columns: Columns, weighted: bool) -> None:
    names = [columns.names[k] for k in (columns.source, columns.target, *columns.weights)]
    kind = [columns.names[columns.direction]] if columns.direction >= 0 else []
    if absent := [name for name in names + kind if table.schema_arrow.names.count(name) != 1]:
        raise file.error(f"it lacks the column {shown(absent[0])} of the other parts; remove it")
    first = 1
    for batch in table.iter_batches(_ROWS_AT_ONCE, columns=[*{*names, *kind}]):
        batch.validate(full=True)  # kernels take its offsets on trust
        sources, targets, weights = [*map(batch.column, names), None][:3]
        if weights is not None and not weighted:  # as in text, only a weight of 0 matters
            numeric = str(weights.type).startswith(("int", "uint", "float", "double"))
            weights = np.asarray(weights) != 0 if numeric else None
        elif weighted and weights is None:
            weights = np.ones(len(batch))
        both_ways = None
        if kind and "string" in str(batch.column(kind[0]).type):
            said = import_module("pyarrow.compute").utf8_lower(batch.column(kind[0]).cast("string"))
            both_ways = np.asarray(said) == "undirected"
        add_columns(edges, first, sources, targets, weights, both_ways)
        first += len(batch)
