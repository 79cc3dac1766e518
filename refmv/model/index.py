"""Names with an index, so that one is found without reading the others."""

from collections.abc import Iterator, Sequence

import numpy as np

from refmv.kernels.arrays import I64, U32, U64, read_only
from refmv.kernels.text.hashes import keys_of_names
from refmv.model.ids import Names
from refmv.runtime.errors import RefmvError
from refmv.runtime.lazy import lazy
from refmv.runtime.spelling import shown

SEVERAL = -2
"""In place of a position: more than one node has the name."""
NAMES_AT_ONCE = 1 << 16
POSITION = np.uint64(2**32 - 1)
"""The bits of a key that say whose it is. The others are the hash of the name."""


def keys_of(names: Names, first: int = 0) -> U64:
    keys = np.empty(len(names), np.uint64)
    keys_of_names(read_only(names.offsets), read_only(names.data), first, keys)
    return keys


def packed(texts: Sequence[str]) -> Names:
    """Text that is not Unicode, as an argument can be, becomes bytes that no name has."""
    encoded = [text.encode(errors="surrogatepass") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return Names(offsets, np.frombuffer(b"".join(encoded), np.uint8))


class IndexedNames:
    """Labels, or the names of nodes, in memory or mapped. The index is their sorted keys."""

    def __init__(self, names: Names, index: U64 | None = None, hosts: U32 | None = None) -> None:
        self.names, self._hosts = names, hosts
        if index is not None:
            vars(self)["index"] = index

    @lazy
    def index(self) -> U64:
        (keys := keys_of(self.names)).sort()
        return keys

    def chunks(self, size: int) -> Iterator[Names]:
        return (self.names.slice(at, at + size) for at in range(0, len(self.names), size))

    def take(self, positions: I64) -> Names:
        return self.names.take(positions)

    def find(self, names: Sequence[str]) -> I64:
        """The node that has each label, or -1. A label that several share is an error."""
        positions = self.positions(names)
        if (positions == SEVERAL).any():
            name = shown(names[int(positions.argmin())])
            raise RefmvError(f"several nodes have the label {name}; use an id")
        return positions

    def host_counts(self) -> U32 | None:
        """The hosts of each domain, if the labels are Common Crawl's list of domains."""
        return self._hosts

    def shared(self) -> str | None:
        """A name that several have, if there is one."""
        index, seen, last = self.index, set[str](), -1
        for start in range(0, len(index), NAMES_AT_ONCE):
            hashes = index[start : start + NAMES_AT_ONCE + 1] | POSITION
            for at in (np.flatnonzero(hashes[1:] == hashes[:-1]) + start + 1).tolist():
                if at > last + 1 or not seen:  # a new run of equal hashes
                    seen = {self.names[int(index[at - 1] & POSITION)]}
                if (name := self.names[int(index[at] & POSITION)]) in seen:
                    return name
                seen.add(name)
                last = at
        return None

    def positions(self, names: Sequence[str]) -> I64:
        """Of each name, or -1, or SEVERAL. The text decides, so no index can give a wrong node."""
        keys, found = keys_of(packed(names)), np.full(len(names), -1)
        starts = self.index.searchsorted(keys & ~POSITION)
        stops = self.index.searchsorted(keys | POSITION)
        for k in np.flatnonzero(stops > starts).tolist():
            alike = (int(key & POSITION) for key in self.index[starts[k] : stops[k]])
            equal = (at for at in alike if self.names[at] == names[k])
            found[k] = next(equal, -1)
            if next(equal, None) is not None:
                found[k] = SEVERAL
        return found
