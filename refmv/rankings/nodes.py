"""A graph's nodes as users name them: one by one, in files, or by the index of a pandas object."""

import os
from collections.abc import Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64
from refmv.model.ids import Ids, Names
from refmv.model.labels import Labels
from refmv.model.options import Typed
from refmv.runtime.controls import shown
from refmv.runtime.errors import VectorError
from refmv.runtime.lazy import lazy

if TYPE_CHECKING:
    from refmv.readers.nodes import Finder

_AT_ONCE = 1 << 16


class Nodes:
    """A graph shares it with its results, and so any index that is built."""

    def __init__(
        self, count: int, ids: Ids = None, labels: Labels | None = None, how: tuple[Any, ...] = ()
    ) -> None:
        """`how` is the `Reading` and the `Workspace` for files that name nodes."""
        self.count, self.ids, self.labels, self.how = count, ids, labels, how

    @lazy
    def finder(self) -> "Finder":
        from refmv.readers.nodes import Finder

        return Finder(self.count, self.ids, self.labels)

    @lazy
    def index(self) -> Any:
        import pandas

        ids = self.ids.tolist() if isinstance(self.ids, Names) else self.ids
        return pandas.Index(range(self.count) if ids is None else ids, name="node")

    def find(self, nodes: Any) -> tuple[list[Any], I64]:
        """One node or several, as they were given, and their positions. A path lists some."""
        given = self._listed(nodes)
        named = [node for node in given if not isinstance(node, os.PathLike)]
        typed = all(isinstance(node, Typed) for node in named)
        found = [self.finder.find(named) if typed else self._positions(named)]
        for path in (node for node in given if isinstance(node, os.PathLike)):
            from refmv.readers.node_lists import read_nodes

            names, positions = read_nodes(Path(path), self.finder, *self.how)
            named += names
            found.append(positions)
        return named, np.concatenate(found)

    def values(self, given: Any, name: str, partial: bool = False) -> Any:
        """From a file or a pandas object, with 0 for the nodes that it lacks.

        If `partial`, it may name nodes that the graph lacks.
        """
        if isinstance(given, str | os.PathLike):
            from refmv.readers.values import read_values

            reading, workspace = self.how
            return read_values(Path(given), self.finder, reading, workspace, partial)
        return self.aligned(given, name, absent=0, gone=partial)

    def position(self, node: Any) -> int:
        return int(self._positions([node])[0])

    def _positions(self, nodes: Sequence[Any]) -> I64:
        if isinstance(self.ids, Names):  # networkx's other nodes are named by `str`
            nodes = [str(node) if isinstance(node, float | bytes) else node for node in nodes]
        return self.finder.find_values(nodes)

    def _listed(self, nodes: Any) -> list[Any]:
        if hasattr(nodes, "to_pylist"):
            return list(nodes.to_pylist())
        nodes = nodes.tolist() if isinstance(nodes, np.ndarray) else nodes
        is_one = isinstance(nodes, tuple | frozenset) and self.finder.look_up([str(nodes)])[0] >= 0
        is_one = is_one or isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable)
        return [nodes] if is_one else [*nodes]

    def aligned(
        self, values: Any, name: str, absent: float | None = None, gone: bool = False
    ) -> Any:
        """A pandas object's rows in node order; anything else as it is.

        Nodes that it lacks get `absent`, if that is given. With `gone` it may name unknown ones.
        """
        if not is_pandas(values):
            return values
        index, rows = values.index, values.to_numpy()
        if rows.dtype == object and all(kind.kind in "biuf" for kind in np.ravel([values.dtypes])):
            rows = values.to_numpy(np.float64, na_value=np.nan)
        if index.equals(self.index):
            return rows
        positions = self.index.get_indexer(index.to_flat_index())
        is_whole = len(rows) == self.count
        if has_default_index(values) and ((positions < 0).any() if is_whole else not gone):
            return rows  # by position, or to be refused for its length
        return self.placed(index, rows, name, absent, gone, positions)

    def placed(
        self,
        nodes: Any,
        rows: NDArray[Any],
        name: str,
        absent: float | None,
        gone: bool,
        positions: I64 | None = None,
    ) -> NDArray[Any]:
        """Each row at its node. `positions` has those that are known already, and -1 for others."""
        positions = np.full(len(rows), -1) if positions is None else positions
        others = [*compress(nodes, positions < 0)] if (positions < 0).any() else []
        look_up = self.finder.look_up if gone else self._positions
        positions[positions < 0] = look_up([*map(str, others)] if gone else others)
        if gone and not (positions >= 0).any():
            raise VectorError(f"{name} names none of the graph's nodes; give their ids or labels")
        rows, positions = rows[positions >= 0], positions[positions >= 0]
        counts = np.bincount(positions, minlength=self.count)
        if (wrong := (counts > 1) | (counts == 0) & (absent is None)).any():
            at = int(wrong.argmax())
            raise VectorError(
                f"{name} has the node {shown(str(at if self.ids is None else self.ids[at]))} "
                f"{counts[at]} times; give each node once, or an array in the order of g.ids"
            )
        result = np.full((self.count, *rows.shape[1:]), absent or 0, rows.dtype)
        result[positions] = rows
        return result


def is_pandas(values: Any) -> bool:
    return hasattr(values, "iloc") and hasattr(values, "index")


def has_default_index(values: Any) -> bool:
    index = values.index
    counts_up = (
        getattr(index, "start", None) == 0 and index.step == 1
    )  # only a RangeIndex has these
    return bool(counts_up and index.name is None)


def as_array(column: NDArray[Any] | Names) -> NDArray[Any]:
    if not isinstance(column, Names):
        return column
    strings = np.empty(len(column), np.dtypes.StringDType())
    for at in range(0, len(column), _AT_ONCE):
        strings[at : at + _AT_ONCE] = column.slice(at, at + _AT_ONCE).tolist()
    return strings
