"""The best nodes from each of many sources."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U64
from refmv.kernels.lanes import LANES
from refmv.kernels.operators.tiles import GROUP, Tiling
from refmv.model.direction import IN_LINKS
from refmv.operators.lane_iteration import ROUGH_ROUNDING, Preference
from refmv.operators.sums import tile_starts
from refmv.rankings.pagerank import Settings, check
from refmv.rankings.personalised import Ranked, Ranker
from refmv.rankings.results import best, in_parts
from refmv.store.links import Links
from refmv.store.reach import ListedRows

FEWEST_ROUGH_NODES = 1 << 14  # fewer stay in cache anyway
_SOURCES_AT_ONCE = 64  # a word of bits
_FEWEST_TO_SEARCH = 2 * LANES  # to repay listing the rows
_DEEPEST_SEARCH = 200
_MOST_TILES = 0.75
_FEW_GROUPS = 4  # one in so many


class Best(NamedTuple):
    positions: I64
    scores: F64
    iterations: int
    error_bound: float


def from_each(links: Links, settings: Settings, sources: I64, top: int) -> Iterator[Best]:
    """The best nodes from each of these positions, in memory that does not grow with their number.

    Most pages of a crawl reach only part of it. One search tells that for 64 sources. Those that
    reach alike then go together: they need the same tiles, and about as many iterations.
    """
    check(links, settings)
    allowed, places = settings.allows(ROUGH_ROUNDING, links.nodes, links.arcs), links.store.places
    ranker = Ranker(links, settings, rough=allowed and links.nodes >= FEWEST_ROUGH_NODES)
    worth_it = len(sources) >= _FEWEST_TO_SEARCH and settings.dangling != "uniform"
    searches = ranker.has_lanes and worth_it
    for start in range(0, len(sources), _SOURCES_AT_ONCE):
        own = sources[start : start + _SOURCES_AT_ONCE]
        own = own if places is None else places[own].astype(np.int64)
        reached = _reached_tiles(links, ranker.wide.tiling, own) if searches else None
        numbers = list(range(len(own)))
        if reached is not None:
            reaches = _tiles_of(reached[-1])[: len(own)]
            keys = [(-int(tiles.sum()), tiles.tobytes()) for tiles in reaches]
            numbers.sort(key=[*zip(keys, own.tolist(), strict=True)].__getitem__)

        def preferred(number: int, own: I64 = own) -> Preference:
            return own[number : number + 1], np.ones(1)

        found = {
            ranked.number: Best(*_best(links, ranked, top), ranked.iterations, ranked.error_bound)
            for ranked in ranker.in_groups(numbers, preferred, reached)
        }
        yield from (found[number] for number in range(len(own)))


def _best(links: Links, ranked: Ranked, count: int) -> tuple[I64, F64]:
    """Looks only at the groups that hold one of the best, unless there are many."""
    highest, in_order = ranked.highest, links.store.places is None
    if highest is not None and 0 < count < len(highest):
        floor = np.partition(highest, -count)[-count]
        ties = np.flatnonzero(highest == floor)[: count if in_order else None]
        groups = np.append(np.flatnonzero(highest > floor), ties)
        if _FEW_GROUPS * len(groups) < len(highest):
            rows = (GROUP * groups[:, None] + np.arange(GROUP)).ravel()
            rows = rows[rows < links.nodes]
            rows = rows[ranked.scores[rows] >= floor]
            positions = rows if in_order else links.originals[rows].astype(np.int64)
            order = np.argsort(positions, kind="stable")
            chosen, scores = best(in_parts(ranked.scores[rows[order]]), count)
            return positions[order[chosen]], scores
    return best(in_parts(links.outward(ranked.scores)), count)


def _reached_tiles(links: Links, tiling: Tiling, sources: I64) -> U64:
    """For each number of steps and each tile, a bit for each source that may have reached it.

    The search ends once the sources that still spread are in most tiles, or if it goes on and on.
    Those then count as reaching all.
    """
    bits, spare = np.zeros((2, links.nodes, 1), np.uint64)
    search = ListedRows(links, IN_LINKS)
    starts, reached = tile_starts(tiling)[:-1], []
    for level in search.levels(sources, bits, spare):
        reached.append(np.bitwise_or.reduceat((spare if level % 2 else bits).ravel(), starts))
        spreading = np.bitwise_or.reduce(bits ^ spare, axis=None)
        shares = _tiles_of(reached[-1]).mean(axis=1)[_tiles_of(spreading[None])[:, 0]]
        if level == _DEEPEST_SEARCH or (shares > _MOST_TILES).all():
            reached[-1] |= spreading
            break
    return np.array(reached)


def _tiles_of(reached: U64) -> NDArray[np.bool_]:
    """A row for each bit."""
    return reached >> np.arange(_SOURCES_AT_ONCE, dtype=np.uint64)[:, None] & 1 > 0
