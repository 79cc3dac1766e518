"""A table's arcs between node positions, and the source that they make."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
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


class Listing:
    """A format may overrule its attributes before it asks for the source."""

    def __init__(self, edges: EdgeList, reading: Reading) -> None:
        edges.finish(bool(reading.missing))
        values = names_as_integers(edges)
        if values is None and not edges.typed:
            check_names(edges, reading)
        numbering = number_nodes(edges, values)
        self.edges, self.nodes, self.ids = edges, numbering.nodes, numbering.ids
        self.listed: Callable[[], Iterable[Listed]] = partial(numbering.place, edges)
        self.undirected = 0 < edges.undirected_arcs == edges.arcs
        self.skew = False  # the reverse of an arc has the opposite weight
        self.shape: tuple[int, int] | None = None

    def source(self, reading: Reading, form: str) -> Source:
        """Says what was read."""
        edges, file, sides = self.edges, self.edges.whole, ("", "")
        if reading.bipartite:
            self._keep_apart(sides := ("left:", "right:"))
        undirected = (self.undirected or reading.bipartite) and not reading.directed
        if (symmetric := reading.undirected or undirected) and self.shape:
            remedy = f"try {option('bipartite', True)}"
            raise file.error(f"it is not square, so it cannot be undirected; {remedy}")
        said = [form, *["bipartite"] * reading.bipartite, "undirected" if symmetric else "directed"]
        if edges.undirected_arcs and not symmetric:
            said[-1] += f" but for {edges.undirected_arcs:,} undirected"
        if edges.first_arc:
            ends = [shown(side + end) for side, end in zip(sides, edges.first_arc[1:], strict=True)]
            said.append("first arc " + " -> ".join(ends[:: -1 if reading.transposed else 1]))
        size = "{:,} by {:,}".format(*self.shape) if self.shape else _counted(self.nodes, "node")
        listed = _counted(edges.arcs, "edge" if symmetric else "arc")
        note(file.at(f"{', '.join(said)}; {size} and {listed}"))
        if not edges.arcs:
            file.warn("it lists no arcs")

        weighted = bool(reading.weighted) or edges.has_weights
        negated = symmetric and self.skew and weighted
        kind = Undeclared if edges.allowed is None and not reading.bipartite else Source
        read = partial(self._arcs, symmetric, negated, weighted)
        source = kind(file.name, self.nodes, self.ids, read_arcs=read, shape=self.shape)
        source = replace(source, symmetric=symmetric and not negated, weighted=weighted)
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

    def _keep_apart(self, prefixes: tuple[str, str]) -> None:
        """Sources and targets become nodes of two kinds. A matrix declares how many of each."""
        used, together = np.zeros((2, self.nodes), bool), self.listed
        if self.shape:
            used[0, : self.shape[0]] = used[1, : self.shape[1]] = True
        for listed in together():
            used[0, listed.ends[0]] = used[1, listed.ends[1]] = True
        if (nodes := int(np.count_nonzero(used))) > MAX_NODES:
            raise self.edges.whole.error(TOO_MANY_NODES)
        places = (used.cumsum(dtype=np.uint32) - np.uint32(1)).reshape(2, -1)
        self.ids = Names.join(chain(*map(self._prefixed, prefixes, used)))
        self.nodes, self.shape = nodes, None
        self.listed = lambda: (a._replace(ends=places[[[0], [1]], a.ends]) for a in together())

    def _prefixed(self, prefix: str, used: np.ndarray) -> Iterator[Names]:
        for start in range(0, self.nodes, 2**16):
            at = start + np.flatnonzero(used[start : start + 2**16])
            ids = at if self.ids is None else self.ids.take(at)
            yield Names.of(f"{prefix}{name}" for name in ids.tolist())

    def has_a_path(self) -> bool:
        """Whether some node is both a source and a target. Most graphs show that at once."""
        if self.nodes > 2**20 + 64 * self.edges.arcs:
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
