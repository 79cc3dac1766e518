"""Finding the nodes that a user names, by id or by label."""

from collections.abc import Callable, Sequence
from numbers import Integral, Number
from unicodedata import is_normalized, normalize

import numpy as np

from refmv.kernels.arrays import I64
from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.hosts import other_spelling
from refmv.model.ids import Ids, Names
from refmv.model.index import IndexedNames
from refmv.readers.lookup import find_integers, integer, integers, integers_in
from refmv.readers.suggestions import nearest
from refmv.readers.tables.table import Column
from refmv.runtime.controls import shown
from refmv.runtime.errors import OptionError, UnknownNode
from refmv.runtime.spelling import option


class Finder:
    """An id goes before a label that is spelled alike, and a host as given before its reverse."""

    def __init__(self, nodes: int, ids: Ids, labels: IndexedNames | None) -> None:
        self.nodes, self._ids, self._labels = nodes, ids, labels
        self._lists = [IndexedNames(ids)] if isinstance(ids, Names) else []
        self._lists += [] if labels is None else [labels]

    def find(self, tokens: Sequence[str]) -> I64:
        """The position of each id, name or label. One that the graph lacks is an error."""
        return self._all_found(tokens, self.look_up(tokens))

    def look_up(self, tokens: Sequence[str]) -> I64:
        """The position of each, or -1."""
        return self._by_text(tokens, self._by_integer(tokens))

    def in_column(self, column: Column) -> I64:
        """As `look_up`."""
        positions = np.full(len(column.integers), -1)
        if not isinstance(self._ids, Names):
            positions = find_integers(integers_in(column), self.nodes, self._ids)
        at = np.flatnonzero(positions < 0)
        positions[at] = self._by_text(column.pick(at).strings(), positions[at])
        return positions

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
        tokens = [str(value) for value in values]
        by_id = self._by_integer(tokens)
        positions = np.where([isinstance(value, Integral) for value in values], by_id, -1)
        positions = self._by_text(tokens, positions)
        return self._all_found(tokens, np.where(positions < 0, by_id, positions))

    def no_such_node(self, token: str) -> str:
        problem, value, ids = f"the graph has no node {shown(token)}", integer(token), self._ids
        if value != NO_INTEGER and not isinstance(ids, Names) and self.nodes:
            near = [min(max(value, 0), self.nodes - 1)] if ids is None else _around(value, ids)
            return f"{problem}; the nearest id is {min(near, key=lambda one: abs(one - value))}"
        if names := nearest(token, self._lists):
            return f"{problem}; did you mean {' or '.join(map(repr, names))}?"
        other = "or a label exactly" if self._labels else f"that it has, or add {option('labels')}"
        return f"{problem}; give an id {other}"

    def _all_found(self, tokens: Sequence[str], positions: I64) -> I64:
        if (positions < 0).any():
            raise UnknownNode(self.no_such_node(tokens[int(positions.argmin())]))
        return positions

    def _by_integer(self, tokens: Sequence[str]) -> I64:
        if isinstance(self._ids, Names):
            return np.full(len(tokens), -1)
        return find_integers(integers(tokens), self.nodes, self._ids)

    def _by_text(self, tokens: Sequence[str], positions: I64) -> I64:
        spellings: tuple[Callable[[str], str | None], ...] = str, other_spelling, _composed
        spellings += _without_www, lambda name: other_spelling(_without_www(name) or "")
        for spell in spellings:
            for names in self._lists:
                missing = ((at, spell(tokens[at])) for at in np.flatnonzero(positions < 0).tolist())
                if wanted := {at: text for at, text in missing if text is not None}:
                    positions[[*wanted]] = names.find([*wanted.values()])
        return positions


def _around(value: int, ids: I64) -> list[int]:
    sides = (np.max, ids[ids < value]), (np.min, ids[ids > value])
    return [int(end(side)) for end, side in sides if len(side)]


def _without_www(name: str) -> str | None:
    """Common Crawl's older host graphs leave it out."""
    bare = name.removeprefix("www.") if name.startswith("www.") else name.removesuffix(".www")
    return bare if bare != name and other_spelling(bare) else None


def _composed(name: str) -> str | None:
    """With each accent and its letter as one character, if they were two, as macOS writes them."""
    return None if is_normalized("NFC", name) else normalize("NFC", name)
