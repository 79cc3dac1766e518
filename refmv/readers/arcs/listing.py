"""A table's arcs between node positions, and the source that they make."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from refmv.kernels.arrays import U32
from refmv.model.ids import Ids, Names
from refmv.model.reading import Reading
from refmv.model.source import Arcs, Source
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.arcs.numbering import names_as_integers, number_nodes
from refmv.readers.arcs.rows import Listed
from refmv.readers.arcs.words import check_names
from refmv.runtime.progress import note
from refmv.runtime.spelling import counted, option, shown
from refmv.runtime.threads import ordered_map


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
        edges.numbers.check_marks()
        for file, line, _ in edges.incomplete[:1]:
            if not edges.lines:
                remedy = f"check {option('columns')} and {option('separator')}"
                raise file.error(f"no row has both a source and a target; {remedy}", line)
            count = sum(count for _, _, count in edges.incomplete)
            rows = "row that lacks" if count == 1 else "rows, from here on, that lack"
            if not reading.missing:
                file.warn(f"left out {count:,} {rows} a source or a target", line)
        if (values := names_as_integers(edges)) is None and not edges.typed:
            check_names(edges, reading)
        nodes, self.ids, self._rank, self._of_names = number_nodes(edges, values)
        self.edges, self.nodes = edges, edges.check_count(nodes)
        self.undirected = 0 < edges.undirected_arcs == edges.arcs
        self.skew = False  # the reverse of an arc has the opposite weight
        self.shape: tuple[int, int] | None = None
        self._sides: U32 | None = None

    def __iter__(self) -> Iterator[Listed]:
        """With positions for the ends."""

        def placed(listed: Listed) -> Listed:
            ends = self._of_names[listed.ends] if listed.named else self._rank(listed.ends)
            return listed._replace(ends=ends if sides is None else sides[[[0], [1]], ends])

        sides = self._sides
        return ordered_map(placed, self.edges, self.edges.threads)

    def source(self, reading: Reading, form: str) -> Source:
        """Says what was read."""
        edges, file = self.edges, self.edges.whole
        if reading.bipartite:
            self._keep_apart()
        undirected = (self.undirected or reading.bipartite) and not reading.directed
        if (symmetric := reading.undirected or undirected) and self.shape:
            remedy = f"try {option('bipartite', True)}"
            raise file.error(f"it is not square, so it cannot be undirected; {remedy}")
        weighted = bool(reading.weighted) or edges.has_weights
        negated = symmetric and self.skew and weighted
        read = partial(self._arcs, symmetric, negated, weighted)
        said = [form, *["bipartite"] * reading.bipartite, "undirected" if symmetric else "directed"]
        if edges.undirected_arcs and not symmetric:
            said[-1] += f" but for {edges.undirected_arcs:,} undirected"
        if first := next((arcs for arcs in read() if len(arcs.sources)), None):
            ends = first[1::-1] if reading.transposed else first[:2]
            names = (shown(str(at[0] if self.ids is None else self.ids[at[0]])) for at in ends)
            said.append(f"first arc {' -> '.join(names)}")
        size = "{:,} by {:,}".format(*self.shape) if self.shape else counted(self.nodes, "node")
        listed = counted(edges.arcs, "edge" if symmetric else "arc")
        note(file.at(f"{', '.join(said)}; {size} and {listed}"))
        if not edges.arcs:
            file.warn("it lists no arcs")
        kind = Undeclared if edges.allowed is None and not reading.bipartite else Source
        source = kind(file.name, self.nodes, self.ids, read_arcs=read, shape=self.shape)
        source = replace(source, symmetric=symmetric and not negated, weighted=weighted)
        return source.reversed() if reading.transposed else source

    def _arcs(self, symmetric: bool, negated: bool, weighted: bool) -> Iterator[Arcs]:
        for (sources, targets), _, weights, ways, _ in self:
            weights = np.ones(len(sources)) if weighted and weights is None else weights
            at = slice(None) if ways is None else ways > 0
            yield Arcs(sources[at], targets[at], None if weights is None else weights[at])
            if negated or (ways is not None and not symmetric):
                at = (sources != targets) & (negated or ways == 2)
                back = None if weights is None else weights[at] * (-1 if negated else 1)
                yield Arcs(targets[at], sources[at], back)

    def _keep_apart(self) -> None:
        """Sources and targets become nodes of two kinds. A matrix declares how many of each."""

        def prefixed(prefix: str, used: np.ndarray) -> Iterator[Names]:
            for start in range(0, len(used), 2**16):
                at = start + np.flatnonzero(used[start : start + 2**16])
                ids = at if self.ids is None else self.ids.take(at)
                yield Names.of(f"{prefix}{name}" for name in ids.tolist())

        used = np.arange(self.nodes) < np.reshape(self.shape or (0, 0), (2, 1))
        for listed in self:
            used[0, listed.ends[0]] = used[1, listed.ends[1]] = True
        self.nodes, self.shape = self.edges.check_count(int(np.count_nonzero(used))), None
        self._sides = (used.cumsum(dtype=np.uint32) - np.uint32(1)).reshape(2, -1)
        self.ids = Names.join(chain(*map(prefixed, ("left:", "right:"), used)))

    def has_a_path(self) -> bool:
        """Whether some node is both a source and a target. Most graphs show that at once."""
        if self.nodes > 2**20 + 64 * self.edges.arcs:
            return True  # a mark for each of the declared nodes would cost more than the arcs
        leaves, enters = np.zeros(self.nodes, bool), np.zeros(self.nodes, bool)
        for sources, targets in (listed.ends for listed in self):
            leaves[sources] = enters[targets] = True
            if enters[sources].any() or leaves[targets].any():
                return True
        return False
