"""What a ranking gives, and the choice of its best nodes."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.model.ids import Ids, Names
from refmv.model.labels import Labels
from refmv.runtime.errors import OptionError

_AT_ONCE = 1 << 15
_GROUP = 32


@dataclass(frozen=True, eq=False)
class Ranking:
    """`scores` follow the graph's `ids`."""

    scores: F64
    iterations: int

    def top(self, k: int) -> list[tuple[Any, float]]:
        """The best k as (node, score), ties by node. A node is its label, or else its id."""
        if not isinstance(k, Integral) or k < 0:
            raise OptionError(f"k must be a whole number of at least 0, not {k!r}")
        if self.scores.ndim > 1:
            raise OptionError("these scores have a column for each preference, and so no top")
        positions, values = best(in_parts(self.scores), int(k))
        ids, labels = self.__dict__.get("_names", (None, None))
        nodes = labels.take(positions) if labels else ids_at(ids, positions)
        return list(zip(nodes.tolist(), values.tolist(), strict=True))

    def _named(self, ids: Ids, labels: Labels | None) -> Self:
        self.__dict__["_names"] = ids, labels  # not fields, which are part of the interface
        return self


@dataclass(frozen=True, eq=False)
class PageRankResult(Ranking):
    """`scores` follow the graph's `ids`. `error_bound` is proven, in the L1 norm."""

    __module__ = "refmv"

    error_bound: float


def ids_at(ids: Ids, positions: I64) -> I64 | Names:
    return positions if ids is None else ids.take(positions)


def in_parts(scores: F64) -> Iterable[tuple[int, F64]]:
    return ((start, scores[start : start + _AT_ONCE]) for start in range(0, len(scores), _AT_ONCE))


def best(parts: Iterable[tuple[int, F64]], count: int) -> tuple[I64, F64]:
    """Highest first, and ties by node. Each part comes with the position of its first score."""
    positions, values = np.empty(0, np.int64), np.empty(0)
    more: list[tuple[I64, F64]] = []
    held, least = 0, -np.inf
    for start, part in parts if count else ():
        better = _contenders(np.ascontiguousarray(part), least, count)
        more.append((better + start, part[better]))
        held += len(better)
        if held >= count:
            positions, values = _highest([(positions, values), *more], count)
            more, held, least = [], 0, values[-1]
    return _highest([(positions, values), *more], count)


def _contenders(part: F64, least: float, count: int) -> I64:
    """The places of those that may be among the best, and of few others."""
    better = part > least
    if np.count_nonzero(better) >= 2 * _GROUP * count:
        groups = part[: len(part) // _GROUP * _GROUP].reshape(_GROUP, -1)
        floor = np.sort(groups.max(axis=0))[-count]  # that many scores reach it
        better = part > floor
        better[np.flatnonzero(part == floor)[:count]] = True
    return np.flatnonzero(better)


def _highest(parts: list[tuple[I64, F64]], count: int) -> tuple[I64, F64]:
    positions, values = map(np.concatenate, zip(*parts, strict=True))
    if 0 < count < len(values):
        kept = np.flatnonzero(values >= np.sort(values)[-count])
        positions, values = positions[kept], values[kept]
    order = np.argsort(-values, kind="stable")[:count]
    return positions[order], values[order]
