"""What a ranking gives, and the choice of its best nodes."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, InitVar, dataclass, fields, replace
from typing import Any, Self

import numpy as np

from refmv.kernels.arrays import F64, I64
from refmv.model.ids import Ids, Names
from refmv.model.options import check_count
from refmv.rankings.nodes import Nodes
from refmv.runtime.errors import OptionError

_AT_ONCE = 1 << 15
_GROUP = 32
_PICKLED_LABELS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """`scores` follow the graph's `ids`, and `result[node]` is the score of an id or label."""

    scores: F64
    iterations: int
    _: KW_ONLY
    _nodes: InitVar[Nodes | None] = None  # `replace` carries it, and `asdict` leaves it out

    __iter__ = None  # or Python would count up through `__getitem__`

    def __post_init__(self, _nodes: Nodes | None) -> None:
        self.__dict__["_nodes"] = _nodes

    def __getitem__(self, node: Any) -> Any:
        return self.scores[self._known.position(node)]

    def top(self, k: int) -> list[tuple[Any, float]]:
        """The best k as (node, score), ties by node. A node is its label, or else its id."""
        check_count("k", k)
        if self.scores.ndim > 1:
            raise OptionError("these scores have a column for each preference, and so no top")
        (positions, values), known = best(in_parts(self.scores), int(k)), self._known
        nodes = known.labels.take(positions) if known.labels else ids_at(known.ids, positions)
        names = [*map(known.few_labels.get, positions)] if known.few_labels else nodes.tolist()
        if None in names:
            raise OptionError(f"a pickle labels only its best {_PICKLED_LABELS}; use to_pandas()")
        return list(zip(names, values.tolist(), strict=True))

    def to_pandas(self) -> Any:
        """A Series by id, in node order. For several preferences, a DataFrame."""
        import pandas

        if self.scores.ndim > 1:
            return pandas.DataFrame(self.scores, self._known.index.copy())
        return pandas.Series(self.scores, self._known.index.copy(), name="score")

    def __repr__(self) -> str:
        parts = [f"{len(self.scores):,} nodes"]
        parts += [f"{f.name}={_brief(getattr(self, f.name))}" for f in fields(self)[1:]]
        if getattr(self.scores, "ndim", 0) == 1 and len(self.scores):
            parts += ["top: " + ", ".join(f"{node!r} {_brief(s)}" for node, s in self.top(3))]
        return f"<{type(self).__name__}: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        """A pickle carries the ids, and the labels of only the best nodes."""
        known, bare = self._known, Nodes(len(self.scores), self._known.ids)
        bare.few_labels = known.few_labels
        if known.labels and self.scores.ndim == 1:
            positions = best(in_parts(self.scores), _PICKLED_LABELS)[0]
            labels = known.labels.take(positions).tolist()
            bare.few_labels = dict(zip(positions.tolist(), labels, strict=True))
        return self.__dict__ | {"_nodes": bare}

    def __copy__(self) -> Self:
        return replace(self)

    def __deepcopy__(self, _: object) -> Self:
        return replace(self, scores=self.scores.copy())

    @property
    def _known(self) -> Nodes:
        known: Nodes | None = self.__dict__["_nodes"]
        return known if known and known.count == len(self.scores) else Nodes(len(self.scores))

    def _named(self, nodes: Nodes) -> Self:
        return replace(self, _nodes=nodes)


@dataclass(frozen=True, eq=False, repr=False)
class PageRankResult(Ranking):
    """A ranking whose `error_bound` is proven, in the L1 norm."""

    __module__ = "refmv"

    error_bound: float


def _brief(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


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
