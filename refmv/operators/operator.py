"""Products with real vectors, by way of exact integer sums.

A vector is rounded in layers, each with a scale of its own; nearly all need only the first. The
scales depend on nothing but the entries and the longest row, so no method or order changes a bit.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, read_only
from refmv.kernels.operators.finish import Finish
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, SMALL, Scale, load_layer
from refmv.operators.sums import TileSums, as_product, as_sums, tile_starts
from refmv.operators.team import Span, spans_of
from refmv.runtime.lazy import lazy

_FIRST = (0.0, 0.0)  # in place of the scale of an earlier layer
_SUM_BITS, _SPARE_BITS = 62, 2
_OFFSET = math.sqrt(0.5)  # moves the step from one scale to the next away from round norms


class Operator:
    """A square matrix in one direction, with the buffers of one caller. Others make their own."""

    def __init__(self, sums: TileSums) -> None:
        self.sums, self.rows, self.threads = sums, sums.rows, sums.threads
        self._exponent = 0  # of the latest vector, and so a good guess for the next
        self._measures = np.zeros((3, sums.by_tile.units))

    def apply(self, x: F64, out: F64, rough: bool = False) -> None:
        """out = rows · x, for contiguous float64 vectors.

        With `rough`, an entry is only as accurate as the whole vector, which can be much faster.
        """
        if self.sums.weighted:
            return self.sums.multiply_weights(x, out, rough)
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
        self.sums.multiply(self._vector, as_product(out, _halves(-exponent)))
        if not rough:
            self._add_later_layers(x, out, exponent, measures[LEAST])

    def apply_roughly(self, x: F64, out: F64, factor: float) -> None:
        """out = factor · rows · x without weights, within a few bits of a rough `apply`.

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
        self.sums.multiply(self._vector, as_product(out, (first * factor, second)))

    @lazy
    def longest_row(self) -> int:
        self.row_lengths(lengths := np.empty(self.rows))
        return max(int(lengths.max(initial=0)), 1)

    def row_lengths(self, out: F64) -> None:
        """Of a matrix without weights."""
        out.fill(1)
        self._load(out, _FIRST, 0, self._vector)
        self.sums.multiply(self._vector, as_product(out, (1.0, 1.0)))
        vars(self)["longest_row"] = max(int(out.max(initial=0)), 1)

    def is_symmetric(self) -> bool:
        """Whether y·A·x = x·A·y for random integers modulo 2^64: wrong once in 2^58 matrices."""
        x, y = np.random.default_rng(0).integers(-(2**63), 2**63, (2, self.rows))
        sums, forms = np.empty_like(x), []
        for left, right in (y, x), (x, y):
            np.insert(right, tile_starts(self.sums.tiling)[:-1], 0).cumsum(out=self._vector)
            self.sums.multiply(self._vector, as_sums(sums))
            forms.append(left @ sums)
        return bool(forms[0] == forms[1])

    def _add_later_layers(self, x: F64, out: F64, exponent: int, least: F64) -> None:
        """Add what this scale left of the small entries. `least` tells which tiles may have any."""
        waiting = least < math.ldexp(SMALL, min(-exponent, 999))
        while tiles := spans_of(waiting):
            vector, part, earlier = self._sparse_vector, self._part, _halves(exponent)
            largest = self._load(x, earlier, exponent, vector, tiles)[LARGEST, waiting].max()
            if largest == 0:
                return  # and what was loaded is zero
            exponent = later_exponent(largest, self.longest_row)
            least = self._load(x, earlier, exponent, vector, tiles)[LEAST]
            readers = self._multiply_layer(vector, waiting, as_product(part, _halves(-exponent)))
            for rows in self.sums.slices(readers):
                out[rows] += part[rows]
            size = (1 << self.sums.tiling.bits) + 1
            for first, stop in tiles:
                vector[first * size : stop * size] = 0
            waiting = waiting & (least < math.ldexp(SMALL, -exponent))

    def _multiply_layer(self, vector: I64, waiting: NDArray[Any], finish: Finish) -> list[Span]:
        size = 1 << self.sums.tiling.bits
        if 4 * waiting.sum() < len(waiting):
            columns = np.concatenate(
                [
                    tile * size + np.flatnonzero(np.diff(vector[tile * (size + 1) :][: size + 1]))
                    for tile in np.flatnonzero(waiting).tolist()
                ]
            )
            if len(columns) < len(waiting):
                return self.sums.multiply_sparse(vector, columns, finish)
        self.sums.multiply(vector, finish)
        return [(0, len(waiting))]

    def _load(
        self, x: F64, earlier: Scale, exponent: int, vector: I64, tiles: list[Span] | None = None
    ) -> F64:
        arguments = read_only(x), earlier, _halves(exponent), vector, self._measures
        self.sums.by_tile.run(load_layer, self.sums.tiling, *arguments, spans=tiles)
        return self._measures

    def _apply_not_finite(self, x: F64, out: F64, rough: bool) -> None:
        rises, falls = np.empty((2, len(out)))
        for counts, end in ((rises, np.inf), (falls, -np.inf)):
            self.apply((np.isnan(x) | (x == end)).astype(np.float64), counts)
        self.apply(np.where(np.isfinite(x), x, 0.0), out, rough)
        out[rises > 0], out[falls > 0], out[(rises > 0) & (falls > 0)] = np.inf, -np.inf, np.nan

    @lazy
    def _vector(self) -> I64:
        return self.sums.new_vector()

    @lazy
    def _sparse_vector(self) -> I64:
        """Zero between calls. Like `_part`, it takes memory only where it has been used."""
        return self.sums.new_vector()

    @lazy
    def _part(self) -> F64:
        return np.empty(self.rows)


def first_exponent(x: NDArray[Any], norm: float, largest: float, longest_row: int) -> int:
    """The finest scale at which no sum overflows: none exceeds the norm, or largest · longest."""
    norm_bits = _bits(norm) if norm < math.inf else None
    if norm_bits is None or _bits(norm, 1 - 1e-9) != _bits(norm, 1 + 1e-9):
        shift = max(math.frexp(largest)[1] - 900, 0)  # and a sum that no order can change
        norm_bits = _bits(math.fsum(np.ldexp(np.abs(x, dtype=np.float64), -shift))) + shift
    return max(_SUM_BITS - norm_bits, later_exponent(largest, longest_row))


def later_exponent(largest: float, longest_row: int) -> int:
    return _SUM_BITS - _bits(largest, longest_row)


def _bits(value: float, factor: float = 1) -> int:
    """The least b for which value · factor < √2 · 2^b."""
    mantissa, exponent = math.frexp(value)
    return exponent + math.frexp(mantissa * factor * _OFFSET)[1]


def _halves(exponent: int) -> Scale:
    return 2.0 ** (exponent // 2), 2.0 ** (exponent - exponent // 2)
