"""From the ids of an edge list to the positions of its nodes."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.ids import Ids, Names
from refmv.model.name_table import NameTable, site_order
from refmv.model.rows import MAX_NODES
from refmv.readers.arcs.edge_list import TOO_MANY_NODES, EdgeList, Listed
from refmv.readers.arcs.integers import Integers, Ranking, rank_integers
from refmv.readers.lookup import each_name, integer
from refmv.readers.tables.table import Column
from refmv.runtime.threads import ordered_map

_AT_ONCE = 2**16


class Numbering(NamedTuple):
    nodes: int
    ids: Ids
    of_integers: Callable[[Integers], U32]
    of_names: U32

    def place(self, edges: EdgeList) -> Iterator[Listed]:
        """What the list holds, with positions for its ends."""

        def placed(listed: Listed) -> Listed:
            ends = self.of_names[listed.ends] if listed.named else self.of_integers(listed.ends)
            return listed._replace(ends=ends)

        return ordered_map(placed, edges, edges.threads)


def number_nodes(edges: EdgeList, values: I64 | None) -> Numbering:
    """`values` is from `names_as_integers`."""
    if values is None:
        numbering = _by_name(edges)
    elif edges.allowed is not None:
        start = edges.allowed.start

        def shift(batch: Integers) -> U32:
            return (batch - start if start else batch).astype(np.uint32, copy=False)

        numbering = Numbering(len(edges.allowed), None, shift, shift(values))
    else:
        ids, rank = _rank(edges, values)
        positions = len(ids) == 0 or (ids[0] == 0 and ids[-1] == len(ids) - 1)
        of_names = rank(values) if len(values) else np.empty(0, np.uint32)
        numbering = Numbering(len(ids), None if positions else ids, rank, of_names)
    if numbering.nodes > MAX_NODES:
        raise edges.whole.error(TOO_MANY_NODES)
    return numbering


def names_as_integers(edges: EdgeList) -> I64 | None:
    """The values of ids such as 12.0 and 1e+05, or None if the ids are names."""
    values, allowed = np.empty(len(edges.names), np.int64), edges.allowed
    for k, name in each_name(edges.names.names()):
        value = integer(name, padded=allowed is not None)
        if allowed is not None:
            if value not in allowed:
                raise edges.not_allowed(name, edges.first_line(k))
        elif value == NO_INTEGER or edges.typed or (edges.is_literal(k) and name != str(value)):
            return None
        if abs(value) >= 10**11 and int(Decimal(name).as_tuple().exponent) > 0:
            raise edges.of_name(k, "has lost digits, as in a spreadsheet; write ids in full")
        values[k] = value
    return values


def in_site_order(table: NameTable) -> tuple[Names, U32]:
    """The names in node order, and the position of each of the table's."""
    order = site_order(table.names())
    positions = np.empty_like(order)
    positions[order] = np.arange(len(order), dtype=np.uint32)
    return table.names().take(order.astype(np.int64)), positions


def _rank(edges: EdgeList, values: I64) -> Ranking:
    low, high, more = edges.low, edges.high, [values] if len(values) else []
    if more:
        low, high = min(low, int(values.min())), max(high, int(values.max()))
    batches = chain((listed.ends for listed in edges if not listed.named), more)
    bitmap_bytes = max(2**20, min(edges.workspace.memory // 4, 8 * edges.lines))
    return rank_integers(batches, low if low <= high else 0, high, bitmap_bytes)


def _by_name(edges: EdgeList) -> Numbering:
    (ids, rank), table = _rank(edges, np.empty(0, np.int64)), edges.names
    digits = (Column(ids[at : at + _AT_ONCE]).spans() for at in range(0, len(ids), _AT_ONCE))
    numbers = [np.empty(0, np.uint32), *(table.add_spans(*spans) for spans in digits)]
    names, positions = in_site_order(table)
    by_rank = positions[np.concatenate(numbers)]
    return Numbering(len(names), names, lambda batch: by_rank[rank(batch)], positions)
