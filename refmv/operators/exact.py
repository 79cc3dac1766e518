"""Products of a 0/1 matrix with real vectors, by way of exact integer sums.

A vector is rounded in layers, each with a scale of its own; nearly all need only the first. The
scales depend on nothing but the entries and the longest row, so no method or order changes a bit.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, read_only
from refmv.kernels.operators.finish import Finish
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, SMALL, Scale, load_layer
from refmv.operators.operator import Operator, as_product, column_by_column
from refmv.operators.team import Span, spans_of

_FIRST = (0.0, 0.0)  # in place of the scale of an earlier layer
_SUM_BITS, _SPARE_BITS = 62, 2
_OFFSET = math.sqrt(0.5)  # moves the step from one scale to the next away from round norms


class ExactOperator(Operator):
    """A representation supplies `multiply`, and may supply `multiply_sparse`."""

    _exponent = 0  # of the latest vector, and so a good guess for the next

    def apply(self, x: NDArray[Any], out: NDArray[Any], rough: bool = False) -> None:
        if x.ndim == 2:
            return column_by_column(self, x, out, rough)
        longest, guess = self.longest_row, self._exponent
        measures = self._load(x, _FIRST, guess, self._vector)
        largest = float(measures[LARGEST].max(initial=0))
        if not largest < math.inf:
            return self._apply_not_finite(x, out, rough)
        with np.errstate(over="ignore"):
            norm = float(measures[NORM].sum())
        self._exponent = exponent = first_exponent(x, norm, largest, longest)
        if exponent != guess:
            self._load(x, _FIRST, exponent, self._vector)
        self.multiply(self._vector, as_product(out, _halves(-exponent)))
        if not rough:
            self.add_later_layers(x, out, exponent, measures[LEAST])

    def apply_roughly(self, x: F64, out: F64, factor: float) -> None:
        """out = factor · rows · x, within a few bits of a rough `apply`.

        The latest scale is kept while it fits, so an iteration loads each vector only once.
        """
        longest, guess = self.longest_row, self._exponent
        measures = self._load(x, _FIRST, guess, self._vector)
        largest = float(measures[LARGEST].max(initial=0))
        if not largest < 1e290:
            return out.fill(math.inf)
        exponent = first_exponent(x, float(measures[NORM].sum()), largest, longest)
        if not 0 <= exponent - guess <= 2 * _SPARE_BITS:
            self._exponent = exponent - _SPARE_BITS
            self._load(x, _FIRST, self._exponent, self._vector)
        first, second = _halves(-self._exponent)
        self.multiply(self._vector, as_product(out, (first * factor, second)))

    def multiply_sparse(self, vector: I64, columns: I64, finish: Finish) -> list[Span]:
        """For a vector that is zero but in a few columns. Gives the tiles that it has finished."""
        self.multiply(vector, finish)
        return [(0, self.by_tile.units)]

    @cached_property
    def longest_row(self) -> int:
        self.row_lengths(np.empty(self.rows))
        return self.longest_row

    def row_lengths(self, out: F64) -> None:
        out.fill(1)
        self._load(out, _FIRST, 0, self._vector)
        self.multiply(self._vector, as_product(out, (1.0, 1.0)))
        self.longest_row = max(int(out.max(initial=0)), 1)

    def add_later_layers(
        self, x: NDArray[Any], out: NDArray[Any], exponent: int, least: F64
    ) -> None:
        """Add what this scale left of the small entries. `least` tells which tiles may have any."""
        waiting = least < math.ldexp(SMALL, min(-exponent, 999))
        if not waiting.any():
            return
        vector, part, bits = self._sparse_vector, self._part, self.tiling.bits
        if not (x.flags.c_contiguous and x.dtype == np.float64):
            x, column = np.empty(len(x)), x
            for rows in self._slices(spans_of(waiting)):
                x[rows] = column[rows]
        while tiles := spans_of(waiting):
            earlier = _halves(exponent)
            largest = self._load(x, earlier, exponent, vector, tiles)[LARGEST, waiting].max()
            if largest == 0:
                return  # and what was loaded is zero
            exponent = _SUM_BITS - _bits(largest, self.longest_row)
            least = self._load(x, earlier, exponent, vector, tiles)[LEAST]
            readers = self._multiply_layer(vector, waiting, as_product(part, _halves(-exponent)))
            for rows in self._slices(readers):
                out[rows] += part[rows]
            for first, stop in tiles:
                vector[(first << bits) + first : (stop << bits) + stop] = 0
            waiting = waiting & (least < math.ldexp(SMALL, -exponent))

    def _multiply_layer(self, vector: I64, waiting: NDArray[Any], finish: Finish) -> list[Span]:
        size = 1 << self.tiling.bits
        if 4 * waiting.sum() < len(waiting):
            columns = np.concatenate(
                [
                    tile * size + np.flatnonzero(np.diff(vector[tile * (size + 1) :][: size + 1]))
                    for tile in np.flatnonzero(waiting).tolist()
                ]
            )
            if len(columns) < len(waiting):
                return self.multiply_sparse(vector, columns, finish)
        self.multiply(vector, finish)
        return [(0, len(waiting))]

    def _slices(self, tiles: list[Span]) -> Iterator[slice]:
        return (slice(first << self.tiling.bits, stop << self.tiling.bits) for first, stop in tiles)

    def _load(
        self,
        x: F64,
        earlier: Scale,
        exponent: int,
        vector: I64,
        tiles: list[Span] | None = None,
    ) -> F64:
        arguments = read_only(x), earlier, _halves(exponent), vector, self._measures
        self.by_tile.run(load_layer, self.tiling, *arguments, spans=tiles)
        return self._measures

    def _apply_not_finite(self, x: F64, out: F64, rough: bool) -> None:
        rises, falls = np.empty((2, len(out)))
        for counts, end in ((rises, np.inf), (falls, -np.inf)):
            self.apply((np.isnan(x) | (x == end)).astype(np.float64), counts)
        self.apply(np.where(np.isfinite(x), x, 0.0), out, rough)
        out[rises > 0], out[falls > 0], out[(rises > 0) & (falls > 0)] = np.inf, -np.inf, np.nan

    @cached_property
    def _vector(self) -> I64:
        return self.new_vector()

    @cached_property
    def _sparse_vector(self) -> I64:
        """Zero between calls. Like `_part`, it takes memory only where it has been used."""
        return self.new_vector()

    @cached_property
    def _no_sums(self) -> I64:
        """Likewise, for the sums of `multiply_sparse`, which ends with `_clear_sums`."""
        return np.zeros(self.rows, np.int64)

    def _clear_sums(self, tiles: list[Span]) -> None:
        for rows in self._slices(tiles):
            self._no_sums[rows] = 0

    @cached_property
    def _part(self) -> F64:
        return np.empty(self.rows)

    @cached_property
    def _measures(self) -> F64:
        return np.zeros((3, self.by_tile.units))


def first_exponent(x: NDArray[Any], norm: float, largest: float, longest_row: int) -> int:
    """The finest scale at which no sum overflows: none exceeds the norm, or largest · longest."""
    norm_bits = _bits(norm) if norm < math.inf else None
    if norm_bits is None or _bits(norm, 1 - 1e-9) != _bits(norm, 1 + 1e-9):
        shift = max(math.frexp(largest)[1] - 900, 0)  # and a sum that no order can change
        norm_bits = _bits(math.fsum(np.ldexp(np.abs(x, dtype=np.float64), -shift))) + shift
    return _SUM_BITS - min(norm_bits, _bits(largest, longest_row))


def _bits(value: float, factor: float = 1) -> int:
    """The least b for which value · factor < √2 · 2^b."""
    mantissa, exponent = math.frexp(value)
    return exponent + math.frexp(mantissa * factor * _OFFSET)[1]


def _halves(exponent: int) -> Scale:
    return 2.0 ** (exponent // 2), 2.0 ** (exponent - exponent // 2)
