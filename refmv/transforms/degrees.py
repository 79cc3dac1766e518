"""Each node's number of arcs, and the sum of their weights, from a stream of rows."""

import numpy as np

from refmv.kernels.arrays import F64, U32
from refmv.kernels.transforms.keys import add_weights, count_columns
from refmv.model.rows import Rows

_AT_ONCE = 1 << 20


class Degrees:
    def __init__(self, nodes: int, weighted: bool) -> None:
        self.negative_weights = 0
        self._counts, self._as_steps = np.zeros(nodes + 1, np.uint32), False
        self._sums, self._errors = np.zeros(nodes * weighted), np.zeros(nodes * weighted)

    def add(self, chunk: Rows, by_row: bool) -> None:
        """Counts each arc for its row or else for its column, which must be the same for all."""
        if by_row:
            self._counts[chunk.first : chunk.first + len(chunk)] = chunk.lengths()
        else:
            self._as_steps = True
            count_columns(chunk.cuts, self._counts)
        for rows, columns, weights in () if chunk.weights is None else chunk.arcs(_AT_ONCE):
            assert weights is not None
            add_weights(rows if by_row else columns, weights, self._sums, self._errors)
            self.negative_weights += int(np.count_nonzero(weights < 0))

    def counts(self) -> U32:
        if self._as_steps:
            np.cumsum(self._counts, out=self._counts)
            self._as_steps = False
        return self._counts[:-1]

    def weight_sums(self) -> F64:
        """Each is right to its last bit or so, however many weights it adds."""
        np.add(self._sums, self._errors, out=self._sums, where=np.isfinite(self._sums))
        self._errors.fill(0)
        return self._sums
