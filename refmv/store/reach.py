"""The Boolean product: from listed rows."""

from collections.abc import Iterator

import numpy as np

from refmv.kernels.arrays import I32, I64, U32, U64, read_only
from refmv.kernels.rankings.reach import GROUP_BITS, list_rows, most_words, or_rows
from refmv.model.direction import Direction
from refmv.operators.team import Team
from refmv.runtime.spool import Spool
from refmv.store.links import Links
from refmv.transforms.streams import tracked

_BLOCKS_IN_A_UNIT = 32
_NO_GROUPS = np.empty(0, np.int32)


class ListedRows:
    """Rows without references, since a reference may subtract and OR has no inverse.

    They are in the store's order. With IN_LINKS a node gets the OR of its predecessors.
    The list is made once for a store, and spills beyond a quarter of the budget.
    """

    def __init__(self, links: Links, direction: Direction) -> None:
        key = "listed", links.stored(direction)
        words, offsets = links.derived(key, lambda: _listed(links, direction))
        units = np.append(np.arange(0, len(offsets) - 1, _BLOCKS_IN_A_UNIT), len(offsets) - 1)
        work = offsets[units] + (units << GROUP_BITS)
        self._rows, self._team = (words, offsets, units), Team(4 * work, links.workspace.threads, 0)

    def __call__(self, bits: U64, out: U64) -> None:
        self._step(bits, out, 0, _NO_GROUPS)

    def levels(self, sources: I64, bits: U64, out: U64) -> Iterator[int]:
        """Search from each source with a bit of its own, in two arrays of zeros. Yields levels."""
        numbers = np.arange(len(sources), dtype=np.uint64)
        np.bitwise_or.at(bits, (sources, numbers // 64), np.uint64(1) << numbers % 64)
        changed = np.full((len(bits) >> GROUP_BITS) + 1, -1, np.int32)
        changed[sources >> GROUP_BITS] = level = 0
        while changed.max() == level:
            yield level
            level += 1
            self._step(bits, out, level, changed)
            bits, out = out, bits

    def _step(self, bits: U64, out: U64, level: int, changed: I32) -> None:
        given, found = (array.reshape(-1).view(np.int64) for array in (bits, out))
        arguments = read_only(given), bits.shape[1], found, level, changed
        self._team.run(or_rows, *self._rows, *arguments)


def _listed(links: Links, direction: Direction) -> tuple[U32, I64]:
    spool = Spool(links.workspace, links.workspace.memory // 4)
    offsets, met = [np.zeros(1, np.int64)], np.zeros((links.nodes >> GROUP_BITS) + 1, np.int64)
    for chunk in filter(len, tracked(links.rows(direction), "Listing", links.nodes)):
        blocks = (chunk.first + len(chunk) - 1 >> GROUP_BITS) - (chunk.first >> GROUP_BITS) + 1
        words = np.empty(most_words(len(chunk.cuts), len(chunk), blocks), np.uint32)
        ends = np.empty(blocks, np.int64)
        list_rows(chunk.first, chunk.indptr, chunk.cuts, words, ends, met)
        offsets.append(ends + spool.size // 4)
        spool.write(words[: ends[-1]])
    return read_only(spool.array(np.uint32)), np.concatenate(offsets)
