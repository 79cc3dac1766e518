"""A prepared graph. Everything in it is checked here, once, before a kernel sees it."""

import mmap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, get_args

import numpy as np

from refmv.kernels.arrays import I64, U8, U32
from refmv.kernels.pages.encoding import decode_pages
from refmv.kernels.pages.product import Tiles, check_tiles
from refmv.kernels.pages.unpack import UnpackError, page_cuts
from refmv.kernels.rows import MAX_NODES, Rows
from refmv.model.ids import Ids, Names
from refmv.model.options import Method, MethodName
from refmv.runtime.progress import task
from refmv.runtime.threads import ordered_map
from refmv.store.container import BLOCK_SIZE, Container, damaged
from refmv.transforms.transposing import rows_of_cuts

COUNTS = ("nonzeros", "slots", "pages", "chain_depth", "bicliques", "biclique_arcs")
_BLOCKS_AT_ONCE = 4


@dataclass(frozen=True)
class Store:
    """Row v lists the nodes that link to v if `in_links`, and those that v links to otherwise."""

    container: Container
    data: U8
    tiles: Tiles
    degrees: U32
    ids: Ids
    arcs: int
    in_links: bool
    method: Method
    counts: dict[str, int]

    @property
    def nodes(self) -> int:
        return self.tiles.rows

    def check(self, threads: int, blocks: range | None = None) -> None:
        """Check these blocks, or all, and the tiles that start in them."""
        blocks = range(len(self.container.checksums)) if blocks is None else blocks
        groups = (blocks[i : i + _BLOCKS_AT_ONCE] for i in range(0, len(blocks), _BLOCKS_AT_ONCE))
        unsafe = -1
        with task("Checking", len(blocks)) as advance:
            for count, tile in ordered_map(self._check_blocks, groups, threads):
                unsafe = max(unsafe, tile)  # wait, since a checksum may yet explain it
                advance(count)
        if unsafe >= 0:
            raise damaged(self.container.name, f"tile {unsafe} has impossible contents")

    def _check_blocks(self, blocks: range) -> tuple[int, int]:
        for block in blocks:
            self.container.check_block(block)
        edges = np.array([blocks.start, blocks.stop]) * BLOCK_SIZE - self.container.start("words")
        queue = np.searchsorted(self.tiles.offsets[:-1], edges // 4)
        return len(blocks), check_tiles(self.tiles, queue, vector_size(self.tiles))

    def check_ids(self) -> None:
        if isinstance(self.ids, Names):
            offsets = self.ids.offsets
            valid = offsets[0] == 0 and offsets[-1] == len(self.ids.data) and _ascends(offsets)
            valid = valid and _is_text(self.ids)
        else:
            valid = self.ids is None or _ascends(self.ids, np.greater)
        if not valid:
            raise damaged(self.container.name, "its node ids are impossible")

    def rows(self, threads: int) -> Iterator[Rows]:
        """The stored rows, a tile at a time."""
        arcs = 0
        for tile in ordered_map(self._unpack, range(len(self.tiles.offsets) - 1), threads):
            arcs += int(tile.lengths().sum())
            if arcs > self.arcs:
                break
            yield tile
        if arcs != self.arcs:
            raise damaged(self.container.name, f"its rows do not hold {self.arcs:,} arcs")

    def _unpack(self, tile: int) -> Rows:
        words, offsets, nodes, bits = self.tiles
        own = range(tile << bits, min(tile + 1 << bits, nodes))
        pages = decode_pages(words[offsets[tile] : offsets[tile + 1]])
        try:
            keys = np.concatenate([np.empty(0, "u8"), *(page_cuts(own, bits, *p) for p in pages)])
            if (keys & 0xFFFFFFFF).max(initial=0) > nodes:
                raise UnpackError
        except UnpackError:
            raise damaged(self.container.name, f"tile {tile} has impossible contents") from None
        keys.sort()
        return rows_of_cuts(keys, own.start, own.stop)


def vector_size(tiles: Tiles) -> int:
    return tiles.rows + len(tiles.offsets) - 1


def open_store(path: Path, threads: int) -> Store:
    with path.open("rb") as file:
        return checked(read_store(str(path), map_file(file)), threads)


def checked(store: Store, threads: int) -> Store:
    store.check(threads)
    store.check_ids()
    return store


def map_file(file: IO[bytes]) -> U8:
    if file.seek(0, 2) == 0:
        return np.empty(0, np.uint8)
    mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with suppress(AttributeError, OSError):  # Linux then reads megabytes, not pages, at a fault
        mapped.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(mapped, np.uint8)


def read_store(name: str, data: U8) -> Store:
    """The sizes are checked; the contents are safe only after `check` and `check_ids`."""
    container = Container.parse(name, data)

    def number(key: str, least: int = 0, most: int = 2**63 - 1) -> int:
        value = container.description.get(key)
        if type(value) is not int or not least <= value <= most:
            raise damaged(name, f"its description has an impossible {key!r}")
        return value

    nodes, tile_bits = number("nodes", 0, MAX_NODES), number("tile_bits", 1, 14)
    method, rows = container.description.get("method"), container.description.get("rows")
    if method not in get_args(MethodName) or rows not in ("in-links", "out-links"):
        raise damaged(name, "its description has an impossible method or orientation")
    words = container.section("words", np.uint32)
    offsets = container.section("offsets", np.int64, -(-nodes >> tile_bits) + 1).copy()
    if offsets[0] != 0 or offsets[-1] != len(words) or not _ascends(offsets):
        raise damaged(name, "its tile offsets are impossible")
    return Store(
        container,
        data,
        Tiles(words, offsets, nodes, tile_bits),
        container.section("degrees", np.uint32, nodes),
        _read_ids(container, nodes),
        number("arcs", 0, nodes**2),
        rows == "in-links",
        Method(str(method), number("window"), number("strips", 1)),
        {key: number(key) for key in COUNTS},
    )


def _read_ids(container: Container, nodes: int) -> Ids:
    if container.has("names"):
        offsets = container.section("name_offsets", np.int64, nodes + 1)
        return Names(offsets, container.section("names", np.uint8))
    return container.section("ids", np.int64, nodes) if container.has("ids") else None


def _ascends(values: I64, rises: np.ufunc = np.greater_equal) -> bool:
    parts = (values[start : start + 2**20 + 1] for start in range(0, len(values), 2**20))
    return all(rises(part[1:], part[:-1]).all() for part in parts)


def _is_text(names: Names) -> bool:
    """Whether every name is UTF-8: the text is, and no name starts inside a character."""
    for part in (names.slice(start, start + 2**16) for start in range(0, len(names), 2**16)):
        try:
            part.data.tobytes().decode()
        except UnicodeDecodeError:
            return False
        if (part.data[part.offsets[part.offsets < len(part.data)]] >> 6 == 2).any():
            return False
    return True
