"""Turn a source into a store, a bounded band of rows at a time."""

import io
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from refmv.kernels.arrays import U8, U32
from refmv.kernels.rows import Rows
from refmv.kernels.transforms.keys import count_columns
from refmv.model.ids import Ids, Names
from refmv.model.options import Method, MethodRequest
from refmv.representations.pages.batches import Band, batches, cut_bands
from refmv.representations.pages.packing import Packer, add_counts
from refmv.runtime.files import atomic_output
from refmv.runtime.progress import note
from refmv.runtime.resources import require_disk, require_memory
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace
from refmv.store.container import BLOCK_SIZE, ContainerWriter
from refmv.store.inputs import Source, tracked
from refmv.store.store import COUNTS, Store, checked, map_file, read_store

_MEMORY_PER_PACKER = 48 << 20
_FREE_PACKERS = 2  # these fit in what the budget leaves for the interpreter


def convert(source: Source, method: Method, path: Path, force: bool, workspace: Workspace) -> None:
    if not path.exists() or path.is_file():
        require_disk(path.resolve().parent, *_store_size(source), f"the store {path}", "-o")
    with atomic_output(path, force) as file:
        write_store(source, Packer(method, source.nodes), file, workspace)


def copy_store(store: Store, path: Path, force: bool) -> None:
    with atomic_output(path, force) as file:
        for start in range(0, len(store.data), BLOCK_SIZE):
            file.write(store.data[start : start + BLOCK_SIZE].data)


def prepare_if_needed(source: Source, request: MethodRequest, workspace: Workspace) -> Store:
    return source.store_for(request) or prepare(source, request.resolve(), workspace)


def prepare(source: Source, method: Method, workspace: Workspace) -> Store:
    """A store in memory or, once it outgrows half the budget, in a temporary file."""
    half = replace(workspace, memory=workspace.memory // 2)
    least, likely = _store_size(source)
    if least > half.memory:
        require_disk(workspace.folder, least, likely, "a temporary store", "--temp-dir")
    with ExitStack() as stack:
        spool = _Spool(half, stack)
        write_store(source, Packer(method, source.nodes), cast(IO[bytes], spool), half)
        return checked(read_store(source.name, spool.contents()), workspace.threads)


def write_store(source: Source, packer: Packer, file: IO[bytes], workspace: Workspace) -> None:
    nodes, method = source.nodes, packer.method
    require_memory(4 * nodes, f"converting {source.name}", "use a machine with more")
    if method.name == "file" and source.bv is None:
        note(f"{source.name} has no references of its own for --method file to keep")
    in_links = source.packs_in_links(method)
    if source.orientation not in (None, in_links) and 8 * source.size > workspace.memory // 2:
        require_disk(workspace.folder, 0, 32 * source.size, "transposing", "--temp-dir")
    packers = min(workspace.threads, _FREE_PACKERS + workspace.memory // 2 // _MEMORY_PER_PACKER)
    for_sorting = workspace.memory - max(packers - _FREE_PACKERS, 0) * _MEMORY_PER_PACKER
    chunks = source.rows(in_links, replace(workspace, memory=for_sorting))

    degrees = np.zeros(nodes + 1, np.uint32)
    chunks = _counting(tracked(chunks, "Converting", nodes), in_links, degrees)
    writer, counts = ContainerWriter(file), Counter[str]()
    offsets = np.zeros(-(-nodes >> packer.tile_bits) + 1, np.int64)
    writer.append("words", np.empty(0, np.uint32))

    def pack(bands: list[Band]) -> list[tuple[int, U32, Counter[str]]]:
        return [(band[0].first >> packer.tile_bits, *packer.pack(*band)) for band in bands]

    packed = ordered_map(pack, batches(cut_bands(chunks, packer)), packers)
    for tile, words, more in chain.from_iterable(packed):
        writer.append("words", words)
        offsets[tile + 1] += len(words)
        add_counts(counts, more)
    if in_links:
        np.cumsum(degrees, out=degrees)
    writer.append("offsets", offsets.cumsum())
    writer.append("degrees", degrees[:nodes])
    _append_ids(writer, source.ids)
    description = {
        "nodes": nodes,
        "arcs": int(degrees.sum(dtype=np.int64)),
        "tile_bits": packer.tile_bits,
        "rows": "in-links" if in_links else "out-links",
        "method": method.name,
        "window": method.window,
        "strips": method.strips,
    }
    writer.finish(description | {key: int(counts[key]) for key in COUNTS})


def _store_size(source: Source) -> tuple[int, int]:
    """A low and a likely estimate, in bytes."""
    return 4 * source.nodes + source.size, 10 * source.nodes + 4 * source.size


def _append_ids(writer: ContainerWriter, ids: Ids) -> None:
    if isinstance(ids, Names):
        writer.append("name_offsets", ids.offsets)
        writer.append("names", ids.data)
    elif ids is not None:
        writer.append("ids", ids)


def _counting(chunks: Iterable[Rows], in_links: bool, degrees: U32) -> Iterator[Rows]:
    for chunk in chunks:
        if in_links:
            count_columns(chunk.cuts, degrees)
        else:
            degrees[chunk.first : chunk.first + len(chunk)] = chunk.lengths()
        yield chunk


class _Spool:
    def __init__(self, workspace: Workspace, stack: ExitStack) -> None:
        self._workspace, self._stack = workspace, stack
        self._file: IO[bytes] = io.BytesIO()

    def write(self, data: Any) -> None:
        held = self._file
        if isinstance(held, io.BytesIO) and held.tell() + len(data) > self._workspace.memory:
            note(f"the store outgrows memory; keeping it in {self._workspace.folder} for this run")
            self._file = self._stack.enter_context(self._workspace.temporary_file())
            self._file.write(held.getbuffer())
        self._file.write(data)

    def contents(self) -> U8:
        if isinstance(self._file, io.BytesIO):
            return np.frombuffer(self._file.getvalue(), np.uint8)
        self._file.flush()
        return map_file(self._file)
