"""What the representations share that give each tile of rows a range of words."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.kernels.pages.layout import Tiles
from refmv.model.direction import Direction
from refmv.model.rows import Rows
from refmv.representations.matrix import Append, Matrix, Packing, Sections
from refmv.runtime.threads import ordered_map


class TiledMatrix(Matrix):
    def __init__(self, sections: Sections, nodes: int, direction: Direction) -> None:
        super().__init__(sections, nodes, direction)
        words = sections.array("words", np.uint32)
        self.tile_count = -(-nodes >> self.tiling.bits)
        offsets = self.read_offsets("offsets", len(words), self.tile_count + 1)
        self.tiles = Tiles(words, offsets, self.tiling)

    def find_fault(self, start: int, stop: int) -> str | None:
        tile = self._first_unsafe(self.queue_within(self.tiles.offsets, start, stop))
        return None if tile < 0 else f"tile {tile} has impossible contents"

    def rows(self, threads: int, wanted: range | None = None) -> Iterator[Rows]:
        wanted, bits = range(self.nodes) if wanted is None else wanted, self.tiling.bits
        return ordered_map(
            self._rows, range(wanted.start >> bits, -(-wanted.stop >> bits)), threads
        )

    def words_of(self, row: int) -> U32:
        tile, (words, offsets, _) = row >> self.tiling.bits, self.tiles
        return words[offsets[tile] : offsets[tile + 1]]

    def rows_in(self, tile: int) -> range:
        return range(tile << self.tiling.bits, min(tile + 1 << self.tiling.bits, self.nodes))

    @abstractmethod
    def _first_unsafe(self, queue: I64) -> int: ...

    @abstractmethod
    def _rows(self, tile: int) -> Rows: ...


def append_tiles(
    parts: Iterable[tuple[int, U32, int]], packing: Packing, append: Append
) -> dict[str, int]:
    """Each part is a tile's number, some of its words, and how many terms these hold."""
    offsets, nonzeros = np.zeros(-(-packing.nodes >> packing.tile_bits) + 1, np.int64), 0
    append("words", np.empty(0, np.uint32))
    for tile, words, terms in parts:
        append("words", words)
        offsets[tile + 1] += len(words)
        nonzeros += terms
    append("offsets", offsets.cumsum())
    return {"nonzeros": nonzeros}
