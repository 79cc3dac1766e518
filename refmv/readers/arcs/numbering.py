"""From the ids of an edge list to the positions of its nodes."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.kernels.text.integers import FREE, find_places, mark, rank_marked
from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.ids import Ids
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.tables.numbers import integer
from refmv.readers.tables.table import Column

Rank = Callable[[Any], U32]  # the position of each integer id
_AT_ONCE = 2**16


def number_nodes(edges: EdgeList, values: I64 | None) -> tuple[int, Ids, Rank, U32]:
    """Their count and ids, and the positions of integers and of names, which may have `values`."""
    if values is not None and (allowed := edges.allowed) is not None:
        return len(allowed), None, partial(_shifted, allowed.start), _shifted(allowed.start, values)
    ids, rank = _ranked(edges, np.empty(0, np.int64) if values is None else values)
    if values is not None:
        return len(ids), unless_positions(ids), rank, rank(values)
    digits = (Column(ids[at : at + _AT_ONCE]).spans() for at in range(0, len(ids), _AT_ONCE))
    numbers = [np.empty(0, np.uint32), *(edges.names.add_spans(*spans) for spans in digits)]
    names, positions = edges.names.in_site_order(edges.threads)
    by_rank = positions[np.concatenate(numbers)]
    return len(names), names, lambda ends: by_rank[rank(ends)], positions


def names_as_integers(edges: EdgeList) -> I64 | None:
    """The values of ids such as 12.0 and 1e+05, or None if the ids are names."""
    values, allowed = np.empty(len(edges.names), np.int64), edges.allowed
    for k, name in enumerate(edges.names.names()):
        values[k] = value = integer(name, padded=allowed is not None)
        if allowed is not None:
            if value not in allowed:
                raise edges.of_name(k, edges.not_allowed)
        elif value == NO_INTEGER or edges.typed or (edges.is_literal(k) and name != str(value)):
            return None
    for k in np.flatnonzero(abs(values) >= 10**11).tolist():
        if int(Decimal(edges.names.names()[k]).as_tuple().exponent) > 0:
            raise edges.of_name(k, "has lost digits, as in a spreadsheet; write ids in full")
    return values


def unless_positions(ids: I64) -> I64 | None:
    """Of ascending ids."""
    return ids if len(ids) and (ids[0], ids[-1]) != (0, len(ids) - 1) else None


def _shifted(start: int, ends: Any) -> U32:
    return np.asarray(ends - ends.dtype.type(start) if start else ends, np.uint32)


def _ranked(edges: EdgeList, values: I64) -> tuple[I64, Rank]:
    """The ids in ascending order."""
    low, high = int(values.min(initial=edges.low)), int(values.max(initial=edges.high))
    batches = chain((listed.ends for listed in edges if not listed.named), [values])
    if high - low > max(2**20, min(edges.workspace.memory // 8, 32 * edges.lines)):
        return _by_hashing(batches)
    bits = np.zeros(max(high - low, 0) // 64 + 1, np.uint64)
    for ends in filter(len, batches):
        mark(ends.ravel(), low, bits)
    ids = np.flatnonzero(np.unpackbits(bits.view(np.uint8), bitorder="little").view(bool)) + low
    if len(ids) == high - low + 1 and 0 <= low < 2**32:
        return ids, partial(_shifted, low)
    before = (counts := np.bitwise_count(bits)).cumsum(dtype=np.uint32) - counts

    def rank(ends: Any) -> U32:
        ranks = np.empty(ends.shape, np.uint32)
        rank_marked(ends.ravel(), low, bits, before, ranks.ravel())
        return ranks

    return ids, rank


def _by_hashing(batches: Iterable[Any]) -> tuple[I64, Rank]:
    def slots(ends: Any) -> tuple[I64, int]:
        found = np.empty(ends.shape, np.int64)
        return found, find_places(np.asarray(ends, np.int64).ravel(), table, found.ravel())

    table, count = np.full(1, FREE), 0
    for ends in batches:
        if 3 * (most := count + ends.size) >= 2 * len(table):
            known, table = table[table != FREE], np.full(2 << most.bit_length(), FREE)
            slots(known)
        count += slots(ends)[1]
    ids, ranks = np.sort(table[table != FREE]), np.empty(len(table), np.uint32)
    ranks[slots(ids)[0]] = np.arange(len(ids))
    return ids, lambda ends: ranks[slots(ends)[0]]
