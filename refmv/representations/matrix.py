"""What a representation is: a way to write rows into a store, and to multiply by them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, U32
from refmv.kernels.operators.tiles import Tiling
from refmv.model.direction import Direction
from refmv.model.options import TILE_BITS
from refmv.model.rows import Rows
from refmv.operators.sums import TileSums, WideSums
from refmv.representations.methods import Method
from refmv.runtime.errors import RefmvError
from refmv.runtime.workspace import Workspace

Append = Callable[[str, NDArray[Any]], None]
"""Starts a section of the store, or lengthens the latest."""


class Sections(Protocol):
    """One matrix's part of a store. Whatever is missing or of an impossible size is an error."""

    def array(self, name: str, kind: type[np.generic], count: int | None = None) -> Any: ...

    def start(self, name: str) -> int: ...

    def number(self, key: str, least: int = 0, most: int = 2**63 - 1) -> int: ...

    def damaged(self, cause: str) -> RefmvError: ...


@dataclass(frozen=True)
class Packing:
    """The sizes are fixed, except that tests shrink them so that a small graph meets each limit."""

    method: Method
    nodes: int
    workspace: Workspace
    tile_bits: int = TILE_BITS
    max_cells: int = 2**16 - 1


class Matrix(ABC):
    """The rows of one direction. Nothing may be used before the checks have passed."""

    weighted = False
    pushes = True
    """Whether it can multiply in the other direction too."""

    def __init__(self, sections: Sections, nodes: int, direction: Direction) -> None:
        self.sections, self.nodes, self.direction = sections, nodes, direction
        self.tiling = Tiling(nodes, sections.number("tile_bits", 1, 14))
        self.counts = {"nonzeros": sections.number("nonzeros")}
        """What `stats` shows. `nonzeros` counts the terms that one product adds."""

    @classmethod
    @abstractmethod
    def write(cls, chunks: Iterable[Rows], packing: Packing, append: Append) -> dict[str, int]:
        """Gives the numbers for the description. The bytes may not depend on the workspace."""

    @abstractmethod
    def find_fault(self, start: int, stop: int) -> str | None:
        """Check the parts that start within these bytes of the store, just read for checksums."""

    @abstractmethod
    def rows(self, threads: int, wanted: range | None = None) -> Iterator[Rows]:
        """Bounded, consecutive chunks that cover all rows, or at least those wanted."""

    @abstractmethod
    def words_of(self, row: int) -> U32:
        """The part of the store that `rows` reads for this row."""

    @abstractmethod
    def sums(self, direction: Direction, threads: int) -> TileSums: ...

    def wide_sums(self, threads: int) -> WideSums | None:
        """For its own direction. Without them, blocks get pages that are made on first use."""
        return None

    def read_offsets(self, name: str, total: int, count: int | None = None) -> I64:
        """Offsets that ascend from 0 to `total`; a copy, so that the check stays true."""
        offsets: I64 = self.sections.array(name, np.int64, count).copy()
        valid = len(offsets) and offsets[0] == 0 and offsets[-1] == total
        if not valid or (offsets[1:] < offsets[:-1]).any():
            raise self.sections.damaged(f"its {name} are impossible")
        return offsets

    def queue_within(self, offsets: I64, start: int, stop: int) -> I64:
        """The parts of the section `words` that start within these bytes, or at their end."""
        edges = (np.array([start, stop]) - self.sections.start("words")) // 4
        queue: I64 = np.searchsorted(offsets[:-1], edges + np.array([0, 1]))
        return queue
