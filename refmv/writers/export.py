"""A graph in the formats of other tools."""

import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, starmap
from pathlib import Path
from pkgutil import resolve_name
from typing import IO

import numpy as np

from refmv.kernels.arrays import U8, U32
from refmv.model.column_names import are_words, may_be_header
from refmv.model.direction import OUT_LINKS, Direction
from refmv.model.hosts import host_counts
from refmv.model.ids import Ids, Names, Spans, spooled
from refmv.model.index import IndexedNames
from refmv.model.rows import Rows
from refmv.model.source import Arcs, Source
from refmv.runtime.errors import OptionError
from refmv.runtime.files import check_name, check_output, extension_of, results_file
from refmv.runtime.progress import note, task, warn
from refmv.runtime.spelling import option, shown
from refmv.runtime.spool import Spool
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace
from refmv.transforms.streams import rows_of, tracked
from refmv.writers import webgraph
from refmv.writers.arrays import Npz
from refmv.writers.columns import (
    LINES_AT_ONCE,
    are_numbered,
    float_column,
    id_column,
    integer_column,
    join_lines,
    name_columns,
)
from refmv.writers.escaping import arc_cell
from refmv.writers.formats import EXPORTS

_ONES_AT_ONCE = 1 << 20


def check_export(path: Path, form: str, inputs: Sequence[Path]) -> None:
    if form not in EXPORTS:
        raise OptionError(f"{option('format')} must be one of {', '.join(EXPORTS)}, not {form!r}")
    if form == "bv":
        return webgraph.check_files(path, inputs)
    check_output(path, inputs, replace=True)
    check_name(extension_of(path), [EXPORTS[form].extension])


def rows_wanted(path: Path | None, form: str) -> Direction:
    return webgraph.direction_of(path) if path and form == "bv" else OUT_LINKS


def export(
    source: Source, path: Path, form: str, inputs: Sequence[Path], workspace: Workspace
) -> None:
    check_export(path, form, inputs)
    if form == "bv":
        return webgraph.write_files(source, path, inputs, workspace)
    with results_file(path, inputs) as file:
        resolve_name(EXPORTS[form].write)(source, file, workspace)


def write_arcs(source: Source, file: IO[bytes], workspace: Workspace) -> None:
    """Labels stand in for the ids, unless that would merge nodes."""
    ids, labels = source.ids, source.labels
    if labels and (shared := labels.shared()) is not None:
        warn(f"several nodes have the label {shown(shared)}, so the arcs are written with ids")
    elif labels:
        ids = labels.names
    batches = _arcs(source, workspace)
    first = [*islice(batches, 4)]
    if isinstance(ids, Names):
        file.write(_header(ids, first, source.weighted))
        chunks = IndexedNames(ids).chunks(LINES_AT_ONCE)
        ids = spooled((Names.of(map(arc_cell, part.tolist())) for part in chunks), workspace)
    for text, _ in _lines(chain(first, batches), ids, 0, "\t", workspace):
        file.write(text.data)


def _header(names: Names, first: list[Arcs], weighted: bool) -> bytes:
    """Only if the arcs would be in doubt. Its quotes say that quotes may hold a line break."""
    pairs = [(names[u], names[v]) for arcs in first for u, v in np.transpose(arcs[:2])[:8]]
    parts = (part for part in IndexedNames(names).chunks(LINES_AT_ONCE) if ord("\n") in part.data)
    broken = any("\n" in name and "\t" in name for name in chain.from_iterable(parts))
    wider = pairs and all(re.search("[|;,]", u + v) for u, v in pairs)
    ends = np.concatenate([np.empty(0, np.uint32), *(np.ravel(arcs[:2], "F") for arcs in first)])
    apart = len(ends) > 2 and are_words(*pairs[0]) and not np.isin(ends[2:], ends[:2]).any()
    if not (broken or wider or apart or any(starmap(may_be_header, pairs))):
        return b""
    return (b'"source"' if broken else b"source") + b"\ttarget" + b"\tweight" * weighted + b"\n"


def write_vertices(source: Source, file: IO[bytes], workspace: Workspace) -> None:
    """As Common Crawl lists them: the number in a BV graph, the name and any count of hosts."""
    hosts = host_counts(source.ids, source.labels)
    for nodes, names in name_columns(source, "vertices"):
        columns = [integer_column(nodes), names]
        columns += [] if hosts is None else [integer_column(hosts[nodes].astype(np.int64))]
        file.write(join_lines(columns, ["", *"\t" * (len(columns) - 1), "\n"]).data)


