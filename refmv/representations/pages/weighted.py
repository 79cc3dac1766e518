"""Pages of a real matrix, and their sums."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U32, read_only
from refmv.kernels.operators.divisors import Divisors
from refmv.kernels.operators.finish import Finish
from refmv.kernels.pages.encoding import decode_weighted_pages
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles
from refmv.kernels.pages.symbols import check_weighted_tiles
from refmv.kernels.pages.unpack import UnpackError, page_slots
from refmv.kernels.pages.weighted import (
    divide,
    pull_weighted,
    weighted_product,
)
from refmv.model.direction import Direction
from refmv.model.rows import Rows
from refmv.operators.sums import TileSums
from refmv.operators.team import Team
from refmv.representations.pages.matrix import Pages
from refmv.representations.pages.sums import tile_work
from refmv.representations.pages.symbols import WeightedPacker
from refmv.runtime.lazy import lazy
from refmv.transforms.assembly import rows_of_arcs


class WeightedPages(Pages):
    packer, weighted, pushes = WeightedPacker, True, False

    def sums(self, direction: Direction, threads: int) -> TileSums:
        return WeightedPull(self.tiles, threads, lambda: self.rows(threads))

    def _first_unsafe(self, queue: I64) -> int:
        return check_weighted_tiles(queue, self.tiles, self.nodes)

    def _unpack(self, own: range, words: U32) -> Rows:
        keys, weights = [np.empty(0, np.int64)], [np.empty(0)]
        for columns, values, terms, sums, owners in decode_weighted_pages(words):
            rows, slots = page_slots(0, len(columns), terms, sums, owners)[:2]
            firsts = (rows + own.start) << 32 | columns[slots]
            keys.append((firsts[:, None] + np.arange(values.shape[1])).ravel())
            weights.append(values[slots].ravel())
        order = (joined := np.concatenate(keys)).argsort()
        if (np.diff(joined := joined[order]) == 0).any():
            raise UnpackError
        return rows_of_arcs(joined.view("u8"), np.concatenate(weights)[order], own.start, own.stop)


class WeightedPull(TileSums):
    weighted = True

    def __init__(self, tiles: Tiles, threads: int, rows: Callable[[], Iterator[Rows]]) -> None:
        super().__init__(tiles.tiling, threads)
        self.tiles, self.team = tiles, Team(tile_work(tiles), threads, 3 * TABLE_SIZE)
        self._read_rows = rows

    def multiply_weights(self, x: F64, out: F64, rough: bool) -> None:
        if self.team.run(weighted_product, self.tiles, read_only(x), out, rough)[0]:
            self._apply_plainly(x, out)

    def divide_by(self, degrees: NDArray[Any]) -> Divisors:
        """Weights divide in floating point, so an iterate holds whole values, not shares."""
        self._degrees = np.where(degrees > 0, degrees, np.inf)
        return Divisors.of((degrees > 0).astype(np.uint16))

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        self.by_tile.run(divide, self.tiling, vector, self._degrees, self._shares)
        return self.team.run(pull_weighted, self.tiles, self._shares, finish)

    def _apply_plainly(self, x: F64, out: F64) -> None:
        """Row by row in floating point, so that an infinity reaches only the rows that touch it."""
        for chunk in self._read_rows():
            assert chunk.weights is not None
            rows = np.repeat(np.arange(len(chunk)), np.diff(chunk.indptr) // 2)
            with np.errstate(all="ignore"):
                terms = x[chunk.cuts[0::2]] * chunk.weights
            out[chunk.first : chunk.first + len(chunk)] = np.bincount(rows, terms, len(chunk))

    @lazy
    def _shares(self) -> F64:
        return np.empty(self.rows)
