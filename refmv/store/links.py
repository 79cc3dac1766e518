"""A store as algorithms see it: operators and degrees, with the nodes in the store's order."""

import os
import threading
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, U32, read_only
from refmv.kernels.operators.loading import permute
from refmv.model.direction import IN_LINKS, OUT_LINKS, Direction
from refmv.model.rows import Rows
from refmv.model.source import Source
from refmv.operators.operator import Operator
from refmv.operators.sums import TileSums, WideSums, tile_starts
from refmv.operators.team import Team
from refmv.representations.matrix import Matrix
from refmv.representations.methods import Method, MethodRequest
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace
from refmv.store.choice import Plan
from refmv.store.conversion import prepare
from refmv.store.store import Store
from refmv.transforms.degrees import Degrees
from refmv.transforms.ordering import inverse, renumbered
from refmv.transforms.streams import arcs_of, rows_of, without_weights

_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)  # round weights differ only in their high bits


class Links:
    """Threads may share it. Directions are the graph's own, which may be the store's reversed."""

    def __init__(self, store: Store, workspace: Workspace) -> None:
        self.store, self.workspace = store, workspace
        self.nodes, self.arcs, self.weighted = store.nodes, store.arcs, store.weighted
        self.is_reversed = False
        self._derived: dict[Any, Any] = {}  # shared with copies
        self._locks: dict[int, threading.RLock] = {}  # a forked child must not wait for its parent

    @property
    def shape(self) -> tuple[int, int]:
        height, width = self.store.shape
        return (width, height) if self.is_reversed else (height, width)

    def reversed(self) -> Self:
        turned = copy(self)
        turned.is_reversed = not self.is_reversed
        return turned

    def on_threads(self, threads: int) -> Self:
        other = copy(self)
        other.workspace = replace(self.workspace, threads=threads)
        return other

    def is_made_as(self, request: MethodRequest) -> bool:
        store = self.store
        return request.accepts(store.method, store.places is not None, len(store.matrices) > 1)

    def matrix(self, direction: Direction) -> Matrix | None:
        """The matrix whose rows lie this way, if the store has it."""
        return next((m for m in self.store.matrices if m.direction is self.stored(direction)), None)

    def operator(self, direction: Direction) -> Operator:
        """A new one. With IN_LINKS it computes x·A, and with OUT_LINKS A·x."""
        return Operator(self.sums(direction))

    def sums(self, direction: Direction) -> TileSums:
        matrix = self.matrix(direction) or self.store.matrices[0]
        if matrix.direction is self.stored(direction) or matrix.pushes:
            return matrix.sums(self.stored(direction), self.workspace.threads)
        matrix = self.prepared(direction, self.store.method)
        return matrix.sums(matrix.direction, self.workspace.threads)

    def wide_sums(self, direction: Direction) -> WideSums:
        """Of a graph without weights."""
        matrix, threads = self.matrix(direction), self.workspace.threads
        found = matrix and matrix.wide_sums(threads)
        found = found or self.prepared(direction, MethodRequest().method).wide_sums(threads)
        assert found
        return found

    def serving(self, direction: Direction) -> Direction:
        """The other direction, if the store has only that and the matrix is symmetric."""
        if self.matrix(direction) or not self.derived("symmetric", self._is_symmetric):
            return direction
        return direction.other

    def _is_symmetric(self) -> bool:
        held = self.stored(self.store.matrices[0].direction)
        if not self.weighted:
            return self.operator(held).is_symmetric()
        (x, y), difference = np.random.default_rng(0).integers(0, 2**64, (2, self.nodes), "u8"), 0
        for rows, columns, weights in (a for chunk in self.rows(held) for a in chunk.arcs(1 << 20)):
            assert weights is not None
            bits = (weights.view(np.uint64) ^ weights.view(np.uint64) >> 32) * _SCRAMBLER
            difference += int((bits ^ bits >> 32) @ (x[rows] * y[columns] - y[rows] * x[columns]))
        return difference % 2**64 == 0

    def prepared(self, direction: Direction, method: Method, weights: bool = True) -> Matrix:
        """The rows of this direction by another method, made on first use and then kept.

        Its own `direction` is IN_LINKS, since it belongs to the graph whose in-links these are.
        """

        def make() -> Matrix:
            note(f"preparing the {direction.value} for this run, since the store lacks them")
            source = self.in_store_order(direction)
            source = source if direction is IN_LINKS else source.reversed()
            plan = Plan(source if weights else without_weights(source), method)
            return prepare(plan, self.workspace).matrices[0]

        found: Matrix = self.derived((self.stored(direction), method, weights), make)
        return found

    def derived(self, key: Any, make: Any) -> Any:
        """What `make` gives, made once for this store."""
        if key not in self._derived:
            with self._locks.setdefault(os.getpid(), threading.RLock()):
                if key not in self._derived:
                    self._derived[key] = make()
        return self._derived[key]

    def degrees(self, direction: Direction = OUT_LINKS, weights: bool = True) -> NDArray[Any]:
        """The length of each row, in as few as 16 bits, or with weights their sum."""
        counts, sums = self.store.degrees, self.store.weight_sums
        if self.stored(direction) is IN_LINKS:
            counts, sums = self.derived("in-degrees", lambda: self._count(direction))
        return sums if weights and sums is not None else counts

    def require_rankable(self, weights: bool = True) -> None:
        name, (height, width) = self.store.name, self.shape
        if height != width:
            raise RefmvError(
                f"{name} is {height:,} by {width:,}, and a ranking needs a square matrix"
            )
        if weights and self.store.has_negative_weights:
            raise RefmvError(
                f"{name} has negative weights, which a ranking cannot use; "
                f"remove them, or ignore all weights with {option('weighted', False)}"
            )

    def rows(self, direction: Direction) -> Iterator[Rows]:
        """In the store's order. They are sorted out of the other direction if need be."""
        return iter(rows_of(self.in_store_order(direction), direction, self.workspace))

    def in_store_order(self, preferred: Direction = IN_LINKS) -> Source:
        store, matrix = self.store, self.matrix(preferred) or self.store.matrices[0]
        return Source(
            store.name,
            store.nodes,
            read_rows=lambda: store.rows(matrix, self.workspace.threads),
            direction=self.stored(matrix.direction),
            weighted=store.weighted,
            shape=self.shape if self.shape[0] != self.shape[1] else None,
            arcs=store.arcs,
            size=store.size // len(store.matrices),
        )

    def source(self, preferred: Direction = IN_LINKS) -> Source:
        """The graph as its input had it, with ids and labels."""
        source = self.in_store_order(preferred)
        source = replace(source, ids=self.store.ids, labels=self.store.labels)
        if self.store.places is None:
            return source
        return source.with_arcs(  # late, since a look-up must not pay for `originals`
            lambda: arcs_of(renumbered(source, self.originals, self.workspace.threads), "")
        )

    @property
    def originals(self) -> U32:
        """The node at each place of a reordered store."""
        places = self.store.places
        assert places is not None
        found: U32 = self.derived("originals", lambda: inverse(places))
        return found

    def inward(self, values: NDArray[Any], out: NDArray[Any] | None = None) -> NDArray[Any]:
        """From the input's order into the store's. If they are the same, `values` itself."""
        return values if self.store.places is None else self._take(values, self.originals, out)

    def from_leader(self, values: F64) -> NDArray[Any]:
        """`inward`, for values that under MPI only the leading rank has."""
        return self.inward(values)

    def outward(self, values: NDArray[Any], out: NDArray[Any] | None = None) -> NDArray[Any]:
        return values if self.store.places is None else self._take(values, self.store.places, out)

    def _take(self, values: NDArray[Any], places: U32, out: NDArray[Any] | None) -> NDArray[Any]:
        out = np.empty(values.shape, values.dtype) if out is None else out
        if values.ndim > 1 or values.dtype != np.float64 or not values.flags.c_contiguous:
            return values.take(places, axis=0, out=out, mode="clip")
        tiling = self.store.matrices[0].tiling
        team = Team(4 * tile_starts(tiling), self.workspace.threads, 0)
        team.run(permute, tiling, read_only(values), read_only(places), out)
        return out

    def stored(self, direction: Direction) -> Direction:
        """What the store calls this direction."""
        return direction.other if self.is_reversed else direction

    def _count(self, direction: Direction) -> tuple[U32, F64 | None]:
        if not self.weighted:
            lengths = np.empty(self.nodes)
            self.operator(direction).apply(np.ones(self.nodes), lengths)
            return lengths.astype(np.uint32), None
        degrees, source = Degrees(self.nodes, True), self.in_store_order(direction)
        for chunk in rows_of(source, source.direction, self.workspace):
            degrees.add(chunk, by_row=source.direction is direction)
        return degrees.counts(), degrees.weight_sums()
