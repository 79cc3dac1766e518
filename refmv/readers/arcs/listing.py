"""A table's arcs between node positions, and the source that they make."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from refmv.kernels.arrays import U32
from refmv.model.ids import Ids, Names
from refmv.model.reading import Reading
from refmv.model.rows import MAX_NODES
from refmv.model.source import Arcs, Source
from refmv.readers.arcs.edge_list import TOO_MANY_NODES, EdgeList, Listed
from refmv.readers.arcs.numbering import names_as_integers, number_nodes
from refmv.readers.arcs.words import check_names
from refmv.readers.files import Named
from refmv.runtime.controls import shown
from refmv.runtime.progress import note
from refmv.runtime.spelling import option


class Undeclared(Source):
    """Its nodes are merely the ids that occur in its arcs, so a list of nodes may add others."""

    def among(self, nodes: int, ids: Ids, positions: U32) -> Source:
        """With its nodes at these positions among more."""
        read = self.read_arcs or tuple

        def read_arcs() -> Iterator[Arcs]:
            return (Arcs(positions[us], positions[vs], weights) for us, vs, weights in read())

        return replace(self, nodes=nodes, ids=ids, read_arcs=read_arcs)


@dataclass(frozen=True)
class Listing:
    file: Named
    nodes: int
    ids: Ids
    listed: Callable[[], Iterable[Listed]]
    count: int  # of arcs, duplicates included
    first_arc: tuple[str, str] | None
    undirected_arcs: int  # those whose own row says so
    has_weights: bool
    declared: bool  # the nodes are not just those of the arcs
    undirected: bool = False  # as the file says of itself
    skew: bool = False  # the reverse of an arc has the opposite weight
    shape: tuple[int, int] | None = None

    @staticmethod
    def of(edges: EdgeList, reading: Reading) -> "Listing":
        edges.finish(bool(reading.missing))
        values = names_as_integers(edges)
        if values is None and not edges.typed:
            check_names(edges, reading)
        numbering = number_nodes(edges, values)
        return Listing(
            edges.whole,
            numbering.nodes,
            numbering.ids,
            partial(numbering.place, edges),
            edges.arcs,
            edges.first_arc and edges.first_arc[1:],
            edges.undirected_arcs,
            edges.has_weights,
            edges.allowed is not None,
        )

    def source(self, reading: Reading, form: str) -> Source:
        """Says what was read."""
        undirected = self.undirected or reading.bipartite or 0 < self.undirected_arcs == self.count
        symmetric = reading.undirected or (undirected and not reading.directed)
        if symmetric and self.shape:
            remedy = f"try {option('bipartite', True)}"
            raise self.file.error(f"it is not square, so it cannot be undirected; {remedy}")
        direction = "undirected" if symmetric else "directed"
        if self.undirected_arcs and not symmetric:
            direction += f" but for {self.undirected_arcs:,} undirected"
        said = [form, *["bipartite"] * reading.bipartite, direction]
        if self.first_arc:
            u, v = map(shown, self.first_arc[:: -1 if reading.transposed else 1])
            said.append(f"first arc {u} -> {v}")
        size = "{:,} by {:,}".format(*self.shape) if self.shape else _counted(self.nodes, "node")
        listed = _counted(self.count, "edge" if symmetric else "arc")
        note(self.file.at(f"{', '.join(said)}; {size} and {listed}"))
        if not self.count:
            self.file.warn("it lists no arcs")

        weighted = bool(reading.weighted) or self.has_weights
        negated = symmetric and self.skew and weighted
        source = (Source if self.declared else Undeclared)(
            self.file.name,
            self.nodes,
            self.ids,
            read_arcs=partial(self._arcs, symmetric, negated, weighted),
            symmetric=symmetric and not negated,
            weighted=weighted,
            shape=self.shape,
        )
        return source.reversed() if reading.transposed else source

    def _arcs(self, symmetric: bool, negated: bool, weighted: bool) -> Iterator[Arcs]:
        for (sources, targets), _, no_arc, both_ways, weights in self.listed():
            if not no_arc:
                weights = np.ones(len(sources)) if weighted and weights is None else weights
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
            raise self.file.error(TOO_MANY_NODES)
        left, right = (used.cumsum(dtype=np.uint32) - np.uint32(1)).reshape(2, -1)
        ids = Names.join(chain(*map(self._prefixed, ("left:", "right:"), used)))

        def listed_apart() -> Iterator[Listed]:
            for listed in self.listed():
                yield listed._replace(ends=np.stack([left[listed.ends[0]], right[listed.ends[1]]]))

        first = self.first_arc and (f"left:{self.first_arc[0]}", f"right:{self.first_arc[1]}")
        apart = replace(self, nodes=nodes, ids=ids, listed=listed_apart, first_arc=first)
        return replace(apart, shape=None, declared=True)

    def _prefixed(self, prefix: str, used: np.ndarray) -> Iterator[Names]:
        for start in range(0, self.nodes, 2**16):
            at = start + np.flatnonzero(used[start : start + 2**16])
            ids = at if self.ids is None else self.ids.take(at)
            yield Names.of(f"{prefix}{name}" for name in ids.tolist())

    def has_a_path(self) -> bool:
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


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
