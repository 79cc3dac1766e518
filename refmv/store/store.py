"""A prepared graph. Everything in it is checked here, once, before a kernel sees it."""

import mmap
import os
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import IO, Any

import numpy as np

from refmv.kernels.arrays import F64, U8, U16, U32, read_only
from refmv.model.direction import Direction
from refmv.model.ids import Ids, Names
from refmv.model.index import IndexedNames
from refmv.model.rows import MAX_NODES, Rows
from refmv.representations.matrix import Matrix
from refmv.representations.methods import MAX_STRIPS, METHODS, REPRESENTATIONS, Method
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import task
from refmv.runtime.spelling import shown
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace
from refmv.store.container import BLOCK_SIZE, Container, Part
from refmv.store.labels import SECTIONS, check_index, check_labels, read_labels
from refmv.store.nodes import check_ids, check_order, read_ids

FEATURES = ("both", "labels", "order", "shape", "short_degrees", "weights")
"""What a store may have that a reader must know. It lists those that it has."""
OTHER = "other."  # before the sections of the second direction
_BLOCKS_AT_ONCE = 4


@dataclass(frozen=True)
class Store:
    """Matrices and degrees number the nodes in the store's order, and all else in the input's."""

    container: Container
    data: U8
    nodes: int
    arcs: int
    shape: tuple[int, int]
    method: Method
    matrices: list[Matrix]
    """One for each direction that the file holds."""
    degrees: U16 | U32
    weight_sums: F64 | None
    """Of each node's out-links."""
    has_negative_weights: bool
    unit_weights: bool
    """Whether it was converted with weights that were all 1, and so has none."""
    places: U32 | None
    """Where in the store's order each node is, unless that is the input's."""
    ids: Ids
    names: IndexedNames | None
    """The ids, if they are names and the store has their index."""
    labels: IndexedNames | None
    check_unchanged: Callable[[], None] = lambda: None
    """Raises if the file has been written to since it was opened. Call it before giving results."""

    @property
    def name(self) -> str:
        return self.container.name

    @property
    def weighted(self) -> bool:
        return self.weight_sums is not None

    @property
    def size(self) -> int:
        """Its bytes, without the labels."""
        sections = self.container.description["sections"]
        labelled = [sections[name][1] for name in SECTIONS if self.labels and name in sections]
        return len(self.data) - sum(map(int, labelled))

    def check(self, threads: int, blocks: range | None = None) -> None:
        """Check these blocks, or all, and the parts of matrices that start in them."""
        blocks = range(len(self.container.checksums)) if blocks is None else blocks
        groups = (blocks[i : i + _BLOCKS_AT_ONCE] for i in range(0, len(blocks), _BLOCKS_AT_ONCE))
        fault = None
        with task("Checking", len(blocks)) as advance:
            for count, found in ordered_map(self._check_blocks, groups, threads):
                fault = fault or found  # wait, since a checksum may yet explain it
                advance(count)
        if fault:
            raise self.container.damaged(fault)

    def _check_blocks(self, blocks: range) -> tuple[int, str | None]:
        for block in blocks:
            self.container.check_block(block)
        span = blocks.start * BLOCK_SIZE, blocks.stop * BLOCK_SIZE
        return len(blocks), next(filter(None, (m.find_fault(*span) for m in self.matrices)), None)

    def check_nodes(self) -> None:
        check_ids(self.container, self.ids)
        check_order(self.container, self.places)
        if self.names:
            check_index(self.container, self.names, "names")
        if self.labels:
            check_labels(self.container, self.labels)

    def rows(self, matrix: Matrix, threads: int) -> Iterator[Rows]:
        """All rows of one of its matrices."""
        arcs = 0
        for chunk in matrix.rows(threads):
            arcs += int(chunk.lengths().sum())
            if arcs > self.arcs:
                break
            yield chunk
        self.check_unchanged()
        if arcs != self.arcs:
            raise self.container.damaged(f"its rows do not hold {self.arcs:,} arcs")


