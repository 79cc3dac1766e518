"""Cheap counts that tell how a graph will compress. They depend on its set of arcs alone."""

from dataclasses import dataclass

import numpy as np

from refmv.kernels.arrays import I64, U32, read_only
from refmv.kernels.transforms.survey import NO_HASH, SCRAMBLER, survey_arcs
from refmv.model.source import Source
from refmv.transforms.streams import arcs_of

_SAMPLED_NODES = 1 << 14
_MOST_SAMPLED_ARCS = 1 << 20
_BLOCK_BITS = 10
_NEAR = 1 << 16  # nodes, whose entries are in cache anyway
_HEAVIEST_ROW = 1 << 10  # so that one sampled hub does not decide for all
_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Survey:
    nodes: int
    sample: I64
    """The out-links of some nodes, as keys."""
    twins: float
    """The share of nodes, among those with two out-links or more, that resemble another.

    Two resemble each other if the two least hashes of their targets agree. No order changes it.
    """

    @classmethod
    def of(cls, source: Source) -> "Survey":
        limit = (_SAMPLED_NODES << 32) // max(source.nodes, _SAMPLED_NODES)
        signatures = np.full(source.nodes, 2**64 - 1, np.uint64)
        held, count = [np.empty(0, np.int64)], 0
        for sources, targets, _ in arcs_of(source, "Surveying"):
            keys = np.empty(len(sources), np.int64)
            found = survey_arcs(read_only(sources), read_only(targets), limit, signatures, keys)
            held.append(keys[:found].copy())
            if (count := count + found) > 2 * _MOST_SAMPLED_ARCS:
                sample, limit = _thinned(held, limit)
                held, count = [sample], len(sample)
        signatures.sort()
        linking = twins = 0
        for start in range(0, len(signatures), _AT_ONCE):
            part = signatures[start : start + _AT_ONCE]
            part = part[part & NO_HASH != NO_HASH]
            same = np.diff(part) == 0
            linking += len(part)
            twins += int((np.append(same, False) | np.append(False, same)).sum())
        return cls(source.nodes, _thinned(held, limit)[0], twins / max(linking, 1))

    def scatter(self, places: U32 | None = None) -> float:
        """The distant blocks of neighbouring nodes that a row reaches, for each of its arcs."""
        ends = self.sample >> 32, self.sample & NO_HASH
        return self._blocks_per_arc(
            *(e if places is None else places[e].astype("i8") for e in ends)
        )

    def shuffled_scatter(self) -> float:
        """What `scatter` would be with the nodes in a random order."""
        mixed = (self.sample & NO_HASH) * SCRAMBLER & NO_HASH
        mixed = (mixed ^ mixed >> 15) * SCRAMBLER & NO_HASH
        return self._blocks_per_arc(self.sample >> 32, mixed * self.nodes >> 32)

    def _blocks_per_arc(self, sources: I64, targets: I64) -> float:
        far = np.abs(targets - sources) > min(_NEAR, self.nodes // 64)
        rows, arcs = np.unique(sources, return_counts=True)
        reached = _distinct((sources << 32 | targets >> _BLOCK_BITS)[far]) >> 32
        blocks = np.bincount(rows.searchsorted(reached), minlength=len(rows))
        weights = np.minimum(arcs, _HEAVIEST_ROW)
        return int((1024 * weights * blocks // arcs).sum()) / 1024 / max(int(weights.sum()), 1)


def _thinned(held: list[I64], limit: int) -> tuple[I64, int]:
    sample = _distinct(np.concatenate(held))
    while len(sample) > _MOST_SAMPLED_ARCS:
        limit //= 2
        sample = sample[(sample >> 32) * SCRAMBLER & NO_HASH < limit]
    return sample, limit


def _distinct(keys: I64) -> I64:
    keys.sort()
    return keys[np.diff(keys, prepend=-1) > 0]
