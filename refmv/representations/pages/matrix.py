"""Pages as a representation. docs/internals/store.md describes them."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.kernels.pages.encoding import decode_pages
from refmv.kernels.pages.layout import check_tiles
from refmv.kernels.pages.spots import Spots
from refmv.kernels.pages.unpack import UnpackError, page_cuts
from refmv.model.direction import Direction
from refmv.model.rows import Rows
from refmv.operators.sums import TileSums, WideSums
from refmv.representations.matrix import Append, Packing, Sections
from refmv.representations.pages.packing import Packer, add_counts
from refmv.representations.pages.portions import Portion, batches, cut_portions
from refmv.representations.pages.sums import Pull, Push, WidePull, spots_of
from refmv.representations.tiled import TiledMatrix
from refmv.runtime.threads import ordered_map
from refmv.transforms.assembly import rows_of_cuts

COUNTS = ("nonzeros", "slots", "pages", "chain_depth", "bicliques", "biclique_arcs")


class Pages(TiledMatrix):
    packer = Packer
    _spots: Spots | None = None

    def __init__(self, sections: Sections, nodes: int, direction: Direction) -> None:
        super().__init__(sections, nodes, direction)
        self.counts = {key: sections.number(key) for key in COUNTS}

    @classmethod
    def write(cls, chunks: Iterable[Rows], packing: Packing, append: Append) -> dict[str, int]:
        packer, bits, counts = cls.packer(packing), packing.tile_bits, Counter[str]()
        offsets = np.zeros(-(-packing.nodes >> bits) + 1, np.int64)

        def pack(batch: list[Portion]) -> list[tuple[int, U32, Counter[str]]]:
            return [(rows.first >> bits, *packer.pack(rows, opens)) for rows, opens in batch]

        portions = cut_portions(chunks, packing.nodes, bits)
        packed = ordered_map(pack, batches(portions), packing.workspace.threads)
        append("words", np.empty(0, np.uint32))
        for tile, words, more in chain.from_iterable(packed):
            append("words", words)
            offsets[tile + 1] += len(words)
            add_counts(counts, more)
        append("offsets", offsets.cumsum())
        return {key: int(counts[key]) for key in COUNTS}

    def sums(self, direction: Direction, threads: int) -> TileSums:
        return (Pull if direction is self.direction else Push)(self.tiles, threads)

    def wide_sums(self, threads: int) -> WideSums | None:
        self._spots = self._spots or spots_of(self.tiles, threads)
        return WidePull(self.tiles, self._spots, threads)

    def _first_unsafe(self, queue: I64) -> int:
        return check_tiles(queue, self.tiles, self.nodes + self.tile_count)

    def _rows(self, tile: int) -> Rows:
        (words, offsets, _), own = self.tiles, self.rows_in(tile)
        try:
            return self._unpack(own, words[offsets[tile] : offsets[tile + 1]])
        except UnpackError:
            raise self.sections.damaged(f"tile {tile} has impossible contents") from None

    def _unpack(self, own: range, words: U32) -> Rows:
        cuts = (page_cuts(own, self.tiling.bits, *page) for page in decode_pages(words))
        keys = np.concatenate([np.empty(0, np.uint64), *cuts])
        if (keys & 0xFFFFFFFF).max(initial=0) > self.nodes:
            raise UnpackError
        keys.sort()
        return rows_of_cuts(keys, own.start, own.stop)
