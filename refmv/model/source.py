"""A graph as a reader hands it on: not yet sorted, turned or packed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, U32
from refmv.model.direction import OUT_LINKS, Direction
from refmv.model.ids import Ids
from refmv.model.index import IndexedNames
from refmv.model.rows import Rows


class Arcs(NamedTuple):
    """A bounded batch of arcs between node positions, in any order and with any duplicates."""

    sources: U32
    targets: U32
    weights: F64 | None = None


def arcs_of_lists(
    offsets: NDArray[Any], targets: NDArray[Any], weights: NDArray[Any] | None, size: int = 1 << 18
) -> Iterator[Arcs]:
    """The arcs of a matrix in CSR form."""
    for start in range(0, int(offsets[-1]), size):
        stop = min(start + size, int(offsets[-1]))
        ends = np.array([start, stop - 1], offsets.dtype)
        first, last = offsets.searchsorted(ends, side="right") - 1
        lengths = np.diff(offsets[first : last + 2].clip(start, stop))
        yield Arcs(
            np.arange(first, last + 1, dtype=np.uint32).repeat(lengths),
            targets[start:stop].astype(np.uint32, copy=False),
            None if weights is None else weights[start:stop].astype(np.float64, copy=False),
        )


class BVFile(Protocol):
    """The passes over a BV graph that show how the file itself holds the rows."""

    arcs: int
    size: int

    def rows(self) -> Iterator[Rows]: ...

    def differences(self) -> Iterator[Any]: ...

    def summary(self) -> Any: ...


@dataclass(frozen=True)
class Source:
    """Has `read_rows` or `read_arcs`. Either may be called again, and then gives the same."""

    name: str
    nodes: int
    ids: Ids = None
    read_rows: Callable[[], Iterable[Rows]] | None = None
    read_arcs: Callable[[], Iterable[Arcs]] | None = None
    direction: Direction = OUT_LINKS
    """Of the rows. For arcs, IN_LINKS says that `sources` and `targets` are swapped."""
    symmetric: bool = False
    """Each of the arcs stands for its reverse too. A self-loop counts once."""
    weighted: bool = False
    """All rows or arcs carry finite weights, and duplicates add up. Otherwise none does."""
    unit_weights: bool = False
    """The input had weights, which were dropped since all are 1."""
    shape: tuple[int, int] | None = None
    """Of a matrix that is not square. It is padded to `nodes`, the longer side."""
    labels: IndexedNames | None = None
    arcs: int | None = None
    """Unknown while there may be duplicates."""
    size: int = 0
    """The bytes of a compressed input, as a guide to the size of its store."""
    bv: BVFile | None = None

    def with_arcs(self, read: Callable[[], Iterable[Arcs]], **changes: Any) -> "Source":
        """The same nodes, with arcs that are given each way they go, source first."""
        plain = replace(self, read_rows=None, direction=OUT_LINKS, symmetric=False, bv=None)
        return replace(plain, read_arcs=read, **changes)

    def reversed(self) -> "Source":
        """The graph with every arc turned round."""
        shape = self.shape and (self.shape[1], self.shape[0])
        return replace(self, direction=self.direction.other, shape=shape)
