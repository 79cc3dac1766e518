"""Many PageRanks of one graph. Without weights, LANES of them share each walk."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import F64, U64
from refmv.kernels.lanes import LANES
from refmv.model.direction import IN_LINKS
from refmv.operators.iteration import Iteration
from refmv.operators.lane_iteration import LaneIteration, Preference
from refmv.operators.sums import WideSums
from refmv.rankings.pagerank import Settings, check, solve
from refmv.rankings.results import PageRankResult
from refmv.runtime.lazy import lazy
from refmv.runtime.resources import require_memory
from refmv.store.links import Links

_MOST_NODES_FOR_LANES = 1 << 24  # they take LANES times the memory


class Ranked(NamedTuple):
    """One of the rankings that were asked for, in the store's order."""

    number: int
    scores: F64
    highest: F64 | None
    """Of each GROUP of scores, if that is known."""
    iterations: int
    error_bound: float


def by_columns(links: Links, settings: Settings, preference: F64) -> PageRankResult:
    """A column of scores for each column of a normalised preference."""

    def preferred(number: int) -> Preference:
        column = links.inward(preference[:, number])
        return (rows := np.flatnonzero(column)), column[rows]

    check(links, settings)
    scores, iterations, bound = np.empty(preference.shape), 0, 0.0
    numbers = range(preference.shape[1] if links.nodes else 0)
    for found in Ranker(links, settings, rough=False).in_groups(numbers, preferred, None):
        scores[:, found.number] = links.outward(found.scores)
        iterations, bound = max(iterations, found.iterations), max(bound, found.error_bound)
    return PageRankResult(scores, iterations, bound)


class Ranker:
    def __init__(self, links: Links, settings: Settings, rough: bool) -> None:
        self._rough = rough
        self._links, self._settings, self.sums = links, settings, links.sums(IN_LINKS)
        self.has_lanes = not links.weighted and links.nodes <= _MOST_NODES_FOR_LANES

    def in_groups(
        self, numbers: Sequence[int], preferred: Callable[[int], Preference], reached: U64 | None
    ) -> Iterator[Ranked]:
        """Preferences are in the store's order. Scores last only until the next are asked for."""
        for first in range(0, len(numbers), LANES):
            group = numbers[first : first + LANES]
            if self.has_lanes and 2 * len(group) > LANES:
                bits = sum(1 << k for k in group) if reached is not None else 0
                tiles = None if reached is None else reached & bits > 0
                own = [*map(preferred, group)]
                self._lanes.restart(own + own[-1:] * (LANES - len(own)), tiles)
                scores, iterations, bounds = solve(self._lanes, self._links, self._settings)
                for lane, bound in enumerate(np.broadcast_to(bounds, LANES)[: len(group)].tolist()):
                    highest = self._lanes.highest[:, lane]
                    yield Ranked(group[lane], scores[:, lane], highest, iterations, bound)
            else:
                yield from (self._alone(number, preferred(number)) for number in group)

    def _alone(self, number: int, preference: Preference) -> Ranked:
        self._require_memory(1)
        (rows, weights), column = preference, np.zeros(self._links.nodes)
        column[rows] = weights
        iteration = Iteration(self.sums, self._links.degrees(), column)
        scores, iterations, bound = solve(iteration, self._links, self._settings)
        return Ranked(number, scores, None, iterations, bound)

    @lazy
    def wide(self) -> WideSums:
        return self._links.wide_sums(IN_LINKS)

    @lazy
    def _lanes(self) -> LaneIteration:
        self._require_memory(LANES)
        return LaneIteration(self.sums, self.wide, self._links.degrees(), self._rough)

    def _require_memory(self, rankings: int) -> None:
        lean = rankings == 1 or self._settings.iters is not None  # lanes keep a fourth iterate
        each = self._settings.bytes_per_node(self.sums.pulls and lean, True) * self._links.nodes
        require_memory(rankings * each, "PageRank", "use a machine with more")
