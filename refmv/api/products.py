"""Products with whatever arrays a user has: checked here, and then handed to an operator."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.kernels.arrays import F64, aligned_empty
from refmv.kernels.lanes import LANES
from refmv.model.direction import IN_LINKS, Direction
from refmv.operators.blocks import Blocks, in_slabs
from refmv.runtime.errors import VectorError, as_refmv_errors
from refmv.store.adjacency import Columns
from refmv.store.links import Links

_FLOATS = np.dtype(np.float64), np.dtype(np.float32)
_MOST_NODES_FOR_BLOCKS = 1 << 22  # a group takes 200 bytes a node


class Worker:
    """An operator, and vectors in the store's order for it."""

    def __init__(self, links: Links, direction: Direction) -> None:
        direction = links.serving(direction)
        key, wide = ("weighted rows", links.stored(direction)), partial(links.wide_sums, direction)
        listed = partial(links.derived, key, partial(Columns.of, links, direction, weights=True))
        self.blocks = Blocks(links.operator(direction), wide, listed)
        self._inner = np.empty((2, 0 if links.store.places is None else links.nodes))

    def apply(self, links: Links, x: NDArray[Any], out: NDArray[Any]) -> None:
        if x.ndim == 2 and x.shape[1] < LANES:
            for column in range(x.shape[1]):
                self.apply(links, x[:, column], out[:, column])
        elif x.ndim == 2:
            given = x if _fits(links, x) else staged(links, x)
            result = out if _fits(links, out) else aligned_empty(given.shape, out.dtype)
            self.blocks.apply(given, result)
            if result is not out:
                unstage(links, result, out)
        else:
            x = np.pad(x, (0, links.nodes - len(x))) if len(x) < links.nodes else x
            x = np.require(x, np.float64, ["C", "A"])
            fits = len(out) == links.nodes and out.dtype == np.float64 and out.flags.carray
            result, (inward, product) = out if fits else np.empty(links.nodes), self._inner
            self.blocks.operator.apply(links.inward(x, inward), product if len(product) else result)
            if len(product):
                links.outward(product, result)
            if not fits:
                with np.errstate(over="ignore"):
                    out[...] = result[: len(out)]


def _fits(links: Links, block: NDArray[Any]) -> bool:
    as_stored = links.store.places is None and len(block) == links.nodes
    return as_stored and block.dtype in _FLOATS and block.flags.c_contiguous and block.flags.aligned


def staged(links: Links, x: NDArray[Any], factors: F64 | None = None) -> NDArray[Any]:
    """A C-ordered copy in the store's order, times any factor for each of those places."""
    places, kind = links.store.places, x.dtype if x.dtype in _FLOATS else np.float64
    copy = aligned_empty((links.nodes, x.shape[1]), kind)
    copy[slice(len(x), None) if places is None else places[len(x) :]] = 0  # in a rectangle

    def stage(rows: slice) -> None:
        to = rows if places is None else places[rows]
        copy[to] = x[rows] if factors is None else x[rows] * factors[to, None].astype(kind)

    in_slabs(stage, x, links.workspace.threads)
    return copy


def unstage(links: Links, block: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
    places = links.store.places

    def copy(rows: slice) -> None:
        out[rows] = block[rows if places is None else places[rows]]

    in_slabs(copy, out, links.workspace.threads)
    return out


class Products:
    """Keeps idle workers, so that a call sets nothing up and threads do not share buffers."""

    def __init__(self, links: Links) -> None:
        self._links = links

    @contextmanager
    def worker(self, direction: Direction) -> Iterator[Worker]:
        idle: list[Worker] = self._links.derived(("idle", self._links.stored(direction)), list)
        try:
            worker = idle.pop()
        except IndexError:
            worker = Worker(self._links, direction)
        yield worker
        idle.append(worker)  # not after an interruption, which may have left its buffers dirty

    def multiply(
        self, direction: Direction, x: ArrayLike, out: NDArray[Any] | None = None, axis: int = 0
    ) -> NDArray[Any]:
        """The rows of this direction times each vector that lies along the axis of x."""
        links = self._links
        height, width = links.shape[:: -1 if direction is IN_LINKS else 1]
        x = numbers(x)
        if x.ndim not in (1, 2) or x.shape[axis] != width:
            graph = f"{width:,} nodes" if height == width else f"shape {links.shape}"
            raise VectorError(f"cannot multiply shape {x.shape} by a graph of {graph}")
        x = x.T if axis else x
        shape = height, *x.shape[1:]
        if out is None:
            kind = np.complex128 if x.dtype.kind == "c" else np.float64
            out = aligned_empty(shape, kind)
        else:
            _check_out(out, shape, x)
        with as_refmv_errors(), self.worker(direction) as worker:
            if x.dtype.kind == "c":
                worker.apply(links, x.real, out.real)
                worker.apply(links, x.imag, out.imag)
            else:
                worker.apply(links, x, np.asarray(out))
        return out.T if axis else out

    def answers(self, direction: Direction, vectors: Iterator[F64], ahead: bool) -> Iterator[F64]:
        """The product with each vector. If it may read `ahead`, several share a walk."""
        same_bits = not self._links.weighted  # as the answers on a pipe
        size = LANES if ahead and same_bits and self._links.nodes <= _MOST_NODES_FOR_BLOCKS else 1
        while True:
            group: list[F64] = []
            try:
                group.extend(islice(vectors, size))
            finally:  # those before a bad line are answered, as on a pipe
                if len(group) == LANES:
                    yield from self.multiply(direction, np.stack(group, axis=1)).T
                else:
                    yield from (self.multiply(direction, x) for x in group)
            if len(group) < size:
                return


def numbers(x: Any) -> NDArray[Any]:
    if hasattr(x, "nnz"):
        raise VectorError(
            "a graph multiplies dense arrays; use x.toarray(), or multiply by g.to_scipy()"
        )
    try:
        array = np.asarray(x)
    except ValueError as error:
        raise VectorError("a graph multiplies rectangular arrays of numbers") from error
    if array.dtype.kind not in "biufc":
        raise VectorError(f"a graph multiplies dense arrays of numbers, not of {array.dtype}")
    return array


def _check_out(out: Any, shape: tuple[int, ...], x: NDArray[Any]) -> None:
    if not isinstance(out, np.ndarray) or out.dtype not in _FLOATS:
        found = out.dtype if isinstance(out, np.ndarray) else type(out).__name__
        raise VectorError(f"out must be a NumPy array of float64 or float32, not {found}")
    if x.dtype.kind == "c":
        raise VectorError("out cannot hold the product with a complex x; leave it out")
    if out.shape != shape:
        raise VectorError(f"out has shape {out.shape}, and the product has shape {shape}")
    if not out.flags.writeable:
        raise VectorError("out is read-only; give an array that may be written")
    if np.shares_memory(out, x):
        raise VectorError("out overlaps x; give an array of its own")
