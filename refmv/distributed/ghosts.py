"""Ranks that each hold a slice of the vectors, for PageRank on pages in the input's order.

A slot that reads another rank's columns is pointed at a ghost: an entry after the rank's own
vector, which the owner fills with the slot's sum before each iteration.
"""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U8, U32
from refmv.kernels.operators.finish import Finish
from refmv.kernels.operators.tiles import Tiling
from refmv.kernels.pages.layout import Tiles, slot_table
from refmv.model.direction import IN_LINKS, OUT_LINKS, Direction
from refmv.operators.sums import TileSums
from refmv.operators.team import even_bounds
from refmv.representations.pages.matrix import Pages
from refmv.representations.pages.sums import Pull, Push, tile_work
from refmv.store.container import BLOCK_SIZE, Part
from refmv.store.links import Links
from refmv.store.store import Store


def _vector_size(tiles: Tiles) -> int:
    return tiles.tiling.rows + len(tiles.offsets) - 1


@dataclass(frozen=True)
class Share:
    """`remote` lists start << 8 | length for each ghost, ascending, so by owner."""

    tiles: Tiles
    degrees: NDArray[Any]
    pulls: bool
    row_bounds: I64
    vector_bounds: I64
    remote: I64

    @property
    def vector_size(self) -> int:
        return _vector_size(self.tiles) + len(self.remote) + 1

    @staticmethod
    def suits(links: Links) -> bool:
        store = links.store
        as_given = store.places is None and not links.is_reversed and not store.weighted
        return as_given and isinstance(links.matrix(IN_LINKS) or store.matrices[0], Pages)

    @classmethod
    def of(cls, links: Links, rank: int, ranks: int) -> "Share":
        """Checks the part of the store that this rank uses; together the ranks check it all."""
        store, threads = links.store, links.workspace.threads
        pages = links.matrix(IN_LINKS) or store.matrices[0]
        assert isinstance(pages, Pages)
        whole, bits = pages.tiles, pages.tiling.bits
        tile_bounds = even_bounds(tile_work(whole), ranks)
        row_bounds = np.minimum(tile_bounds << bits, store.nodes)
        offsets = whole.offsets[tile_bounds[rank] : tile_bounds[rank + 1] + 1]
        first, stop = row_bounds[rank : rank + 2].tolist()

        words_at, degrees_at = (
            pages.sections.start("words"),
            Part(store.container, {}).start("degrees"),
        )
        size = store.degrees.itemsize
        spans = [
            (words_at + 4 * int(offsets[0]), words_at + 4 * int(offsets[-1])),
            (degrees_at + size * first, degrees_at + size * stop),
        ]
        if rank == 0:
            spans += _gaps(store, (words_at, whole.words.nbytes), (degrees_at, size * store.nodes))
        for start, end in spans:
            store.check(threads, range(start // BLOCK_SIZE, -(-end // BLOCK_SIZE)))

        with open(store.name, "rb") as file:
            words = _private_map(file, *spans[0])
        tiles = Tiles(words, offsets - offsets[0], Tiling(stop - first, bits))
        vector_bounds = row_bounds + tile_bounds
        remote = _point_at_ghosts(tiles, int(vector_bounds[rank]))
        owners = np.searchsorted(vector_bounds, remote >> 8, side="right")
        if ((remote >> 8) + (remote & 255) >= vector_bounds[owners]).any():
            raise store.container.damaged("a slot crosses from one tile into the next")
        tiles.words.flags.writeable = False
        degrees = store.degrees[first:stop]
        return cls(tiles, degrees, pages.direction is IN_LINKS, row_bounds, vector_bounds, remote)


def _gaps(store: Store, *sections: tuple[int, int]) -> list[tuple[int, int]]:
    """The spans of the store's body outside these sections, each a start and a size."""
    edges = [edge for start, size in sorted(sections) for edge in (start, start + size)]
    return list(zip([0, *edges[1::2]], [*edges[0::2], len(store.container.body)], strict=True))


def _private_map(file: IO[bytes], start: int, stop: int) -> U32:
    """Copy on write: only the pages that hold slots come to take memory."""
    if start == stop:
        return np.empty(0, np.uint32)
    offset = start - start % mmap.ALLOCATIONGRANULARITY
    mapped = mmap.mmap(file.fileno(), stop - offset, access=mmap.ACCESS_COPY, offset=offset)
    return np.frombuffer(mapped, np.uint32, offset=start - offset)


def _point_at_ghosts(tiles: Tiles, origin: int) -> I64:
    size = _vector_size(tiles)

    def slots() -> Iterator[tuple[U32, U8, Any, I64]]:
        for at, count in slot_table(tiles).tolist():
            starts = tiles.words[at : at + count]
            lengths = tiles.words[at + count :].view(np.uint8)[:count]
            wide = starts.astype(np.int64)
            far = (wide < origin) | (wide + lengths >= origin + size)
            yield starts, lengths, far, wide[far] << 8 | lengths[far]

    remote = np.empty(0, np.int64)
    waiting: list[I64] = []
    held = 0
    for *_, keys in slots():
        waiting.append(keys)
        held += len(keys)
        if held > len(remote) + 2**20:
            remote, waiting, held = _distinct([remote, *waiting]), [], 0
    remote = _distinct([remote, *waiting])
    for starts, lengths, far, keys in slots():
        starts -= np.uint32(origin)
        starts[far], lengths[far] = size + np.searchsorted(remote, keys), 1
    return remote


def _distinct(parts: list[I64]) -> I64:
    keys = np.concatenate(parts)
    keys.sort()
    return keys[np.diff(keys, prepend=-1) > 0]


class SlicedLinks(Links):
    """Degrees, preferences and scores cover this rank's rows alone."""

    def __init__(self, links: Links, comm: Any, share: Share) -> None:
        self.__dict__.update(links.__dict__)
        self._comm, self.share = comm, share

    def sums(self, direction: Direction) -> TileSums:
        kind = _SlicedPull if self.share.pulls else _SlicedPush
        return kind(self.share, self._comm, self.workspace.threads)

    def degrees(self, direction: Direction = OUT_LINKS, weights: bool = True) -> NDArray[Any]:
        return self.share.degrees

    def from_leader(self, values: F64) -> NDArray[Any]:
        own, counts = np.empty(len(self.share.degrees)), np.diff(self.share.row_bounds)
        self._comm.Scatterv(None if self._comm.rank else [values, counts], own)
        return own


class _Sliced(TileSums):
    def __init__(self, share: Share, comm: Any, threads: int) -> None:
        super().__init__(share.tiles, threads)  # type: ignore[arg-type]  # Pull's, or Push's
        self._comm = comm
        self._ghosts = slice(self.vector_size, share.vector_size)
        self.vector_size = share.vector_size
        self._read = np.diff(np.searchsorted(share.remote >> 8, share.vector_bounds))
        self._served = np.array(comm.alltoall(self._read.tolist()))
        keys = self._exchange(share.remote, self._read, self._served)
        self._lows = (keys >> 8) - share.vector_bounds[comm.rank]
        self._highs = self._lows + (keys & 255)

    def _exchange(self, values: I64, sent: I64, received: I64) -> I64:
        result = np.empty(received.sum(), np.int64)
        self._comm.Alltoallv([values, sent], [result, received])
        return result

    def add_up(self, totals: list[int]) -> list[int]:
        result = np.empty(len(totals), np.uint64)
        self._comm.Allreduce(np.array(totals, np.uint64), result)
        return [int(total) for total in result]


class _SlicedPull(_Sliced, Pull):
    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        sums = self._exchange(vector[self._highs] - vector[self._lows], self._served, self._read)
        np.cumsum(sums, out=vector[self._ghosts][1:])
        vector[self._ghosts.start] = 0
        return Pull.multiply(self, vector, finish)


class _SlicedPush(_Sliced, Push):
    def hand_over(self, spread: I64) -> None:
        sums = self._exchange(-spread[self._ghosts][:-1].cumsum(), self._read, self._served)
        spread[self._ghosts] = 0
        np.add.at(spread, self._highs, sums)
        np.subtract.at(spread, self._lows, sums)
