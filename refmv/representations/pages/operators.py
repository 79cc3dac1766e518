"""Multiplying by pages: forwards, which pulls, and backwards, which pushes."""

from functools import cached_property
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
from refmv.operators.exact import ExactOperator
from refmv.operators.lanes import MOST_LANES, LaneOperator
from refmv.operators.operator import tile_starts
from refmv.operators.team import Span, Team, spans_of


def tile_work(tiles: Tiles) -> I64:
    """The running total of each tile's words and rows, to which its time is proportional."""
    work: I64 = tiles.offsets - tiles.offsets[0] + tile_starts(tiles.tiling)
    return work


class Pull(LaneOperator):
    def __init__(self, tiles: Tiles, threads: int) -> None:
        super().__init__(tiles.tiling, threads)
        self.tiles = tiles
        self.team = Team(tile_work(tiles), threads, TABLE_SIZE + (1 << tiles.tiling.bits))

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        return self.team.run(pull, self.tiles, vector, finish)

    def finish_zeros(self, finish: Finish) -> list[int]:
        return self.team.run(pull, self._no_pages, finish.old, finish)

    def multiply_sparse(self, vector: I64, columns: I64, finish: Finish) -> list[Span]:
        own = columns >> self.tiling.bits
        marks = np.zeros((self.vector_size >> MARK_BITS) + 1, np.uint8)
        readers, places = np.zeros(self.team.units, np.uint8), columns + own >> MARK_BITS
        marks[places] = marks[places - 1] = readers[own] = 1  # a slot is shorter than a mark
        self.team.run(mark_readers, self.tiles, marks, readers)
        self.team.run(pull, self.tiles, vector, finish, spans=(tiles := spans_of(readers)))
        return tiles

    def multiply_block(self, x: NDArray[Any], block: Block, out: NDArray[Any]) -> None:
        self._wide_team.run(pull_block, self.tiles, self._spots, x, block, out)

    def multiply_lanes(self, chosen: I64, finish: Finish, lanes: LaneFinish, zeros: bool) -> None:
        arguments = self._no_pages if zeros else self.tiles, self._spots, chosen, finish, lanes
        self._wide_team.run(pull_lanes, *arguments, spans=[(0, len(chosen))])

    @cached_property
    def _no_pages(self) -> Tiles:
        """Its sums are zeros, which spares a first run the compiling of another kernel."""
        return self.tiles._replace(offsets=np.zeros_like(self.tiles.offsets))

    @cached_property
    def _spots(self) -> Spots:
        offsets = spot_offsets(self.tiles)
        where = Spots(np.empty(offsets[-1], np.uint16), offsets)
        where.entries[:TABLE_SIZE] = np.arange(TABLE_SIZE)
        self.team.run(assign_spots, self.tiles, where, spans=[(0, self.team.units)])
        return where

    @cached_property
    def _wide_team(self) -> Team:
        scratch = LISTED + MOST_LANES * (TABLE_SIZE + (1 << self.tiling.bits))
        return Team(LANES * tile_work(self.tiles), self.threads, scratch)


class Push(ExactOperator):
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
        self.team.run(push, self.tiles, vector, self._no_sums, self._spread, spans=spans_of(own))
        (words, offsets, (_, bits)), reached = self.tiles, own.copy()
        for tile in np.flatnonzero(own).tolist():
            for starts, lengths, *_rest in decode_pages(words[offsets[tile] : offsets[tile + 1]]):
                reached[starts // ((1 << bits) + 1)] = reached[
                    (starts + lengths) // ((1 << bits) + 1)
                ] = 1
        tiles = spans_of(reached)
        self.by_tile.run(collect, self.tiling, self._no_sums, self._spread, finish, spans=tiles)
        self._clear_sums(spans_of(own))
        return tiles

    def hand_over(self, spread: I64) -> None:
        """An operator that holds only some tiles sends others what its slots added for them."""

    @cached_property
    def _spread(self) -> I64:
        return self.new_vector()

    @cached_property
    def _sums(self) -> I64:
        return aligned_zeros(self.rows)
