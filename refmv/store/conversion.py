"""Write a store, a bounded portion of rows at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import IO, Any, cast

import numpy as np

from refmv.kernels.arrays import U8, read_only
from refmv.model.direction import OUT_LINKS, Direction
from refmv.model.ids import Names
from refmv.model.index import IndexedNames
from refmv.model.rows import Rows
from refmv.model.source import Source
from refmv.representations.matrix import Matrix, Packing
from refmv.representations.methods import REPRESENTATIONS
from refmv.runtime.files import atomic_output
from refmv.runtime.progress import note
from refmv.runtime.resources import available_memory, require_disk, require_memory
from refmv.runtime.spelling import option
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace
from refmv.store.choice import Plan
from refmv.store.container import BLOCK_SIZE, ContainerWriter, Part
from refmv.store.labels import SECTIONS, append_labels, append_name_index
from refmv.store.nodes import append_ids
from refmv.store.store import OTHER, Store, read_store
from refmv.transforms.degrees import Degrees
from refmv.transforms.streams import rows_of, tracked

_MEMORY_PER_PACKER = 48 << 20
_RESERVE = 8  # times a store's size, since pages that are never touched cost nothing
_FREE_PACKERS = 2  # these fit in what the budget leaves for the interpreter


def require_room(source: Source, path: Path) -> None:
    if not path.exists() or path.is_file():
        require_disk(
            path.resolve().parent, *_store_size(source), f"the store {path}", option("output")
        )


def convert(
    plan: Plan, path: Path, force: bool, workspace: Workspace, inputs: Iterable[Path] = ()
) -> None:
    with atomic_output(path, force, inputs) as file:
        write_store(plan, file, workspace)


def copy_store(store: Store, path: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    with atomic_output(path, force, inputs) as file:
        for start in range(0, len(store.data), BLOCK_SIZE):
            file.write(store.data[start : start + BLOCK_SIZE].data)
        store.check_unchanged()


def copy_with_labels(
    store: Store,
    labels: IndexedNames,
    path: Path,
    workspace: Workspace,
    inputs: Iterable[Path] = (),
) -> None:
    """The arcs stay packed as they are, and the labels replace any that the store has."""
    description: dict[str, Any] = {"representation": "pages", "features": []}
    description |= store.container.description
    whole, sections = Part(store.container, description), description.pop("sections")
    features = [*(name for name in description["features"] if name != "labels"), "labels"]
    with atomic_output(path, True, inputs) as file:
        writer = ContainerWriter(file)
        arrays = {name: whole.array(name, np.uint8) for name in sections if name not in SECTIONS}
        for name in sorted(arrays, key=sections.get):
            writer.append(name, arrays[name])
        append_labels(writer.append, labels, store.nodes, workspace)
        writer.finish(description | {"features": features})
        store.check_unchanged()


def prepare(plan: Plan, workspace: Workspace) -> Store:
    """A store in memory or, once it outgrows half the budget, in a temporary file.

    It serves one run, so the labels stay where they are, and nothing needs checking.
    """
    plan = replace(plan, source=replace(plan.source, labels=None))
    half = replace(workspace, memory=workspace.memory // 2)
    least, likely = _store_size(plan.source)
    if least > half.memory:
        require_disk(workspace.folder, least, likely, "a temporary store", option("temp_dir"))
    held = _Held(_RESERVE * likely, min(half.memory, available_memory() // 2), workspace)
    write_store(plan, cast(IO[bytes], held), half)
    return read_store(plan.source.name, read_only(held.whole()))


class _Held:
    """Unlike a spool's, its memory is NumPy's, whose huge pages are quicker to fill and stream."""

    def __init__(self, first: int, room: int, workspace: Workspace) -> None:
        self._data, self._size, self._room = np.empty(min(first, room), np.uint8), 0, room
        self._spool, self._folder = Spool(workspace, 0), workspace.folder

    def write(self, data: bytes | memoryview) -> None:
        start, self._size = self._size, self._size + len(data)
        if len(self._data) < self._size <= self._room:
            old, self._data = self._data, np.empty(min(_RESERVE * self._size, self._room), np.uint8)
            self._data[:start] = old[:start]
        if self._size <= len(self._data):
            self._data[start : self._size] = np.frombuffer(data, np.uint8)
            return
        if not self._spool.size:
            note(f"the store outgrows memory; keeping it in {self._folder} for this run")
            self._spool.write(self._data[:start])
            self._data = np.empty(0, np.uint8)
        self._spool.write(data)

    def whole(self) -> U8:
        if self._spool.size:
            return self._spool.array(np.uint8)
        self._data.resize(self._size, refcheck=False)
        return self._data


def write_store(plan: Plan, file: IO[bytes], workspace: Workspace, **sizes: int) -> None:
    """`sizes` replace those of `Packing`."""
    source, method, writer = plan.source, plan.method, ContainerWriter(file)
    needed = source.nodes * (20 if source.weighted else 4)
    require_memory(needed, f"converting {source.name}", "use a machine with more")
    if method.name == "file" and source.bv is None:
        note(f"{source.name} has no references of its own for {option('method', 'file')} to keep")
    packers = min(workspace.threads, _FREE_PACKERS + workspace.memory // 2 // _MEMORY_PER_PACKER)
    for_sorting = workspace.memory - max(packers - _FREE_PACKERS, 0) * _MEMORY_PER_PACKER
    packing = Packing(method, source.nodes, replace(workspace, threads=packers), **sizes)
    representation = method.representation(source.weighted)
    kind: type[Matrix] = resolve_name(REPRESENTATIONS[representation])
    degrees = Degrees(source.nodes, source.weighted)

    def counted(chunks: Iterable[Rows]) -> Iterator[Rows]:
        for chunk in chunks:
            degrees.add(chunk, by_row=plan.direction is OUT_LINKS)
            yield chunk

    def write_matrix(direction: Direction, prefix: str) -> dict[str, Any]:
        if source.direction is not direction and 8 * source.size > workspace.memory // 2:
            require_disk(workspace.folder, 0, 32 * source.size, "transposing", option("temp_dir"))
        rows = rows_of(source, direction, replace(workspace, memory=for_sorting), bool(prefix))
        rows = tracked(rows if prefix else counted(rows), "Converting", source.nodes)
        numbers = kind.write(rows, packing, lambda name, array: writer.append(prefix + name, array))
        named = {"representation": representation, "rows": direction.value}
        return {**numbers, **named, "tile_bits": packing.tile_bits}

    description, features = write_matrix(plan.direction, ""), []
    if plan.both:
        features.append("both")
        description["other"] = write_matrix(plan.direction.other, OTHER)
    counts = degrees.counts()
    if short := counts.max(initial=0) < 2**16:
        features.append("short_degrees")
    for part in np.array_split(counts, len(counts) // BLOCK_SIZE + 1):
        writer.append("degrees", part.astype(np.uint16) if short else part)
    if plan.places is not None:
        features.append("order")
        writer.append("places", plan.places)
    if source.shape:
        features.append("shape")
        description["height"], description["width"] = source.shape
    if source.weighted:
        features.append("weights")
        description["negative_weights"] = degrees.negative_weights
        writer.append("weight_sums", degrees.weight_sums())
    if source.unit_weights:
        description["unit_weights"] = 1
    append_ids(writer.append, source.ids)
    if isinstance(source.ids, Names):
        append_name_index(writer.append, source.ids, workspace)
    if source.labels is not None:
        features.append("labels")
        append_labels(writer.append, source.labels, source.nodes, workspace)
    description |= {"method": method.name, "window": method.window, "strips": method.strips}
    arcs = int(counts.sum(dtype=np.int64))
    writer.finish(description | {"nodes": source.nodes, "arcs": arcs, "features": features})


def _store_size(source: Source) -> tuple[int, int]:
    """A low and a likely estimate, in bytes."""
    return 4 * source.nodes + source.size * bool(source.bv), 10 * source.nodes + 4 * source.size
