"""The table of `refmv links`."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from refmv.api.graph import Graph, source_of
from refmv.api.neighbours import in_source, in_store
from refmv.kernels.arrays import I64
from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.model.ids import Names
from refmv.model.options import typed
from refmv.rankings.nodes import Nodes
from refmv.rankings.results import ids_at
from refmv.runtime.errors import RefmvError
from refmv.store import lookup
from refmv.store.store import Store
from refmv.writers.tables import Columns, Table

_AT_ONCE = 1 << 15


def links_table(g: Graph, asked: Sequence[str], file: Path | None, inward: bool) -> Table:
    """A store may be unchecked: only what is read of it gets checked."""
    links, side, direction = g._stored, g._side(inward), IN_LINKS if inward else OUT_LINKS
    names, nodes = _find(side, links.store if links else None, asked, file)
    wanted, first_asked = np.unique(nodes, return_index=True)
    if links:
        lookup.check_nodes_at(links.store, wanted)
        owners, positions, weights = in_store(links, wanted, direction, once=True)
        lookup.check_nodes_at(links.store, positions)
    else:
        owners, positions, weights = in_source(source_of(g, ""), wanted, direction, g._workspace)
    turns = first_asked[wanted.searchsorted(owners)]
    order, spelled = np.lexsort([positions, turns]), Names.of(names)
    labels = side.labels.take(positions[order]) if side.labels else None

    def batch(start: int) -> Columns:
        part = order[start : start + _AT_ONCE]
        columns: Columns = {"asked": spelled.take(turns[part])} if file or len(asked) > 1 else {}
        columns["node"] = ids_at(side.ids, positions[part])
        columns |= {} if weights is None else {"weight": weights[part]}
        return columns | (
            {} if labels is None else {"label": labels.slice(start, start + _AT_ONCE)}
        )

    return Table(map(batch, range(0, len(order) or 1, _AT_ONCE)), len(order), tsv_header=False)


def _find(
    side: Nodes, store: Store | None, asked: Sequence[str], file: Path | None
) -> tuple[list[str], I64]:
    """An index needs no check to find a node, whose own entries decide. A miss may be damage."""
    if store:
        with suppress(RefmvError, ValueError, IndexError):
            if not file and (store.names or not isinstance(store.ids, Names)):
                found = store.names.positions(asked) if store.names else side.finder.look_up(asked)
                if found.min() >= 0 and found.max() < side.count:
                    return [*asked], found
        lookup.check_all_nodes(store)
    return side.find([*typed(asked), *filter(None, [file])])
