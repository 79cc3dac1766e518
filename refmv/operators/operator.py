"""The seam between a store and an algorithm."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U32, aligned_zeros, read_only
from refmv.kernels.operators.finish import PRODUCT, SUMS, Finish, finish_sums
from refmv.kernels.operators.tiles import Tiling
from refmv.operators.team import Team

NO_DIVISORS = read_only(np.empty(0, np.uint32))
NO_PREFERENCE = read_only(np.empty(0))
NO_INTEGERS, NO_FLOATS = np.empty(0, np.int64), np.empty(0)


class Operator(ABC):
    """A square matrix in one direction, with the buffers of one caller. Others make their own."""

    pulls = True
    """False if it runs the other direction's rows backwards, which takes two more vectors."""
    has_lanes = False
    """Whether it is a `LaneOperator`, which multiplies several vectors in one walk."""
    team: Team
    """Does the work that depends on the arcs."""

    def __init__(self, tiling: Tiling, threads: int) -> None:
        self.tiling, self.rows, self.threads = tiling, tiling.rows, threads
        self.shape = tiling.rows, tiling.rows
        self.by_tile = Team(2 * tile_starts(tiling), threads, 8 << tiling.bits)
        self.vector_size = tiling.rows + self.by_tile.units

    @abstractmethod
    def apply(self, x: NDArray[Any], out: NDArray[Any], rough: bool = False) -> None:
        """out = rows · x, for contiguous float64 vectors, or (n, k) blocks of float64 or float32.

        With `rough`, an entry is only as accurate as the whole vector, which can be much faster.
        """

    @abstractmethod
    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        """The exact product with a vector of running sums, finished; gives the finish's totals."""

    def divide_by(self, degrees: U32 | F64) -> U32:
        """The divisors with which `multiply` spreads each entry over its column."""
        return read_only(degrees.astype(np.uint32, copy=False))

    def narrow(self, part: int, parts: int) -> None:
        """From now on multiply by a share of the arcs, and leave other rows' results alone."""
        self.team.narrow(part, parts)

    def add_up(self, totals: list[int]) -> list[int]:
        """Totals over all rows. An operator that holds only some asks the other processes."""
        return totals

    def new_vector(self) -> I64:
        return aligned_zeros(self.vector_size)

    def finish_zeros(self, finish: Finish) -> list[int]:
        return self.finish(NO_INTEGERS, finish)

    def finish(self, sums: I64, finish: Finish) -> list[int]:
        return self.by_tile.run(finish_sums, self.tiling, sums, finish)


def tile_starts(tiling: Tiling, bits: int | None = None) -> I64:
    """The first row of each tile, or of each part of 2^bits rows, and the end."""
    size = 1 << (tiling.bits if bits is None else bits)
    return np.append(np.arange(0, tiling.rows, size), tiling.rows)


def as_product(out: F64, halves: tuple[float, float]) -> Finish:
    first, second = halves
    return Finish(
        PRODUCT, first, 0.0, 0.0, second, NO_DIVISORS, NO_PREFERENCE, NO_INTEGERS, NO_INTEGERS, out
    )


def as_sums(out: I64) -> Finish:
    return Finish(SUMS, 1.0, 0.0, 0.0, 1.0, NO_DIVISORS, NO_PREFERENCE, NO_INTEGERS, out, NO_FLOATS)


def column_by_column(operator: Operator, x: NDArray[Any], out: NDArray[Any], rough: bool) -> None:
    result = np.empty(len(out))
    for column in range(x.shape[1]):
        operator.apply(np.ascontiguousarray(x[:, column], np.float64), result, rough)
        with np.errstate(over="ignore"):
            out[:, column] = result
