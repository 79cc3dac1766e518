"""Rows without references, for work that walks the graph and does not multiply by it.

They are in the store's order. Each array moves to disk beyond an eighth of the budget.
"""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.kernels.rankings import searches
from refmv.model.direction import Direction
from refmv.runtime.spool import Spool
from refmv.store.links import Links
from refmv.transforms.streams import ARCS_AT_ONCE, tracked


class Columns(NamedTuple):
    indptr: I64
    columns: U32
    weights: F64
    """Empty, unless the graph has them and they were asked for."""

    @classmethod
    def of(cls, links: Links, direction: Direction, weights: bool = False) -> "Columns":
        ends, columns, values = _spools(links)
        for chunk in tracked(links.rows(direction), "Listing", links.nodes):
            ends.write(chunk.lengths().cumsum() + columns.size // 4)
            for _, own, own_values in chunk.arcs(ARCS_AT_ONCE):
                columns.write(own)
                values.write(own_values if weights and own_values is not None else b"")
        return cls(ends.array(np.int64), columns.array(np.uint32), values.array(np.float64))


class Runs(NamedTuple):
    indptr: I64
    cuts: U32

    @classmethod
    def of(cls, links: Links, direction: Direction) -> "Runs":
        ends, cuts, _ = _spools(links)
        for chunk in tracked(links.rows(direction), "Listing", links.nodes):
            ends.write(chunk.indptr[1:] + cuts.size // 4)
            cuts.write(chunk.cuts)
        return cls(ends.array(np.int64), cuts.array(np.uint32))

    def spread(self, seeds: U32, starts: I64) -> I64:
        """For each node the greatest of 0 and a start less the steps from its seed. Starts fall."""
        values = np.zeros(len(self.indptr) - 1, np.int64)
        searches.spread(*self, seeds, starts, values, np.empty(len(values), np.uint32))
        return values


def _spools(links: Links) -> list[Spool]:
    spools = [Spool(links.workspace, links.workspace.memory // 8) for _ in range(3)]
    spools[0].write(np.zeros(1, np.int64))
    return spools
