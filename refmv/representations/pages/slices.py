"""A small graph with little to copy is multiplied faster from plain slices of its rows.

They are never stored. They are made once the products so far would have paid for making them.
"""

from collections.abc import Callable, Iterable
from typing import Self

import numpy as np

from refmv.kernels.arrays import I64
from refmv.kernels.operators.finish import Finish
from refmv.kernels.operators.tiles import Tiling
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles
from refmv.kernels.pages.slices import Slices, pull_slices
from refmv.model.rows import Rows
from refmv.representations.matrix import Matrix
from refmv.representations.pages.matrix import Pages
from refmv.representations.pages.operators import Pull

PATIENCE = 256  # products
FEWEST_ARCS, _MOST_ARCS = 1 << 15, 1 << 20
_ARC_COST = 0.65  # against a page's term or slot
_LONGEST_PART = 32


class Slicer:
    """One for a matrix, so that all its operators' products count."""

    def __init__(self, tiles: Tiles, rows: Callable[[], Iterable[Rows]]) -> None:
        self.tiles, self._rows, self._products = tiles, rows, 0
        self._slices: Slices | None = None

    @classmethod
    def of(cls, matrix: Matrix, arcs: int, rows: Callable[[], Iterable[Rows]]) -> Self | None:
        """None unless slices would be faster."""
        if type(matrix) is not Pages or matrix.nodes >= TABLE_SIZE:
            return None
        loses = _ARC_COST * arcs < matrix.counts["nonzeros"] + matrix.counts["slots"]
        return cls(matrix.tiles, rows) if loses and FEWEST_ARCS <= arcs <= _MOST_ARCS else None

    def operator(self, threads: int) -> Pull:
        return _SlicingPull(self, threads)

    def for_a_product(self) -> Slices | None:
        if self._slices is None:
            self._products += 1
            if self._products > PATIENCE:
                self._slices = _sliced(self._rows(), self.tiles.tiling)
        return self._slices


class _SlicingPull(Pull):
    def __init__(self, slicer: Slicer, threads: int) -> None:
        super().__init__(slicer.tiles, threads)
        self._slicer = slicer

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        if slices := self._slicer.for_a_product():
            return self.team.run(pull_slices, self.tiling, slices, vector, finish)
        return super().multiply(vector, finish)


def _sliced(chunks: Iterable[Rows], tiling: Tiling) -> Slices:
    arcs = [part[:2] for chunk in chunks for part in chunk.arcs(_MOST_ARCS)]
    rows, columns = np.concatenate(arcs, axis=1, dtype=np.int32)
    used = np.bincount(columns) > 0
    steps = (np.arange(len(rows)) - _starts(np.bincount(rows))[rows]) % _LONGEST_PART
    parts = np.flatnonzero(steps == 0)
    lengths, tiles = np.diff(parts, append=len(rows)), rows[parts] >> tiling.bits
    counts = np.bincount(tiles, minlength=-(-tiling.rows >> tiling.bits))
    tile_slices, order = _starts(-(-counts // 4)), np.lexsort((-lengths, tiles))
    seats = np.empty_like(order)  # four to a slice, the longest parts of a tile first
    seats[order] = np.arange(len(order)) + (4 * tile_slices - _starts(counts))[tiles]
    starts = _starts(lengths[order][seats[order] % 4 == 0] + 2)
    words = np.zeros((starts[-1], 4), np.uint16)
    lanes, own = seats % 4, seats // 4
    words[starts[own].repeat(lengths) + steps, lanes.repeat(lengths)] = used.cumsum()[columns]
    words[starts[own + 1] - 1, lanes] = rows[parts] - (tiles << tiling.bits)
    places = np.flatnonzero(used).astype(np.uint32)
    return words.view(np.uint64).ravel(), starts[tile_slices], places + (places >> tiling.bits)


def _starts(sizes: I64) -> I64:
    return np.append(0, sizes.cumsum())
