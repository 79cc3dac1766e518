"""Operators that walk the graph once for LANES vectors."""

import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, read_only
from refmv.kernels.floats import NARROW
from refmv.kernels.lanes import LANES
from refmv.kernels.operators.blocks import Block, measure_block
from refmv.kernels.operators.finish import Finish
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM
from refmv.kernels.operators.rankings import LaneFinish
from refmv.operators.exact import ExactOperator, first_exponent
from refmv.operators.operator import column_by_column

_WIDEST_EXPONENT = 900  # beyond it a scale needs two factors
_STEADY = 2  # repeats of the same scales, after which they are tried before a block is measured
_LINE = 64  # bytes
MOST_LANES = _LINE // 4
STREAMED_BYTES = 1 << 25  # a smaller product may still be in cache when it is used


class _Scales(NamedTuple):
    exponents: dict[int, int]
    """For each column that can go through the lanes."""
    narrow: bool


class LaneOperator(ExactOperator):
    has_lanes = True
    _scales, _repeats = _Scales({}, False), 0

    @abstractmethod
    def multiply_block(self, x: NDArray[Any], block: Block, out: NDArray[Any]) -> None:
        """The first layer of each column of a flat block."""

    @abstractmethod
    def multiply_lanes(self, chosen: I64, finish: Finish, lanes: LaneFinish, zeros: bool) -> None:
        """One fused iteration of LANES vectors in the `chosen` tiles, which may take `zeros`."""

    def apply(self, x: NDArray[Any], out: NDArray[Any], rough: bool = False) -> None:
        if x.ndim == 1 or x.shape[1] < LANES or not self.rows:
            return super().apply(x, out, rough)
        width, flat = x.shape[1], read_only(x.reshape(-1))
        lanes = MOST_LANES if x.dtype == np.float32 and width >= MOST_LANES else LANES
        whole_lines = width == lanes or (width % lanes == 0 and lanes * out.itemsize >= _LINE)
        streams = whole_lines and out.nbytes >= STREAMED_BYTES and out.flags.aligned
        shift = out.ctypes.data // out.itemsize % lanes if streams else 0

        def multiply(scales: _Scales) -> F64:
            columns = _columns(width, lanes, shift)
            factors = np.ldexp(1.0, [scales.exponents.get(column, 0) for column in columns])
            measures = np.empty((3, self.by_tile.units, len(columns)))
            numbers = tuple(range(lanes))
            block = Block(width, numbers, shift, factors, scales.narrow, streams, measures)
            self.multiply_block(flat, block, out.reshape(-1))
            return _by_column(measures, columns)

        tried = self._scales if self._repeats >= _STEADY else None
        measures = multiply(tried) if tried else self._measured(flat, width)
        scales = self._scales_for(x, measures)
        self._scales, self._repeats = scales, self._repeats + 1 if scales == self._scales else 0
        if scales != tried:
            multiply(scales)
        for column in range(width):
            if column not in scales.exponents:
                column_by_column(self, x[:, column, None], out[:, column, None], rough)
            elif not rough:
                exponent, least = scales.exponents[column], measures[LEAST, :, column]
                self.add_later_layers(x[:, column], out[:, column], exponent, least)

    def _measured(self, flat: NDArray[Any], width: int) -> F64:
        columns = _columns(width, LANES, 0)
        measures = np.empty((3, self.by_tile.units, len(columns)))
        self.by_tile.run(measure_block, self.tiling, flat, width, measures)
        return _by_column(measures, columns)

    def _scales_for(self, x: NDArray[Any], measures: F64) -> _Scales:
        with np.errstate(over="ignore"):
            norms, largests = measures[NORM].sum(axis=0), measures[LARGEST].max(axis=0)
        exponents, narrow = {}, True
        for column, (norm, largest) in enumerate(np.c_[norms, largests].tolist()):
            if norm < math.inf:
                exponent = first_exponent(x[:, column], norm, largest, self.longest_row)
                if abs(exponent) < _WIDEST_EXPONENT:
                    exponents[column] = exponent
                    narrow &= math.ldexp(largest, exponent) < NARROW
        return _Scales(exponents, narrow)


def _columns(width: int, lanes: int, shift: int) -> list[int]:
    """The column in each lane of each group."""
    starts = [min(start, width - lanes) - shift for start in range(0, width, lanes)]
    return [(start + lane) % width for start in starts for lane in range(lanes)]


def _by_column(measures: F64, columns: list[int]) -> F64:
    lanes = {column: lane for lane, column in enumerate(columns)}
    return measures[:, :, [lanes[column] for column in range(len(lanes))]]