def write_matrix_market(source: Source, file: IO[bytes], workspace: Workspace) -> None:
    _note_lost_ids(source.ids, 1)
    kind, (height, width) = "real" if source.weighted else "pattern", _shape(source)
    header = f"%%MatrixMarket matrix coordinate {kind} general\n{height} {width} ".encode()
    lines = _lines(_arcs(source, workspace), None, 1, " ", workspace)
    if source.arcs is not None:
        file.write(header + b"%d\n" % source.arcs)
        file.writelines(text.data for text, _ in lines)
        return
    entries, arcs = Spool(workspace, 0), 0
    for text, count in lines:
        entries.write(text)
        arcs += count
    file.write(header + b"%d\n" % arcs)
    file.writelines(part.data for part in entries.parts(np.uint8))


def write_csr(source: Source, file: IO[bytes], workspace: Workspace) -> None:
    _note_lost_ids(source.ids, 0)
    (indptr, indices, weights), shape = (Spool(workspace, 0) for _ in range(3)), _shape(source)
    indptr.write(np.zeros(1, np.int64))
    for chunk in _rows(source, workspace):
        ends = indices.size // 4 + chunk.lengths().cumsum()
        indptr.write(ends[: max(shape[0] - chunk.first, 0)])
        for _, columns, values in chunk.arcs(LINES_AT_ONCE):
            indices.write(columns)
            weights.write(b"" if values is None else values)
    arcs = indices.size // 4
    index = np.int32 if arcs < 2**31 else np.int64
    ones = (np.ones(min(arcs - at, _ONES_AT_ONCE)) for at in range(0, arcs, _ONES_AT_ONCE))
    with Npz(file, zipfile.ZIP_DEFLATED) as npz:
        npz.add_spool("indices", indices, np.uint32, index)
        npz.add_spool("indptr", indptr, np.int64, index)
        npz.add("data", (arcs,), np.float64, weights.parts(np.float64) if source.weighted else ones)
        npz.add_whole("format", b"csr")
        npz.add_whole("shape", shape)
        npz.add_whole("_is_array", True)


def write_references(source: Source, file: IO[bytes], workspace: Workspace) -> None:
    if source.bv is None:
        raise OptionError(
            f"{option('format', 'refs')} takes a BV graph, and {source.name} is not one"
        )
    offsets = "plus_indptr", "minus_indptr"
    spools = {n: Spool(workspace, 0) for n in (*offsets, "plus_indices", "minus_indices", "ref")}
    for name in offsets:
        spools[name].write(np.zeros(1, np.int64))
    with task("Exporting", source.nodes) as advance:
        for part in source.bv.differences():
            for sign, indptr, indices in (
                ("plus", part.plus_indptr, part.plus_indices),
                ("minus", part.minus_indptr, part.minus_indices),
            ):
                spools[f"{sign}_indptr"].write(indptr[1:] + spools[f"{sign}_indices"].size // 4)
                spools[f"{sign}_indices"].write(indices)
            spools["ref"].write(part.ref)
            advance(len(part.ref))
    with Npz(file, zipfile.ZIP_STORED) as npz:
        for name, spool in spools.items():
            npz.add_spool(name, spool, np.int64 if name in offsets else np.int32)


def _shape(source: Source) -> tuple[int, int]:
    return source.shape or (source.nodes, source.nodes)


def _rows(source: Source, workspace: Workspace) -> Iterator[Rows]:
    return tracked(rows_of(source, OUT_LINKS, workspace), "Exporting", source.nodes)


def _arcs(source: Source, workspace: Workspace) -> Iterator[Arcs]:
    return (Arcs(*arcs) for rows in _rows(source, workspace) for arcs in rows.arcs(LINES_AT_ONCE))


def _lines(
    batches: Iterable[Arcs], ids: Ids, first: int, separator: str, workspace: Workspace
) -> Iterator[tuple[U8, int]]:
    """The text of some arcs at a time, and their number. Without ids, nodes count from `first`."""

    def column(ends: U32) -> Spans:
        nodes = ends.astype(np.int64) + first
        return Spans.of(ids).pick(nodes) if isinstance(ids, Names) else id_column(ids, nodes, "tsv")

    def lines(arcs: Arcs) -> tuple[U8, int]:
        columns = [column(arcs.sources), column(arcs.targets)]
        columns += [] if arcs.weights is None else [float_column(arcs.weights)]
        return join_lines(columns, ["", *[separator] * (len(columns) - 1), "\n"]), len(arcs.sources)

    return ordered_map(lines, batches, workspace.threads)


def _note_lost_ids(ids: Ids, first: int) -> None:
    if not are_numbered(ids, first):
        listed = option("format", "vertices")
        note(f"a matrix has no ids: nodes are numbered from {first}, in the order of {listed}")
