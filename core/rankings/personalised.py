"""Many PageRanks of one graph. Where the operator has lanes, LANES of them share each walk."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, I64, U64
from refmv.kernels.lanes import LANES
from refmv.model.direction import IN_LINKS
from refmv.operators.iteration import Iteration, LaneIteration
from refmv.operators.operator import Operator, tile_starts
from refmv.rankings.pagerank import Settings, check, solve
from refmv.rankings.results import PageRankResult, best, in_parts
from refmv.runtime.resources import require_memory
from refmv.store.links import Links
from refmv.store.reach import ListedRows

_MOST_NODES_FOR_LANES = 1 << 24  # they take LANES times the memory
_SOURCES_AT_ONCE = 64  # a word of bits
_FEWEST_TO_SEARCH = 2 * LANES  # to repay listing the rows
_DEEPEST_SEARCH = 200

Fill = Callable[[int, F64], None]
"""Writes a ranking's preference into a column of zeros, in the store's order."""


class Best(NamedTuple):
    positions: I64
    scores: F64
    iterations: int
    error_bound: float


def by_columns(links: Links, settings: Settings, preference: F64) -> PageRankResult:
    """A column of scores for each column of a normalised preference."""

    def fill(number: int, column: F64) -> None:
        column[:] = links.inward(preference[:, number])

    check(links, settings)
    scores, iterations, bound = np.empty(preference.shape), 0, 0.0
    operator, numbers = links.operator(IN_LINKS), range(preference.shape[1] if links.nodes else 0)
    for number, found in _in_groups(links, settings, operator, numbers, fill, None):
        scores[:, number] = found.scores
        iterations, bound = max(iterations, found.iterations), max(bound, found.error_bound)
    return PageRankResult(scores, iterations, bound)


def from_each(links: Links, settings: Settings, sources: I64, top: int) -> Iterator[Best]:
    """The best nodes from each of these positions, in memory that does not grow with their number.

    Most pages of a crawl reach only part of it. One search tells that for 64 sources. Those that
    reach alike then go together: they need the same tiles, and about as many iterations.
    """
    check(links, settings)
    operator, places = links.operator(IN_LINKS), links.store.places
    searches = len(sources) >= _FEWEST_TO_SEARCH and settings.dangling != "uniform"
    for start in range(0, len(sources), _SOURCES_AT_ONCE):
        own = sources[start : start + _SOURCES_AT_ONCE]
        own = own if places is None else places[own].astype(np.int64)
        reached = (
            _reached_tiles(links, operator, own) if searches and _has_lanes(operator) else None
        )
        numbers = list(range(len(own)))
        if reached is not None:
            reaches = [(reached >> k & 1).astype(bool) for k in numbers]
            numbers.sort(
                key=[(-int(tiles.sum()), tiles.tobytes()) for tiles in reaches].__getitem__
            )

        def fill(number: int, column: F64, own: I64 = own) -> None:
            column[own[number]] = 1

        found = {
            number: Best(*best(in_parts(result.scores), top), result.iterations, result.error_bound)
            for number, result in _in_groups(links, settings, operator, numbers, fill, reached)
        }
        yield from (found[number] for number in range(len(own)))


def _has_lanes(operator: Operator) -> bool:
    return operator.has_lanes and operator.rows <= _MOST_NODES_FOR_LANES


def _reached_tiles(links: Links, operator: Operator, sources: I64) -> U64 | None:
    """For each tile, a bit for each source that reaches it. None if the search goes on and on."""
    bits, spare = np.zeros((2, links.nodes, 1), np.uint64)
    levels = ListedRows(links, IN_LINKS).levels(
        sources, bits, spare, 0, np.zeros(links.nodes, np.int64)
    )
    if any(level > _DEEPEST_SEARCH for level in levels):
        return None
    tiles: U64 = np.bitwise_or.reduceat(
        bits.ravel() | spare.ravel(), tile_starts(operator.tiling)[:-1]
    )
    return tiles


def _in_groups(
    links: Links,
    settings: Settings,
    operator: Operator,
    numbers: Sequence[int],
    fill: Fill,
    reached: U64 | None,
) -> Iterator[tuple[int, PageRankResult]]:
    for first in range(0, len(numbers), LANES):
        group = numbers[first : first + LANES]
        together = _has_lanes(operator) and 2 * len(group) > LANES
        needed = settings.bytes_per_node(operator.pulls, True) * (LANES if together else 1)
        require_memory(needed * links.nodes, "PageRank", "use a machine with more")
        for number in () if together else group:
            fill(number, column := np.zeros(links.nodes))
            scores, *rest = solve(Iteration(operator, links.degrees(), column), links, settings)
            yield number, PageRankResult(links.outward(scores), *rest)
        if together:
            columns = np.zeros((links.nodes, LANES))
            for lane in range(LANES):
                fill(group[min(lane, len(group) - 1)], columns[:, lane])
            tiles = (
                None if reached is None else np.flatnonzero(reached & sum(1 << k for k in group))
            )
            iteration = LaneIteration(operator, links.degrees(), columns, tiles)
            scores, iterations, bounds = solve(iteration, links, settings)
            for lane, bound in enumerate(np.broadcast_to(bounds, LANES)[: len(group)].tolist()):
                yield group[lane], PageRankResult(links.outward(scores[:, lane]), iterations, bound)
