"""Put nodes in the order of their scores, within a memory budget."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from refmv.kernels.arrays import F64, U32, U64
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace
from refmv.transforms.sorting import Keys, sort_keys

_AT_ONCE = 1 << 16
_HALF, _LOW = np.uint64(32), np.uint64(2**32 - 1)
_NODE_BITS = np.uint64(
    31
)  # below a half of a score, which keeps a key under 2^63 as the sort needs


def best_first(scores: F64, workspace: Workspace) -> U32:
    """The nodes by descending score, ties by node. No score may be negative.

    A score and a node do not fit one key, so two stable sorts take half of the score's bits each.
    """
    shared = replace(workspace, memory=workspace.memory // 2)

    def halves() -> Iterator[tuple[U64, F64]]:
        for start in range(0, len(scores), _AT_ONCE):
            keys = ~np.abs(scores[start : start + _AT_ONCE]).view(np.uint64)
            yield keys & _LOW, (keys >> _HALF).astype(np.float64)

    by_low_half = _sorted(halves(), 2**32, shared)
    high_halves = ((high.astype(np.uint64), node.astype(np.float64)) for node, high in by_low_half)
    return _kept((nodes for _, nodes in _sorted(high_halves, 2**32, shared)), workspace)


def places_in(order: U32, workspace: Workspace) -> U32:
    """Where each node stands in the order, from 0."""
    parts = (order[start : start + _AT_ONCE] for start in range(0, len(order), _AT_ONCE))
    keyed = ((part.astype(np.uint64), np.empty(0)) for part in parts)
    return _kept((places for places, _ in _sorted(keyed, len(order), workspace)), workspace)


def _sorted(
    parts: Iterable[tuple[U64, F64]], stop: int, workspace: Workspace
) -> Iterator[tuple[U64, F64]]:
    """Sort by keys below `stop`. Gives the number that each had in the input, and its load."""

    def numbered() -> Iterator[Keys]:
        count = 0
        for keys, loads in parts:
            yield Keys(
                keys << _NODE_BITS | np.arange(count, count + len(keys), dtype=np.uint64), loads
            )
            count += len(keys)

    for keys, loads, _ in sort_keys(numbered(), range(stop << int(_NODE_BITS)), workspace):
        yield keys & _LOW >> _HALF - _NODE_BITS, loads


def _kept(parts: Iterable[U64 | F64], workspace: Workspace) -> U32:
    spool = Spool(workspace, workspace.memory // 16)
    for part in parts:
        spool.write(part.astype(np.uint32))
    return spool.array(np.uint32)
