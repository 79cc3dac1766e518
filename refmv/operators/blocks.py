"""Products with blocks: several vectors in the columns of one C-ordered array.

Without weights, each column gets the scales and so the bits that it would get alone.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U32, read_only
from refmv.kernels.floats import NARROW
from refmv.kernels.lanes import LANES
from refmv.kernels.operators.blocks import Block, measure_block, weighted_block
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, SMALL
from refmv.kernels.operators.tiles import GROUP
from refmv.operators.operator import Operator, first_exponent, later_exponent
from refmv.operators.sums import NO_FLOATS, WideSums, tile_starts
from refmv.operators.team import Span, Team, spans_of
from refmv.runtime.lazy import lazy
from refmv.runtime.threads import ordered_map

MOST_LANES = 16  # float32 in a cache line
STREAMED_BYTES = 1 << 25  # a smaller product may still be in cache when it is used
_ORDINARY = 2.0**-800, 2.0**800  # beyond these a scale needs two factors
_SLAB_BYTES = 1 << 20


class Blocks:
    """The matrix is asked for in the form that blocks need only once a block is wide enough."""

    def __init__(
        self,
        operator: Operator,
        wide: Callable[[], WideSums],
        listed: Callable[[], tuple[I64, U32, F64]],
    ) -> None:
        self.operator, self._sums = operator, operator.sums
        self._make_wide, self._listed = wide, listed

    def apply(
        self, x: NDArray[Any], out: NDArray[Any], factors: F64 = NO_FLOATS, loops: bool = False
    ) -> None:
        """out = factors · (rows · x + loops · x), with a factor for each row if there are any."""
        width = x.shape[1]
        alone: Iterable[int] = range(width)
        if width >= LANES and len(x):
            lanes = MOST_LANES if x.dtype == np.float32 and width >= MOST_LANES else LANES
            starts = np.arange(0, width, lanes).clip(max=width - lanes)  # the last may overlap
            line = lanes * out.itemsize
            streams = out.nbytes >= STREAMED_BYTES and width % lanes == out.ctypes.data % line == 0
            ending = factors, loops, streams and line % 64 == 0
            block = Block(width, tuple(range(lanes)), starts, NO_FLOATS, NO_FLOATS, False, *ending)
            alone = (self._weighted if self._sums.weighted else self._exact)(x, block, out)
        result = np.empty(len(x))
        for column in alone:
            self.operator.apply(given := np.ascontiguousarray(x[:, column], np.float64), result)
            with np.errstate(over="ignore", invalid="ignore"):
                total = result + given if loops else result
                out[:, column] = total * factors if len(factors) else total

    def _weighted(self, x: NDArray[Any], block: Block, out: NDArray[Any]) -> list[int]:
        rows, tiling = self._listed(), self._sums.tiling
        work = rows[0][tile_starts(tiling)] + tile_starts(tiling)
        arrays = *rows, read_only(x.reshape(-1))
        team = Team(block.width * work, self._sums.threads, 0)
        team.run(weighted_block, tiling, *arrays, block, out.reshape(-1))
        return []

    def _exact(self, x: NDArray[Any], block: Block, out: NDArray[Any]) -> list[int]:
        """Gives the columns that it left out, since they are too extreme or not finite."""
        flat, result = read_only(x.reshape(-1)), out.reshape(-1)
        measures = self._measure(flat, block, None)[0]
        with np.errstate(over="ignore"):
            norms, largests = measures[NORM].sum(axis=0), measures[LARGEST].max(axis=0)
        ordinary = (measures[LEAST].min(axis=0) > _ORDINARY[0]) & (norms < _ORDINARY[1])
        columns = (block.starts[:, None] + block.lanes).ravel()
        scales, longest = np.ones(len(columns)), self.operator.longest_row
        for k in np.flatnonzero(ordinary).tolist():
            scales[k] = 2.0 ** first_exponent(x[:, columns[k]], norms[k], largests[k], longest)
        narrow = bool((largests * scales < NARROW)[ordinary].all())
        self._wide.multiply_block(flat, block._replace(scales=scales, narrow=narrow), result, None)
        repeated = np.maximum.accumulate(np.append(-1, columns))[:-1] >= columns
        scales[repeated | ~ordinary] = math.inf  # which leaves no entry small
        for number in range(len(block.starts)):
            own = slice(number * len(block.lanes), (number + 1) * len(block.lanes))
            group = block._replace(starts=block.starts[number:][:1], earlier=scales[own])
            self._add_later_layers(flat, group, result, measures[LEAST, :, own])
        return [*{*columns[~ordinary].tolist()}]

    def _add_later_layers(
        self, x: NDArray[Any], group: Block, out: NDArray[Any], least: F64
    ) -> None:
        while (waiting := (least < SMALL / group.earlier).any(axis=1)).any():
            measures, marks = self._measure(x, group, spans_of(waiting))
            largests, least = measures[LARGEST].max(axis=0), measures[LEAST]
            if not largests.any():
                return
            exponents = [later_exponent(size, self.operator.longest_row) for size in largests]
            scales, readers = np.ldexp(1.0, exponents), None
            if len(chunks := np.flatnonzero(marks)) * 16 < len(marks):
                columns = (GROUP * chunks[:, None] + np.arange(GROUP)).ravel()
                readers = self._wide.readers(columns[columns < self._sums.rows])
            self._wide.multiply_block(x, group._replace(scales=scales, loops=False), out, readers)
            group = group._replace(earlier=np.where(largests > 0, scales, math.inf))

    def _measure(
        self, x: NDArray[Any], block: Block, tiles: list[Span] | None
    ) -> tuple[F64, NDArray[np.uint8]]:
        measures = np.zeros((3, self._team.units, len(block.starts) * len(block.lanes)))
        measures[LEAST], marks = math.inf, np.zeros(self._sums.rows // GROUP + 1, np.uint8)
        self._team.run(measure_block, self._sums.tiling, x, block, measures, marks, spans=tiles)
        return measures, marks

    @lazy
    def _wide(self) -> WideSums:
        return self._make_wide()

    @lazy
    def _team(self) -> Team:
        return Team(LANES * tile_starts(self._sums.tiling), self._sums.threads, 0)


def in_slabs(work: Callable[[slice], object], block: NDArray[Any], threads: int) -> None:
    """Call `work` on threads, for so few rows of the block at a time that they stay in cache."""
    size = max(_SLAB_BYTES // max(block[:1].nbytes, 1), 1)

    def stretch(first: int) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(first, min(first + 8 * size, len(block)), size):
                work(slice(start, min(start + size, len(block))))

    for _ in ordered_map(stretch, range(0, len(block), 8 * size), threads):
        pass
