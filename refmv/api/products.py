"""Products with whatever arrays a user has: checked here, and then handed to an operator."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.kernels.arrays import F64
from refmv.kernels.lanes import LANES
from refmv.model.direction import IN_LINKS, Direction
from refmv.operators.operator import Operator
from refmv.runtime.errors import VectorError, as_refmv_errors
from refmv.store.links import Links

_FLOATS = np.dtype(np.float64), np.dtype(np.float32)
_MOST_NODES_FOR_BLOCKS = 1 << 22  # a group takes 200 bytes a node


class _Worker:
    """An operator, and vectors in the store's order for it."""

    def __init__(self, links: Links, direction: Direction) -> None:
        with as_refmv_errors():
            self._operator: Operator = links.operator(direction)
        self._inner = np.empty((2, 0 if links.store.places is None else links.nodes))

    def apply(self, links: Links, x: NDArray[Any], out: NDArray[Any]) -> None:
        walks_once = x.ndim == 2 and self._operator.has_lanes and x.shape[1] >= LANES
        if x.ndim == 2 and not (walks_once and abs(x.strides[1]) <= abs(x.strides[0])):
            for column in range(x.shape[1]):
                self.apply(links, x[:, column], out[:, column])
            return
        kinds, shape = _FLOATS[: x.ndim], (links.nodes, *x.shape[1:])
        if len(x) < links.nodes:
            x = np.concatenate([x, np.zeros((links.nodes - len(x), *x.shape[1:]), x.dtype)])
        x = np.require(x, x.dtype if x.dtype in kinds else np.float64, ["C", "A"])
        fits = out.shape == shape and out.dtype in kinds and out.flags.carray
        result = out if fits else np.empty(shape)
        if links.store.places is None:
            self._operator.apply(x, result)
        else:
            given, product = self._inner if x.ndim == 1 else (None, np.empty_like(result))
            self._operator.apply(links.inward(x, given), product)
            links.outward(product, result)
        if not fits:
            with np.errstate(over="ignore"):
                out[...] = result[: len(out)]


class Products:
    """Keeps idle workers, so that a call sets nothing up and threads do not share buffers."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self._idle: dict[Direction, list[_Worker]] = {
            direction: links.derived(("idle", links.stored(direction)), list)
            for direction in Direction
        }

    def multiply(
        self, direction: Direction, x: ArrayLike, out: NDArray[Any] | None = None, axis: int = 0
    ) -> NDArray[Any]:
        """The rows of this direction times each vector that lies along the axis of x."""
        links = self._links
        height, width = links.shape[:: -1 if direction is IN_LINKS else 1]
        x = _numbers(x)
        if x.ndim not in (1, 2) or x.shape[axis] != width:
            graph = f"{width:,} nodes" if height == width else f"shape {links.shape}"
            raise VectorError(f"cannot multiply shape {x.shape} by a graph of {graph}")
        x = x.T if axis else x
        shape = height, *x.shape[1:]
        if out is None:
            kind = np.complex128 if x.dtype.kind == "c" else np.float64
            out = np.empty(shape, kind, "F" if x.flags.f_contiguous else "C")
        else:
            _check_out(out, shape, x)
        idle = self._idle[direction]
        try:
            worker = idle.pop()
        except IndexError:
            worker = _Worker(links, direction)
        if x.dtype.kind == "c":
            worker.apply(links, x.real, out.real)
            worker.apply(links, x.imag, out.imag)
        else:
            worker.apply(links, x, np.asarray(out))
        idle.append(worker)  # not after an interruption, which may have left its buffers dirty
        return out.T if axis else out

    def answers(self, direction: Direction, vectors: Iterator[F64], ahead: bool) -> Iterator[F64]:
        """The product with each vector. If it may read `ahead`, several share a walk."""
        size = LANES if ahead and self._links.nodes <= _MOST_NODES_FOR_BLOCKS else 1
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


def _numbers(x: Any) -> NDArray[Any]:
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
