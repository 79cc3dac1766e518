"""A graph in the formats of other tools."""

import shutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np

from refmv.kernels.arrays import I64, U8
from refmv.kernels.rows import Rows
from refmv.model.ids import Ids, Names
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import note, task
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace
from refmv.store.inputs import Source, tracked
from refmv.writers.arrays import ArraySpool, Npz
from refmv.writers.columns import LINES_AT_ONCE, id_column, join_lines

_ONES_AT_ONCE = 1 << 20


def export(source: Source, form: str, file: IO[bytes], workspace: Workspace) -> None:
    if form == "refs":
        _write_references(source, file, workspace)
        return
    chunks = tracked(source.rows(False, workspace), "Exporting", source.nodes)
    if form == "arcs":
        _write_arcs(chunks, file, source.ids, 0, "\t", workspace.threads)
        return
    ids = source.ids
    first = 1 if form == "mtx" else 0
    if isinstance(ids, Names) or (
        ids is not None and len(ids) and (ids[0], ids[-1]) != (first, first + len(ids) - 1)
    ):
        note(f"a matrix has no ids: nodes are numbered from {first} in order; arcs would keep them")
    (_write_csr if form == "csr" else _write_matrix_market)(source, chunks, file, workspace)


def _write_arcs(
    chunks: Iterator[Rows], file: IO[bytes], ids: Ids, first: int, separator: str, threads: int
) -> int:
    def lines(arcs: tuple[I64, I64]) -> tuple[U8, int]:
        columns = [id_column(ids, ends + first, "tsv") for ends in arcs]
        return join_lines(columns, ["", separator, "\n"]), len(arcs[0])

    written = 0
    batches = (arcs for chunk in chunks for arcs in chunk.arcs(LINES_AT_ONCE))
    for text, count in ordered_map(lines, batches, threads):
        file.write(text.data)
        written += count
    return written


def _write_matrix_market(
    source: Source, chunks: Iterator[Rows], file: IO[bytes], workspace: Workspace
) -> None:
    size = f"{source.nodes} {source.nodes}"
    header = f"%%MatrixMarket matrix coordinate pattern general\n{size} ".encode()
    if source.arcs is not None:
        file.write(header + b"%d\n" % source.arcs)
        _write_arcs(chunks, file, None, 1, " ", workspace.threads)
        return
    with workspace.temporary_file() as entries:
        file.write(header + b"%d\n" % _write_arcs(chunks, entries, None, 1, " ", workspace.threads))
        entries.seek(0)
        shutil.copyfileobj(entries, file)


def _write_csr(
    source: Source, chunks: Iterator[Rows], file: IO[bytes], workspace: Workspace
) -> None:
    with ExitStack() as stack:
        indptr = ArraySpool(stack.enter_context(workspace.temporary_file()), np.int64)
        indices = ArraySpool(stack.enter_context(workspace.temporary_file()), np.int32)
        indptr.append(np.zeros(1, np.int64))
        for chunk in chunks:
            indptr.append(indices.length + chunk.lengths().cumsum())
            for _, columns in chunk.arcs(LINES_AT_ONCE):
                indices.append(columns)
        arcs = indices.length
        index = np.int32 if arcs < 2**31 else np.int64
        ones = (np.ones(min(arcs - at, _ONES_AT_ONCE)) for at in range(0, arcs, _ONES_AT_ONCE))
        archive = zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        npz = Npz(stack.enter_context(archive))
        npz.add("indices", (arcs,), index, indices.parts())
        npz.add("indptr", (indptr.length,), index, indptr.parts())
        npz.add("data", (arcs,), np.float64, ones)
        npz.add_whole("format", b"csr")
        npz.add_whole("shape", (source.nodes, source.nodes))
        npz.add_whole("_is_array", True)


def _write_references(source: Source, file: IO[bytes], workspace: Workspace) -> None:
    if source.bv is None:
        raise OptionError(f"--format refs takes a BV graph, and {source.name} is not one")
    kinds = {"plus_indptr": np.int64, "minus_indptr": np.int64}
    with ExitStack() as stack:
        spools = {
            name: ArraySpool(stack.enter_context(workspace.temporary_file()), kinds.get(name, "i4"))
            for name in (*kinds, "plus_indices", "minus_indices", "ref")
        }
        for name in kinds:
            spools[name].append(np.zeros(1, np.int64))
        with task("Exporting", source.nodes) as advance:
            for part in source.bv.differences():
                for sign, indptr, indices in (
                    ("plus", part.plus_indptr, part.plus_indices),
                    ("minus", part.minus_indptr, part.minus_indices),
                ):
                    spools[f"{sign}_indptr"].append(indptr[1:] + spools[f"{sign}_indices"].length)
                    spools[f"{sign}_indices"].append(indices)
                spools["ref"].append(part.ref)
                advance(len(part.ref))
        npz = Npz(stack.enter_context(zipfile.ZipFile(file, "w")))
        for name, spool in spools.items():
            npz.add(name, (spool.length,), spool.kind, spool.parts())
