"""Multiplying by pages: forwards, which pulls, and backwards, which pushes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, aligned_zeros
from refmv.kernels.lanes import LANES
from refmv.kernels.operators.blocks import Block
from refmv.kernels.operators.finish import Finish
from refmv.kernels.operators.rankings import LaneFinish
from refmv.kernels.pages.blocks import pull_block
from refmv.kernels.pages.encoding import decode_pages
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles
from refmv.kernels.pages.product import MARK_BITS, mark_readers, pull
from refmv.kernels.pages.push import collect, push
from refmv.kernels.pages.rankings import pull_lanes
from refmv.kernels.pages.spots import Spots, assign_spots, spot_offsets
from refmv.kernels.pages.wide import LISTED
from refmv.operators.blocks import MOST_LANES
from refmv.operators.sums import TileSums, WideSums, tile_starts
from refmv.operators.team import Span, Team, spans_of
from refmv.runtime.lazy import lazy


def tile_work(tiles: Tiles) -> I64:
    """The running total of each tile's words and rows, to which its time is proportional."""
    work: I64 = tiles.offsets - tiles.offsets[0] + tile_starts(tiles.tiling)
    return work


class Pull(TileSums):
    def __init__(self, tiles: Tiles, threads: int) -> None:
        super().__init__(tiles.tiling, threads)
        self.tiles = tiles
        self.team = Team(tile_work(tiles), threads, TABLE_SIZE + (1 << tiles.tiling.bits))

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        return self.team.run(pull, self.tiles, vector, finish)

    def finish_zeros(self, finish: Finish) -> list[int]:
        return self.team.run(pull, _without_pages(self.tiles), finish.old, finish)

    def multiply_sparse(self, vector: I64, columns: I64, finish: Finish) -> list[Span]:
        tiles = _readers(self.tiles, self.team, columns)
        self.team.run(pull, self.tiles, vector, finish, spans=tiles)
        return tiles


class WidePull(WideSums):
    def __init__(self, tiles: Tiles, spots: Spots, threads: int) -> None:
        self.tiles, self.tiling, self._spots = tiles, tiles.tiling, spots
        scratch = LISTED + MOST_LANES * (TABLE_SIZE + (1 << self.tiling.bits))
        self.team = Team(LANES * tile_work(tiles), threads, scratch)

    def multiply_block(
        self, x: NDArray[Any], block: Block, out: NDArray[Any], spans: list[Span] | None
    ) -> None:
        self.team.run(pull_block, self.tiles, self._spots, x, block, out, spans=spans)

    def readers(self, columns: I64) -> list[Span]:
        return _readers(self.tiles, self.team, columns)

    def multiply_lanes(self, chosen: I64, finish: Finish, lanes: LaneFinish, zeros: bool) -> None:
        tiles, spans = _without_pages(self.tiles) if zeros else self.tiles, [(0, len(chosen))]
        self.team.run(pull_lanes, tiles, self._spots, chosen, finish, lanes, spans=spans)


def spots_of(tiles: Tiles, threads: int) -> Spots:
    offsets = spot_offsets(tiles)
    where = Spots(np.empty(offsets[-1], np.uint16), offsets)
    where.entries[:TABLE_SIZE] = np.arange(TABLE_SIZE)
    Team(tile_work(tiles), threads, TABLE_SIZE).run(assign_spots, tiles, where)
    return where


def _without_pages(tiles: Tiles) -> Tiles:
    """Its sums are zeros, which spares a first run the compiling of another kernel."""
    return tiles._replace(offsets=np.zeros_like(tiles.offsets))


def _readers(tiles: Tiles, team: Team, columns: I64) -> list[Span]:
    own = columns >> tiles.tiling.bits
    marks = np.zeros((tiles.tiling.rows + team.units >> MARK_BITS) + 1, np.uint8)
    readers, places = np.zeros(team.units, np.uint8), columns + own >> MARK_BITS
    marks[places] = marks[places - 1] = readers[own] = 1  # a slot is shorter than a mark
    team.run(mark_readers, tiles, marks, readers)
    return spans_of(readers)


class Push(TileSums):
    pulls = False

    def __init__(self, tiles: Tiles, threads: int) -> None:
        super().__init__(tiles.tiling, threads)
        self.tiles, self.team = tiles, Team(tile_work(tiles), threads, TABLE_SIZE)

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        self.team.run(push, self.tiles, vector, self._sums, self._spread)
        self.hand_over(self._spread)
        return self.by_tile.run(collect, self.tiling, self._sums, self._spread, finish)

    def multiply_sparse(self, vector: I64, columns: I64, finish: Finish) -> list[Span]:
        own = np.zeros(self.team.units, np.uint8)
        own[columns >> self.tiling.bits] = 1
        self.team.run(push, self.tiles, vector, self.zeros, self._spread, spans=spans_of(own))
        (words, offsets, (_, bits)), reached = self.tiles, own.copy()
        for tile in np.flatnonzero(own).tolist():
            for starts, lengths, *_rest in decode_pages(words[offsets[tile] : offsets[tile + 1]]):
                reached[starts // ((1 << bits) + 1)] = reached[
                    (starts + lengths) // ((1 << bits) + 1)
                ] = 1
        tiles = spans_of(reached)
        self.by_tile.run(collect, self.tiling, self.zeros, self._spread, finish, spans=tiles)
        self.clear(spans_of(own))
        return tiles

    def hand_over(self, spread: I64) -> None:
        """One that holds only some tiles sends others what its slots added for them."""

    @lazy
    def _spread(self) -> I64:
        return self.new_vector()

    @lazy
    def _sums(self) -> I64:
        return aligned_zeros(self.rows)
