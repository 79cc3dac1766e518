"""Ranks that each hold whole vectors, and multiply by a share of the arcs.

This serves every representation and every ranking: all ranks do the same to the same numbers, and
only the product is divided. Its sums are added exactly, so the bits are those of one process.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.distributed.world import World
from refmv.kernels.arrays import F64, I64
from refmv.kernels.operators.divisors import Divisors
from refmv.kernels.operators.finish import Finish
from refmv.model.direction import Direction
from refmv.operators.sums import TileSums, as_sums
from refmv.runtime.lazy import lazy
from refmv.store.links import Links

_SENT_AT_ONCE = 1 << 24  # entries; MPI counts in 32 bits


class ReplicatedLinks(Links):
    def __init__(self, links: Links, comm: Any, world: World) -> None:
        self.__dict__.update(links.__dict__)
        self._comm, self._world = comm, world

    def sums(self, direction: Direction) -> TileSums:
        with self._world.in_agreement():  # it may have to prepare this direction
            own = super().sums(direction)
        own.narrow(self._comm.rank, self._comm.size)
        return _Replicated(own, self._comm)

    def from_leader(self, values: F64) -> NDArray[Any]:
        values = np.array(values) if self._comm.rank == 0 else np.zeros(self.nodes)
        _add_up(self._comm, values)
        return self.inward(values)


class _Replicated(TileSums):
    def __init__(self, own: TileSums, comm: Any) -> None:
        super().__init__(own.tiling, own.threads)
        self.pulls, self.weighted, self._own, self._comm = own.pulls, own.weighted, own, comm

    def multiply_weights(self, x: F64, out: F64, rough: bool) -> None:
        out.fill(0)  # each row has one owner, so nothing is rounded
        self._own.multiply_weights(x, out, rough)
        _add_up(self._comm, out)

    def divide_by(self, degrees: NDArray[Any]) -> Divisors:
        return self._own.divide_by(degrees)

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        self._sums.fill(0)
        self._own.multiply(vector, as_sums(self._sums))
        _add_up(self._comm, self._sums.view(np.uint64))
        return self.finish(self._sums, finish)

    @lazy
    def _sums(self) -> I64:
        return np.empty(self.rows, np.int64)


def _add_up(comm: Any, values: NDArray[Any]) -> None:
    from mpi4py import MPI

    for start in range(0, len(values), _SENT_AT_ONCE):
        comm.Allreduce(MPI.IN_PLACE, values[start : start + _SENT_AT_ONCE])
