"""Operators that walk the graph once for LANES vectors."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, read_only
from refmv.kernels.floats import NARROW
from refmv.kernels.lanes import LANES
from refmv.kernels.operators.blocks import measure_block
from refmv.kernels.operators.finish import Finish
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM
from refmv.operators.exact import ExactOperator, first_exponent
from refmv.operators.operator import column_by_column

_WIDEST_EXPONENT = 900  # beyond it a scale needs two factors


class LaneOperator(ExactOperator):
    has_lanes = True

    @abstractmethod
    def multiply_block(
        self, x: NDArray[Any], width: int, scales: F64, narrow: bool, out: NDArray[Any]
    ) -> None:
        """The first layer of each column of a flat block."""

    @abstractmethod
    def multiply_lanes(self, chosen: I64, finish: Finish, numbers: F64, totals: I64) -> None:
        """One fused iteration of LANES vectors, in the `chosen` tiles."""

    def apply(self, x: NDArray[Any], out: NDArray[Any], rough: bool = False) -> None:
        if x.ndim == 1 or x.shape[1] < LANES or not self.rows:
            return super().apply(x, out, rough)
        width, flat = x.shape[1], read_only(x.reshape(-1))
        starts = np.minimum(np.arange(0, width, LANES), width - LANES)
        columns = (starts[:, None] + np.arange(LANES)).ravel().tolist()
        measures = np.empty((3, self.by_tile.units, len(columns)))
        self.by_tile.run(measure_block, self.tiling, flat, width, measures)
        with np.errstate(over="ignore"):
            norms, largests = measures[NORM].sum(axis=0), measures[LARGEST].max(axis=0)
        exponents: dict[int, int] = {}
        for column, norm, largest in zip(columns, norms.tolist(), largests.tolist(), strict=True):
            if norm < math.inf:
                exponent = first_exponent(x[:, column], norm, largest, self.longest_row)
                if abs(exponent) < _WIDEST_EXPONENT:
                    exponents[column] = exponent
        scales = np.ldexp(1.0, [exponents.get(column, 0) for column in columns])
        narrow = bool((largests < NARROW / scales).all())
        self.multiply_block(flat, width, scales, narrow, out.reshape(-1))
        for column, lane in {column: lane for lane, column in enumerate(columns)}.items():
            if column not in exponents:
                column_by_column(self, x[:, column, None], out[:, column, None], rough)
            elif not rough:
                least = measures[LEAST, :, lane]
                self.add_later_layers(x[:, column], out[:, column], exponents[column], least)