def open_store(path: Path, workspace: Workspace | None = None) -> Store:
    """As `read_store`, from a file. It is mapped, unless it fits a quarter of a `workspace`.

    A copy is safer: kernels trust what was checked, and a file can be overwritten under a map.
    """
    with path.open("rb") as file:
        descriptor = os.dup(file.fileno())

        def version() -> tuple[int, int, bytes]:
            now = os.fstat(descriptor)  # not ctime, which moves when the file is only replaced
            return now.st_size, now.st_mtime_ns, os.pread(descriptor, 16, max(now.st_size - 16, 0))

        def check_unchanged() -> None:
            if version() != opened:
                raise RefmvError(
                    f"{path} was overwritten while it was in use; run again, and replace "
                    "a store by renaming another over it"
                )

        weakref.finalize(check_unchanged, os.close, descriptor)
        opened = version()
        if workspace and opened[0] <= workspace.memory // 4:
            data = _read_file(descriptor, opened[0], workspace.threads)
        else:
            data = map_file(file)
    check_unchanged()
    return replace(read_store(str(path), data), check_unchanged=check_unchanged)


def _read_file(descriptor: int, size: int, threads: int) -> U8:
    data, step = np.zeros(size, np.uint8), _BLOCKS_AT_ONCE * BLOCK_SIZE

    def read(start: int) -> int:
        return os.preadv(descriptor, [data[start : start + step].data], start)

    sum(ordered_map(read, range(0, size, step), threads))  # checksums show what is missing
    return read_only(data)


def checked(store: Store, threads: int) -> Store:
    store.check(threads)
    store.check_nodes()
    return store


def map_file(file: IO[bytes]) -> U8:
    if file.seek(0, 2) == 0:
        return np.empty(0, np.uint8)
    mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with suppress(AttributeError, OSError):  # Linux then reads megabytes, not pages, at a fault
        mapped.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(mapped, np.uint8)


def read_store(name: str, data: U8) -> Store:
    """The sizes are checked; the contents are safe only once the store is `checked`."""
    container = Container.parse(name, data)
    description = container.description
    if container.version == 1:
        description = description | {"representation": "pages", "features": []}
    whole, features = Part(container, description), description.get("features")
    if not isinstance(features, list):
        raise container.damaged("its description has impossible features")
    for feature in features:
        _require_known(container, "feature", feature, FEATURES)
    _require_known(container, "method", description.get("method"), METHODS)

    nodes, weighted = whole.number("nodes", 0, MAX_NODES), "weights" in features
    matrices = [_read_matrix(whole, nodes, weighted)]
    if "both" in features:
        matrices.append(_read_matrix(whole.part("other", OTHER), nodes, weighted))
    shape = nodes, nodes
    if "shape" in features:
        shape = whole.number("height", 0, nodes), whole.number("width", 0, nodes)
    if max(shape) != nodes:
        raise container.damaged("its description has an impossible shape")
    ids = read_ids(whole, nodes)
    return Store(
        container,
        data,
        nodes,
        whole.number("arcs", 0, nodes**2),
        shape,
        Method(
            description["method"], whole.number("window"), whole.number("strips", 1, MAX_STRIPS)
        ),
        matrices,
        whole.array("degrees", np.uint16 if "short_degrees" in features else np.uint32, nodes),
        whole.array("weight_sums", np.float64, nodes) if weighted else None,
        weighted and whole.number("negative_weights") > 0,
        whole.says("unit_weights"),
        whole.array("places", np.uint32, nodes) if "order" in features else None,
        ids,
        IndexedNames(ids, whole.array("name_index", np.uint64, nodes))
        if isinstance(ids, Names) and whole.has("name_index")
        else None,
        read_labels(whole, nodes) if "labels" in features else None,
    )


def _read_matrix(part: Part, nodes: int, weighted: bool) -> Matrix:
    representation, rows = part.description.get("representation"), part.description.get("rows")
    _require_known(part.container, "representation", representation, REPRESENTATIONS)
    kind: type[Matrix] = resolve_name(REPRESENTATIONS[str(representation)])
    if rows not in [direction.value for direction in Direction] or kind.weighted != weighted:
        raise part.damaged("its description has an impossible direction or representation")
    return kind(part, nodes, Direction(rows))


def _require_known(container: Container, kind: str, name: Any, known: Any) -> None:
    if not isinstance(name, str):
        raise container.damaged(f"its description has an impossible {kind}")
    if name not in known:
        raise RefmvError(
            f"{container.name} has the {kind} {shown(name)}, which this refmv does not know; "
            "upgrade refmv"
        )
