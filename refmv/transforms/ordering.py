"""Renumbering nodes, and the breadth-first order that brings similar rows back together."""

from dataclasses import dataclass, replace

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.kernels.transforms.search import UNSEEN, search
from refmv.model.direction import OUT_LINKS
from refmv.model.source import Arcs, Source, arcs_of_lists
from refmv.runtime.progress import task
from refmv.runtime.resources import require_memory
from refmv.runtime.spelling import option
from refmv.runtime.spool import Spool
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace
from refmv.transforms.streams import ARCS_AT_ONCE, arcs_of, rows_of, tracked

_SEARCHED_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Successors:
    """Out-links for random access. Beyond a quarter of the budget they are a mapped file."""

    offsets: I64
    targets: U32
    weights: F64 | None

    @classmethod
    def of(cls, source: Source, workspace: Workspace) -> "Successors":
        require_memory(
            16 * source.nodes, f"reordering {source.name}", f"use {option('order', 'keep')}"
        )
        room = workspace.memory // 4
        targets, weights = (
            Spool(workspace, room // (1 + 2 * source.weighted)),
            Spool(workspace, room),
        )
        offsets = np.zeros(source.nodes + 1, np.int64)
        chunks = rows_of(source, OUT_LINKS, replace(workspace, memory=workspace.memory // 2))
        for chunk in tracked(chunks, "Listing out-links", source.nodes):
            offsets[chunk.first + 1 : chunk.first + 1 + len(chunk)] = chunk.lengths()
            for _, columns, values in chunk.arcs(ARCS_AT_ONCE):
                targets.write(columns)
                weights.write(b"" if values is None else values)
        kept = weights.array(np.float64) if source.weighted else None
        return cls(np.cumsum(offsets, out=offsets), targets.array(np.uint32), kept)

    def in_place_of(self, source: Source) -> Source:
        """The same graph, without decoding or parsing it again."""
        lists = self.offsets, self.targets, self.weights
        return source.with_arcs(lambda: arcs_of_lists(*lists), arcs=len(self.targets))

    def breadth_first(self) -> U32:
        """Each node's place in a search along out-links that restarts at the lowest unseen node."""
        nodes = len(self.offsets) - 1
        places, queue = np.full(nodes, UNSEEN, np.uint32), np.zeros(nodes + 1, np.uint32)
        state = np.zeros(3, np.int64)
        with task("Ordering", nodes) as advance:
            while (done := int(state[0])) < nodes:
                search(self.offsets, self.targets, _SEARCHED_AT_ONCE, queue, places, state)
                advance(int(state[0]) - done)
        return places


def renumbered(source: Source, numbers: U32, threads: int) -> Source:
    """Node u becomes node `numbers[u]`. Ids and labels stay as they are."""

    def renumber(arcs: Arcs) -> Arcs:
        return Arcs(numbers.take(arcs.sources), numbers.take(arcs.targets), arcs.weights)

    return source.with_arcs(lambda: ordered_map(renumber, arcs_of(source, "Renumbering"), threads))


def inverse(permutation: U32) -> U32:
    result = np.empty_like(permutation)
    for start in range(0, len(permutation), ARCS_AT_ONCE):
        part = permutation[start : start + ARCS_AT_ONCE]
        result[part] = np.arange(start, start + len(part), dtype=np.uint32)
    return result
