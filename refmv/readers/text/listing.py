"""A table's arcs between node positions, and the source that they make."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from refmv.model.ids import Ids, Names
from refmv.model.reading import Reading
from refmv.model.rows import MAX_NODES
from refmv.model.source import Arcs, Source
from refmv.readers.columns import Columns, name_two_things
from refmv.readers.text.edge_list import EdgeList
from refmv.readers.text.file import TextFile
from refmv.readers.text.numbering import number_nodes
from refmv.readers.text.spool import Listed
from refmv.runtime.controls import shown
from refmv.runtime.errors import OptionError


@dataclass(frozen=True)
class Listing:
    file: TextFile
    nodes: int
    ids: Ids
    listed: Callable[[], Iterable[Listed]]
    count: int  # of arcs, duplicates included
    first_arc: tuple[str, str] | None = None
    undirected_arcs: int = 0  # those whose own row says so
    skew: bool = False  # the reverse of an arc has the opposite weight
    shape: tuple[int, int] | None = None

    @staticmethod
    def of(edges: EdgeList) -> "Listing":
        numbering = number_nodes(edges)
        return Listing(
            edges.whole,
            numbering.nodes,
            numbering.ids,
            partial(numbering.place, edges),
            edges.spool.count,
            edges.first_arc and edges.first_arc[1:],
            edges.undirected_arcs,
        )

    def source(self, reading: Reading, form: str, undirected: bool = False) -> Source:
        """Says what was read. `undirected` is what the file says of itself."""
        undirected = undirected or reading.bipartite or 0 < self.undirected_arcs == self.count
        symmetric = reading.undirected or (undirected and not reading.directed)
        if symmetric and self.shape:
            raise self.file.error("it is not square, so it cannot be undirected; try --bipartite")
        direction = "undirected" if symmetric else "directed"
        if self.undirected_arcs and not symmetric:
            direction += f" but for {self.undirected_arcs:,} undirected"
        said = [form, "bipartite"] if reading.bipartite else [form]
        said.append(direction)
        if self.first_arc:
            u, v = map(shown, self.first_arc[:: -1 if reading.transposed else 1])
            said.append(f"first arc {u} -> {v}")
        size = "{:,} by {:,}".format(*self.shape) if self.shape else _counted(self.nodes, "node")
        listed = _counted(self.count, "edge" if symmetric else "arc")
        self.file.note(f"{', '.join(said)}; {size} and {listed}")
        if not self.count:
            self.file.warn("it lists no arcs")

        negated = symmetric and self.skew and reading.weighted
        source = Source(
            self.file.name,
            self.nodes,
            self.ids,
            read_arcs=partial(self._arcs, symmetric, negated, reading.weighted),
            symmetric=symmetric and not negated,
            weighted=bool(reading.weighted),
            shape=self.shape,
        )
        return source.reversed() if reading.transposed else source

    def _arcs(self, symmetric: bool, negated: bool, weighted: bool) -> Iterator[Arcs]:
        for (sources, targets), _, zero_weight, both_ways, weights in self.listed():
            if not zero_weight:
                weights = weights if weighted else None
                yield Arcs(sources, targets, weights)
                if negated or (both_ways and not symmetric):
                    apart = sources != targets
                    back = None if weights is None else weights[apart] * (-1 if negated else 1)
                    yield Arcs(targets[apart], sources[apart], back)

    def two_sided(self, sides: tuple[int, int] | None = None) -> "Listing":
        """Sources become left:ID and targets right:ID. A matrix declares the size of its sides."""
        used = np.zeros((2, self.nodes), bool)
        if sides:
            used[0, : sides[0]] = used[1, : sides[1]] = True
        else:
            for listed in self.listed():
                used[0, listed.ends[0]] = used[1, listed.ends[1]] = True
        if (nodes := int(np.count_nonzero(used))) > MAX_NODES:
            raise self.file.error(f"more than the limit of {MAX_NODES:,} nodes; split the graph")
        left, right = (used.cumsum(dtype=np.uint32) - np.uint32(1)).reshape(2, -1)
        ids = Names.join(chain(*map(self._prefixed, ("left:", "right:"), used)))

        def listed_apart() -> Iterator[Listed]:
            for listed in self.listed():
                yield listed._replace(ends=np.stack([left[listed.ends[0]], right[listed.ends[1]]]))

        first = self.first_arc and (f"left:{self.first_arc[0]}", f"right:{self.first_arc[1]}")
        return replace(self, nodes=nodes, ids=ids, listed=listed_apart, first_arc=first, shape=None)

    def _prefixed(self, prefix: str, used: np.ndarray) -> Iterator[Names]:
        for start in range(0, self.nodes, 2**16):
            at = start + np.flatnonzero(used[start : start + 2**16])
            ids = at if self.ids is None else self.ids.take(at)
            yield Names.of(f"{prefix}{name}" for name in ids.tolist())

    def warn_of_misreads(self, columns: Columns, reading: Reading) -> None:
        if not self.count or reading.bipartite or self.undirected_arcs:
            return
        if not self._has_a_path():
            self.file.warn(
                "no node is both a source and a target; check the columns (--columns, "
                "--separator), or give --bipartite if they hold different things"
            )
        elif name_two_things(columns):
            ends = " and ".join(shown(columns.names[k]) for k in (columns.source, columns.target))
            self.file.warn(f"equal ids in {ends} are one node; --bipartite keeps them apart")

    def _has_a_path(self) -> bool:
        """Whether some node is both a source and a target. Most graphs show that at once."""
        if self.nodes > 2**20 + 64 * self.count:
            return True  # a mark for each of the declared nodes would cost more than the arcs
        leaves, enters = np.zeros(self.nodes, bool), np.zeros(self.nodes, bool)
        for listed in self.listed():
            sources, targets = listed.ends
            leaves[sources] = enters[targets] = True
            if enters[sources].any() or leaves[targets].any():
                return True
        return False


def declared_nodes(reading: Reading) -> range | None:
    nodes = reading.nodes
    if nodes is not None and not (hasattr(nodes, "__index__") and 0 <= nodes <= MAX_NODES):
        raise OptionError(f"nodes must be a whole number from 0 to {MAX_NODES:,}, not {nodes!r}")
    return None if nodes is None else range(nodes)


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
