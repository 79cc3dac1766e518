"""Finding the nodes that a user names, by id or by label."""

from collections.abc import Callable, Sequence
from numbers import Integral, Number
from unicodedata import normalize

import numpy as np

from refmv.kernels.arrays import I64
from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.hosts import other_spelling
from refmv.model.ids import Ids, Names
from refmv.model.index import IndexedNames
from refmv.readers.suggestions import nearest
from refmv.readers.tables.numbers import integer, integers_in
from refmv.readers.tables.table import Column
from refmv.runtime.errors import OptionError, UnknownNode
from refmv.runtime.spelling import option, shown


class Finder:
    """An id goes before a label that is spelled alike, and a host as given before its reverse."""

    def __init__(self, nodes: int, ids: Ids, labels: IndexedNames | None) -> None:
        self.nodes, self._ids, self._labels = nodes, ids, labels
        named = IndexedNames(ids) if isinstance(ids, Names) else None
        self._lists = [*filter(None, [named, labels])]

    def find(self, tokens: Sequence[str]) -> I64:
        """The position of each id, name or label. One that the graph lacks is an error."""
        return self._all_found(tokens, self.look_up(tokens))

    def look_up(self, tokens: Sequence[str]) -> I64:
        """The position of each, or -1."""
        return self._by_text(tokens, self._by_token(tokens))

    def in_column(self, column: Column) -> I64:
        """As `look_up`."""
        named = isinstance(self._ids, Names)
        positions = self.by_integer(column.integers if named else integers_in(column))
        at = np.flatnonzero(positions < 0)
        positions[at] = self._by_text(column.pick(at).strings(), positions[at])
        return positions

    def by_integer(self, values: I64) -> I64:
        if (ids := self._ids) is None or isinstance(ids, Names) or not self.nodes:
            return np.where((values >= 0) & (values < self.nodes) & (ids is None), values, -1)
        positions = np.minimum(ids.searchsorted(values), self.nodes - 1)
        # Only a miss can be due to the order, and a graph from memory may have its ids in any.
        if (ids[positions] != values).any() and (ids[1:] < ids[:-1]).any():
            order = ids.argsort()
            positions = order[np.minimum(ids.searchsorted(values, sorter=order), self.nodes - 1)]
        return np.where(ids[positions] == values, positions, -1)

    def are_labels(self, tokens: Sequence[str]) -> bool:
        """Whether some of them are, and the labels tell all nodes apart."""
        labels = self._labels
        return bool(labels and (labels.positions(tokens) >= 0).any() and labels.shared() is None)

    def find_values(self, values: Sequence[object]) -> I64:
        """As `find`, for Python: an integer is an id, and a string first of all a name or label."""
        for value in values:
            whole = isinstance(value, Integral) and not isinstance(value, bool)
            if not whole and (value is None or isinstance(value, Number | np.bool_ | bytes)):
                raise OptionError(f"a node is an integer id, a name or a label, not {value!r}")
        by_id = self._by_token(tokens := [*map(str, values)])
        positions = np.where([isinstance(value, Integral) for value in values], by_id, -1)
        positions = self._by_text(tokens, positions)
        return self._all_found(tokens, np.where(positions < 0, by_id, positions))

    def no_such_node(self, token: str) -> str:
        problem, value, ids = f"the graph has no node {shown(token)}", integer(token), self._ids
        if value != NO_INTEGER and not isinstance(ids, Names) and self.nodes:
            at = np.clip(value, 0, self.nodes - 1) if ids is None else abs(ids - value).argmin()
            return f"{problem}; the nearest id is {at if ids is None else ids[at]}"
        if names := nearest(token, self._lists):
            return f"{problem}; did you mean {' or '.join(map(repr, names))}?"
        other = "or a label exactly" if self._labels else f"that it has, or add {option('labels')}"
        return f"{problem}; give an id {other}"

    def _all_found(self, tokens: Sequence[str], positions: I64) -> I64:
        if (positions < 0).any():
            raise UnknownNode(self.no_such_node(tokens[int(positions.argmin())]))
        return positions

    def _by_token(self, tokens: Sequence[str]) -> I64:
        return self.by_integer(np.array([*map(integer, tokens)], np.int64))

    def _by_text(self, tokens: Sequence[str], positions: I64) -> I64:
        for spell in _SPELLINGS:
            for names in self._lists:
                missing = ((at, spell(tokens[at])) for at in np.flatnonzero(positions < 0).tolist())
                if wanted := {at: text for at, text in missing if text is not None}:
                    positions[[*wanted]] = names.find([*wanted.values()])
        return positions


def _without_www(name: str) -> str | None:
    """Common Crawl's older host graphs leave it out."""
    bare = name.removeprefix("www.") if name.startswith("www.") else name.removesuffix(".www")
    return bare if bare != name and other_spelling(bare) else None


_SPELLINGS: tuple[Callable[[str], str | None], ...] = (
    str,
    other_spelling,
    lambda name: normalize("NFC", name),  # macOS writes a letter and its accent apart
    _without_www,
    lambda name: other_spelling(_without_www(name) or ""),
)
