"""The seam: what a representation supplies, and all that the layers above know of it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, aligned_zeros, read_only
from refmv.kernels.operators.blocks import Block
from refmv.kernels.operators.divisors import Divisors
from refmv.kernels.operators.finish import PRODUCT, SUMS, Finish, finish_sums
from refmv.kernels.operators.rankings import LaneFinish
from refmv.kernels.operators.tiles import Tiling
from refmv.operators.team import Span, Team
from refmv.runtime.lazy import lazy

NO_DIVISORS = Divisors.of(np.empty(0, np.uint32))
NO_PREFERENCE = read_only(np.empty(0))
NO_INTEGERS, NO_FLOATS = np.empty(0, np.int64), np.empty(0)


class TileSums(ABC):
    """The sums of a square matrix's rows, tile by tile. It has the buffers of one caller."""

    pulls = True
    """False if it runs the other direction's rows backwards, which takes two more vectors."""
    weighted = False
    team: Team
    """Does the work that depends on the arcs."""

    def __init__(self, tiling: Tiling, threads: int) -> None:
        self.tiling, self.rows, self.threads = tiling, tiling.rows, threads
        self.by_tile = Team(2 * tile_starts(tiling), threads, 8 << tiling.bits)
        self.vector_size = tiling.rows + self.by_tile.units

    @abstractmethod
    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        """The exact product with a vector of running sums, finished; gives the finish's totals."""

    def multiply_sparse(self, vector: I64, columns: I64, finish: Finish) -> list[Span]:
        """For a vector that is zero but in a few columns. Gives the tiles that it has finished."""
        self.multiply(vector, finish)
        return [(0, self.by_tile.units)]

    def multiply_weights(self, x: F64, out: F64, rough: bool) -> None:
        """If `weighted`, the product with a real vector, since no one scale suits all weights."""
        raise NotImplementedError

    def divide_by(self, degrees: NDArray[Any]) -> Divisors:
        """The divisors with which `multiply` spreads each entry over its column."""
        return Divisors.of(degrees)

    def narrow(self, part: int, parts: int) -> None:
        """From now on multiply by a share of the arcs, and leave other rows' results alone."""
        self.team.narrow(part, parts)

    def add_up(self, totals: list[int]) -> list[int]:
        """Totals over all rows. One that holds only some asks the other processes."""
        return totals

    def new_vector(self) -> I64:
        return aligned_zeros(self.vector_size)

    def finish_zeros(self, finish: Finish) -> list[int]:
        return self.finish(NO_INTEGERS, finish)

    def finish(self, sums: I64, finish: Finish, spans: list[Span] | None = None) -> list[int]:
        return self.by_tile.run(finish_sums, self.tiling, sums, finish, spans=spans)

    def slices(self, tiles: list[Span]) -> list[slice]:
        return [slice(first << self.tiling.bits, stop << self.tiling.bits) for first, stop in tiles]

    @lazy
    def zeros(self) -> I64:
        """For `multiply_sparse` to use and `clear`. It takes memory only where it was used."""
        return np.zeros(self.rows, np.int64)

    def clear(self, tiles: list[Span]) -> None:
        for rows in self.slices(tiles):
            self.zeros[rows] = 0


class WideSums(ABC):
    """The same without weights, for a lane of each of several vectors in one walk."""

    tiling: Tiling
    team: Team

    @abstractmethod
    def multiply_block(
        self, x: NDArray[Any], block: Block, out: NDArray[Any], spans: list[Span] | None
    ) -> None:
        """One layer of a flat block, in these tiles or in all."""

    @abstractmethod
    def readers(self, columns: I64) -> list[Span]:
        """At least the tiles that have one of these columns."""

    @abstractmethod
    def multiply_lanes(self, chosen: I64, finish: Finish, lanes: LaneFinish, zeros: bool) -> None:
        """One fused iteration of LANES vectors in the `chosen` tiles, which may take `zeros`."""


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
