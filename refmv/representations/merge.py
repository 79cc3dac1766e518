"""Merged lists. docs/internals/merge-and-k2tree.md describes them."""

from collections.abc import Iterable
from itertools import chain

from refmv.kernels.arrays import I64, U32
from refmv.kernels.merge.encoding import encode_lists, list_cuts
from refmv.kernels.merge.product import GROUP_ROWS, MASKS, check_lists, pull_lists
from refmv.kernels.operators.finish import Finish
from refmv.kernels.pages.layout import Tiles
from refmv.model.direction import Direction
from refmv.model.rows import Rows
from refmv.operators.sums import TileSums
from refmv.operators.team import Team
from refmv.representations.matrix import Append, Packing
from refmv.representations.pages.portions import Portion, batches, cut_portions
from refmv.representations.pages.sums import tile_work
from refmv.representations.tiled import TiledMatrix, append_tiles
from refmv.runtime.threads import ordered_map
from refmv.transforms.assembly import rows_of_cuts


class MergedLists(TiledMatrix):
    pushes = False  # backwards, each entry would need a sum across lanes and two atomic additions

    @classmethod
    def write(cls, chunks: Iterable[Rows], packing: Packing, append: Append) -> dict[str, int]:
        bits = packing.tile_bits

        def encode(batch: list[Portion]) -> list[tuple[int, U32, int]]:
            return [
                (rows.first >> bits, *encode_lists(rows.indptr, rows.cuts, bits))
                for rows, _ in batch
            ]

        portions = cut_portions(chunks, packing.nodes, bits)
        encoded = ordered_map(encode, batches(portions), packing.workspace.threads)
        return append_tiles(chain.from_iterable(encoded), packing, append)

    def sums(self, direction: Direction, threads: int) -> TileSums:
        return Pull(self.tiles, threads)

    def _first_unsafe(self, queue: I64) -> int:
        return check_lists(queue, self.tiles)

    def _rows(self, tile: int) -> Rows:
        (words, offsets, _), own = self.tiles, self.rows_in(tile)
        (keys := list_cuts(words[offsets[tile] : offsets[tile + 1]], own.start)).sort()
        return rows_of_cuts(keys, own.start, own.stop)


class Pull(TileSums):
    def __init__(self, tiles: Tiles, threads: int) -> None:
        super().__init__(tiles.tiling, threads)
        self.tiles = tiles
        self.team = Team(tile_work(tiles), threads, max(1 << tiles.tiling.bits, GROUP_ROWS))

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        return self.team.run(pull_lists, self.tiles, MASKS, vector, finish)
