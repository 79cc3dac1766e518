"""What a graph's nodes are called."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from refmv.kernels.arrays import I64, U8, U32
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Names:
    """Strings packed end to end: name i is the UTF-8 text `data[offsets[i]:offsets[i + 1]]`.

    `offsets` starts at 0. Either array may be a read-only view of a memory map.
    """

    offsets: I64
    data: U8

    @staticmethod
    def of(strings: Iterable[str]) -> "Names":
        encoded = [string.encode() for string in strings]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        return Names(offsets, np.frombuffer(b"".join(encoded), np.uint8))

    @staticmethod
    def gather(data: U8, starts: I64, stops: I64) -> "Names":
        """The strings `data[starts[i]:stops[i]]`."""
        lengths = stops - starts
        offsets = np.concatenate([np.zeros(1, np.int64), lengths.cumsum()])
        gathered = np.empty(offsets[-1], np.uint8)
        for first in range(0, len(lengths), _GATHERED_AT_ONCE):
            last = min(first + _GATHERED_AT_ONCE, len(lengths))
            index = np.repeat(starts[first:last] - offsets[first:last], lengths[first:last])
            index += np.arange(offsets[first], offsets[last])
            gathered[offsets[first] : offsets[last]] = data[index]
        return Names(offsets, gathered)

    @staticmethod
    def join(parts: Iterable["Names"]) -> "Names":
        parts = [Names.of([]), *parts]
        lengths = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
        return Names(lengths.cumsum(), np.concatenate([part.data for part in parts]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, position: int) -> str:
        position = range(len(self))[position]
        return self.data[self.offsets[position] : self.offsets[position + 1]].tobytes().decode()

    def __iter__(self) -> Iterator[str]:
        parts = (self.slice(at, at + 1000).tolist() for at in range(0, len(self), 1000))
        return chain.from_iterable(parts)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Names)
            and np.array_equal(self.offsets, other.offsets)
            and np.array_equal(self.data, other.data)
        )

    def slice(self, start: int, stop: int) -> "Names":
        offsets = self.offsets[min(start, len(self)) : stop + 1]
        return Names(offsets - offsets[0], self.data[offsets[0] : offsets[-1]])

    def take(self, positions: I64) -> "Names":
        return Names.gather(self.data, self.offsets[:-1][positions], self.offsets[1:][positions])

    def tolist(self) -> list[str]:
        data = self.data.tobytes()
        return [data[start:stop].decode() for start, stop in pairwise(self.offsets.tolist())]


class Spans(NamedTuple):
    """Strings that are not yet copied out of their text."""

    data: U8
    starts: I64
    stops: I64

    @staticmethod
    def of(names: Names) -> "Spans":
        return Spans(names.data, names.offsets[:-1], names.offsets[1:])

    def pick(self, which: I64 | slice) -> "Spans":
        return Spans(self.data, self.starts[which], self.stops[which])

    def names(self) -> Names:
        return Names.gather(*self)


def names_at(names: Names, kept: I64 | U32, workspace: Workspace) -> Names:
    parts = (kept[at : at + _SPOOLED_AT_ONCE] for at in range(0, len(kept), _SPOOLED_AT_ONCE))
    return spooled((names.take(part.astype(np.int64)) for part in parts), workspace)


def spooled(chunks: Iterable[Names], workspace: Workspace) -> Names:
    """Joined in memory or, beyond an eighth of the budget, in mapped files."""
    offsets, text = (Spool(workspace, workspace.memory // 16) for _ in range(2))
    offsets.write(np.zeros(1, np.int64))
    for chunk in chunks:
        offsets.write(chunk.offsets[1:] + text.size)
        text.write(chunk.data)
    return Names(offsets.array(np.int64), text.array(np.uint8))


_SPOOLED_AT_ONCE = 1 << 16
_GATHERED_AT_ONCE = 2048  # the index takes 8 bytes for each byte copied, and should stay in cache

Ids: TypeAlias = I64 | Names | None
"""None means the positions 0..n-1. An array is strictly ascending."""
