"""k²-trees, for both directions alike. docs/internals/merge-and-k2tree.md describes them."""

from collections.abc import Iterable

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.kernels.k2tree.encoding import encode_trees
from refmv.kernels.k2tree.product import Forest, forest_of, pull_trees
from refmv.kernels.k2tree.tree import MOST_ARCS, SCRATCH_SIZE, check_trees, tree_cuts
from refmv.kernels.operators.finish import Finish
from refmv.model.direction import Direction
from refmv.model.rows import Rows
from refmv.operators.sums import TileSums, tile_starts
from refmv.operators.team import Team
from refmv.representations.bins import cut_bins
from refmv.representations.matrix import Append, Packing, Sections
from refmv.representations.tiled import TiledMatrix, append_tiles
from refmv.runtime.threads import ordered_map
from refmv.transforms.assembly import rows_of_cuts

_ARCS_PER_CELL = MOST_ARCS >> 16


class K2Trees(TiledMatrix):
    def __init__(self, sections: Sections, nodes: int, direction: Direction) -> None:
        super().__init__(sections, nodes, direction)
        self._forests: dict[Direction, tuple[Forest, I64]] = {}

    @classmethod
    def write(cls, chunks: Iterable[Rows], packing: Packing, append: Append) -> dict[str, int]:
        bits = packing.tile_bits

        def encode(arcs: list[tuple[U32, U32]]) -> tuple[int, U32, int]:
            rows, columns = map(np.concatenate, zip(*arcs, strict=True))
            return int(rows[0]) >> bits, *encode_trees(rows, columns, bits)

        parts = cut_bins(chunks, bits, _ARCS_PER_CELL * packing.max_cells)
        return append_tiles(ordered_map(encode, parts, packing.workspace.threads), packing, append)

    def sums(self, direction: Direction, threads: int) -> TileSums:
        return Pull(*self._forest(direction, threads), threads)

    def _forest(self, direction: Direction, threads: int) -> tuple[Forest, Team]:
        if direction not in self._forests:
            self._forests[direction] = forest_of(self.tiles, direction is not self.direction)
        forest, nodes = self._forests[direction]
        scratch_size = SCRATCH_SIZE + (1 << self.tiling.bits)
        return forest, Team(nodes + tile_starts(self.tiling), threads, scratch_size)

    def _first_unsafe(self, queue: I64) -> int:
        return check_trees(queue, np.empty(SCRATCH_SIZE, np.int64), self.tiles)

    def _rows(self, tile: int) -> Rows:
        scratch, own = np.empty(SCRATCH_SIZE, np.int64), self.rows_in(tile)
        keys = np.empty(tree_cuts(scratch, self.tiles, tile, np.empty(0, np.uint64)), np.uint64)
        tree_cuts(scratch, self.tiles, tile, keys)
        keys.sort()
        return rows_of_cuts(keys, own.start, own.stop)


class Pull(TileSums):
    def __init__(self, forest: Forest, team: Team, threads: int) -> None:
        super().__init__(forest.tiles.tiling, threads)
        self.forest, self.team = forest, team

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        return self.team.run(pull_trees, self.forest, vector, finish)
