"""A graph's nodes as users name them: one by one, in files, or by the index of a pandas object."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64
from refmv.model.ids import Ids, Names
from refmv.model.index import IndexedNames
from refmv.model.options import Typed
from refmv.runtime.errors import VectorError
from refmv.runtime.lazy import lazy
from refmv.runtime.spelling import shown

if TYPE_CHECKING:
    from refmv.readers.nodes import Finder

_AT_ONCE = 1 << 16


class Nodes:
    """A graph shares it with its results, and so any index that is built."""

    def __init__(
        self,
        count: int,
        ids: Ids = None,
        labels: IndexedNames | None = None,
        how: tuple[Any, ...] = (),
    ) -> None:
        """`how` is the `Reading` and the `Workspace` for files that name nodes."""
        self.count, self.ids, self.labels, self.how = count, ids, labels, how
        self.few_labels: dict[int, str] = {}  # by position, in a result that was pickled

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

            names, positions = read_nodes(self.file(path), self.finder)
            named += names
            found.append(positions)
        return named, np.concatenate(found)

    def values(self, given: Any, name: str, partial: bool = False) -> Any:
        """From a file or a pandas object. If `partial`, it may name nodes that have gone."""
        if isinstance(given, str | os.PathLike):
            from refmv.readers.values import read_values

            return read_values(self.file(given), self.finder, partial)
        return self.aligned(given, name, sparse=True, gone=partial)

    def file(self, path: Any) -> Any:
        from refmv.readers.node_tables import side_file

        return side_file(path, *self.how)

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
        is_one = isinstance(nodes, tuple | frozenset) and self.look_up([nodes])[0] >= 0
        is_one = is_one or isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable)
        return [nodes] if is_one else [*nodes]

    def aligned(self, values: Any, name: str, sparse: bool = False, gone: bool = False) -> Any:
        """A pandas object's rows in node order; anything else as it is.

        If `sparse`, nodes that it lacks get 0. With `gone` it may name nodes that the graph lacks.
        """
        if not is_pandas(values):
            return values
        index, rows = values.index, values.to_numpy()
        if rows.dtype == object and all(kind.kind in "biuf" for kind in np.ravel([values.dtypes])):
            rows = values.to_numpy(np.float64, na_value=np.nan)
        if index.equals(self.index):
            return rows
        positions = self.index.get_indexer(index.to_flat_index())
        unknown, is_whole = positions < 0, len(rows) == self.count
        if has_default_index(values) and (unknown.any() if is_whole else not gone):
            return rows  # by position, or to be refused for its length
        others = index[unknown].tolist()  # labels, or names in another spelling
        positions[unknown] = self.look_up(others) if gone else self._positions(others)
        return self.placed(positions, rows, name, sparse)

    def look_up(self, nodes: Iterable[Any]) -> I64:
        return self.finder.look_up([*map(str, nodes)])

    def placed(self, positions: I64, rows: Any, name: str, sparse: bool = True) -> NDArray[Any]:
        """Each row at its position, unless that is -1."""
        rows, positions = np.asarray(rows)[positions >= 0], positions[positions >= 0]
        if not len(positions):
            raise VectorError(f"{name} names none of the graph's nodes; give their ids or labels")
        counts = np.bincount(positions, minlength=self.count)
        if (wrong := (counts > 1) | (counts < (not sparse))).any():
            at = int(wrong.argmax())
            node = shown(str(at if self.ids is None else self.ids[at]))
            raise VectorError(f"{name} has the node {node} {counts[at]} times; give each once")
        result = np.zeros((self.count, *rows.shape[1:]), rows.dtype)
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
