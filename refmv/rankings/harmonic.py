"""Harmonic centrality: for each node v, the sum of 1/d(u, v) over the other nodes u.

Nodes at distance 1 are counted, and the rest are sampled at a rate of each node's own. The samples
are nested: all nodes with out-links, half of them, a quarter, and so on. A node takes the smallest
sample in which `samples` nodes reach it, and a larger one for sources so near that each would weigh
too much. A short trial finds those rates. A search ends where no node further on needs it, so the
many searches of the large samples are tiny.

Sums are integers and the draws follow the input's order, so nothing but the graph changes a bit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from queue import SimpleQueue

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.kernels.rankings.searches import HIT, LOG_UNIT, search, turn
from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.rankings.measures import SAMPLES, require_room
from refmv.rankings.results import Ranking
from refmv.runtime.progress import note, task
from refmv.runtime.resources import available_memory
from refmv.runtime.spelling import option
from refmv.runtime.threads import ordered_map
from refmv.store.adjacency import Columns, Runs
from refmv.store.links import Links

_TRIAL_HITS = 48
_SLACK = 2  # a sampled source may add this many times 1/samples of a score
_ANY_DEPTH = 1 << 40
_THREAD_BYTES = 37  # for each node


@dataclass(frozen=True, eq=False, repr=False)
class HarmonicResult(Ranking):
    """`iterations` is the greatest distance met. `exact` says that no score is an estimate."""

    exact: bool


def harmonic(links: Links, samples: int = SAMPLES) -> HarmonicResult:
    links.require_rankable(weights=False)
    require_room("harmonic", links.nodes)
    searches = _Searches(links)
    sources = searches.in_strata(links.store.places)
    sources = sources[links.degrees(weights=False)[sources] > 0]  # the rest reach nothing
    if samples < len(sources):
        searches.choose_rates(sources, int(samples))
    unit, halvings = 1 << 61 - links.nodes.bit_length(), int(searches.shifts.max(initial=0))
    with task("Searching", len(sources)) as advance:
        for shift, own in _rounds(sources, halvings, seed=1):
            for done in searches.run(own, searches.depths(shift), shift, unit):
                advance(done)
    estimate = f"an estimate; {option('samples', links.nodes)} would make it exact"
    note(f"harmonic centrality is {estimate if halvings else 'exact'}")
    scores = links.outward(searches.sums() / unit + searches.others)
    return HarmonicResult(scores, searches.deepest, not halvings)


def _rounds(sources: U32, halvings: int, seed: int) -> list[tuple[int, U32]]:
    """Keep one of each two neighbours, again and again. Gives those that are left, and then those
    that each halving dropped, so that the rounds down to s are a sample of one in 2^s."""
    draws, dropped = np.random.PCG64(seed), []  # its raw numbers are the same in every NumPy
    for _ in range(halvings):
        first = draws.random_raw(len(sources) + 1 >> 1) % 2 == 0
        kept = np.column_stack([first, ~first]).ravel()[: len(sources)]
        dropped.append(sources[~kept])
        sources = sources[kept]
    return list(enumerate([*dropped, sources]))[::-1]


class _Searches:
    """`shifts` and `spacings` give the nodes' rates, as the kernel `search` describes."""

    def __init__(self, links: Links) -> None:
        nodes, room = links.nodes, min(links.workspace.memory, available_memory()) // 2
        self._inward, self.others = Runs.of(links, IN_LINKS), np.empty(nodes, np.uint32)
        fits = 8 * links.arcs <= room  # then turning the rows round is much quicker than a sort
        indptr, columns = np.zeros(nodes + 2, np.int64), np.empty(links.arcs * fits, np.uint32)
        np.cumsum(links.degrees(weights=False), dtype=np.int64, out=indptr[2:])
        turn(*self._inward, self.others, indptr[1:], columns)
        self._outward = (indptr[:-1], columns) if fits else Columns.of(links, OUT_LINKS)[:2]
        self.shifts, self.spacings = np.zeros(nodes, np.uint8), np.ones(nodes, np.float32)
        threads = max(min(links.workspace.threads, room // (_THREAD_BYTES * nodes + 1)), 1)
        self._words, self.deepest = np.zeros((threads, 3, nodes), np.int64), 0
        self._lists = np.zeros((threads, 3, nodes + 1), np.uint32)
        self._marks = np.zeros((threads, nodes), np.uint8)

    def in_strata(self, places: U32 | None) -> U32:
        """All nodes, by the greatest hub that they reach and then by their distance to it.

        Neighbours in this order add about as much to any score, so one stands well for the other.
        """
        nodes = len(self.others)
        places = np.arange(nodes, dtype=np.uint32) if places is None else places
        hubs = places[np.argsort(~self.others[places], kind="stable")]
        keys = self._inward.spread(hubs, np.arange(nodes, 0, -1) * nodes)
        return places[np.argsort(-keys[places], kind="stable")]

    def choose_rates(self, sources: U32, samples: int) -> None:
        """The trial retires a node after a few hits. All that it reaches has as many by then."""
        depths, shifts = np.full(len(self.others), _ANY_DEPTH), np.zeros_like(self.shifts)
        with task("Sampling", len(sources)) as advance:
            for shift, own in _rounds(sources, (len(sources) - 1 >> 6).bit_length(), seed=0):
                advance(sum(self.run(own, depths, 0, 0)))
                shifts[depths > 0] = shift
                depths[self.sums() >= _TRIAL_HITS * HIT] = 0
        del depths
        hits, logs = np.divmod(self.sums(), HIT)
        self._words[:, 0] = 0
        # With the geometric mean of the distances, one lucky near hit counts for little.
        self.spacings[:] = np.exp2(logs / np.maximum(hits, 1) / -LOG_UNIT)
        reaching = np.maximum(hits << shifts, self.others, out=hits)
        self.spacings[:] = np.maximum(self.spacings * reaching, self.others) * (_SLACK / samples)
        self.shifts[:] = np.frexp(np.maximum(reaching // samples, 1))[1] - 1

    def depths(self, shift: int) -> I64:
        """How far from its source a search of this round is of use at a node, or beyond it."""
        seeds = np.flatnonzero((self.shifts <= shift) | (self.spacings < 1 << shift))
        starts = np.full(len(seeds), _ANY_DEPTH)
        near = self.shifts[seeds] > shift
        starts[near] = np.ceil((2 << shift) / self.spacings[seeds[near]].astype(np.float64)) - 1
        order = np.argsort(-starts, kind="stable")
        return self._inward.spread(seeds.astype(np.uint32)[order], starts[order])

    def run(self, sources: U32, depths: I64, shift: int, unit: int) -> Iterator[int]:
        """Yields how many sources are done."""
        indptr, columns = self._outward
        idle, threads = SimpleQueue[int](), len(self._marks)
        for thread in range(threads):
            idle.put(thread)

        def work(own: U32) -> tuple[int, int]:
            thread, rates = idle.get(), (depths, self.shifts, self.spacings, shift, unit)
            scratch = self._words[thread], self._lists[thread], self._marks[thread]
            try:
                return len(own), search(indptr, columns, own, *rates, *scratch)
            finally:
                idle.put(thread)

        useful = sources[depths[sources] > 0]
        step = 64 * min(len(useful) // (1024 * threads) + 1, 64)
        parts = (useful[start : start + step] for start in range(0, len(useful), step))
        for done, deepest in ordered_map(work, parts, threads):
            self.deepest = max(self.deepest, deepest)
            yield done
        yield len(sources) - len(useful)

    def sums(self) -> I64:
        total: I64 = self._words[:, 0].sum(axis=0)
        return total
