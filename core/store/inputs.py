"""Tell what a GRAPH argument names, and read it as rows in either orientation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from refmv.kernels.rows import Rows
from refmv.model.direction import IN_LINKS
from refmv.model.ids import Ids
from refmv.model.options import Method, MethodRequest
from refmv.model.reading import Reading
from refmv.readers.formats import STORE, Location
from refmv.runtime.progress import task
from refmv.runtime.workspace import Workspace
from refmv.store.store import Store, open_store
from refmv.transforms.transposing import rows_of_arcs, transpose

if TYPE_CHECKING:
    from refmv.bvreader.graph import BVGraph


@dataclass(frozen=True)
class Source:
    """`read(in_links)` gives the rows once. A source with an `orientation` has only that one."""

    name: str
    nodes: int
    ids: Ids
    size: int
    orientation: bool | None
    read: Callable[[bool], Iterable[Rows]]
    arcs: int | None = None  # unknown for text, until its duplicates are dropped
    bv: "BVGraph | None" = None
    store: Store | None = None

    def store_for(self, request: MethodRequest) -> Store | None:
        """The store that this source is, if it was made as the request asks."""
        return self.store if self.store and request.accepts(self.store.method) else None

    def packs_in_links(self, method: Method) -> bool:
        """A file's own references hold only for the rows as it stores them."""
        return method.name != "file" or self.bv is None or bool(self.orientation)

    def rows(self, in_links: bool, workspace: Workspace) -> Iterable[Rows]:
        if self.orientation in (None, in_links):
            return self.read(in_links)
        stored = tracked(self.read(not in_links), "Transposing", self.nodes)
        return transpose(stored, self.nodes, workspace)


def tracked(chunks: Iterable[Rows], description: str, nodes: int) -> Iterator[Rows]:
    """The bar starts with the first chunk, so that sorting does not skew the time left."""
    stream = iter(chunks)
    chunk = next(stream, None)
    with task(description, nodes) as advance:
        while chunk is not None:
            yield chunk
            advance(len(chunk))
            chunk = next(stream, None)


def open_source(location: Location, reading: Reading, workspace: Workspace) -> Source:
    location.check_options(reading)
    if location.format is STORE and location.path:
        return store_source(open_store(location.path, workspace.threads), workspace.threads)
    s = location.read(reading, workspace)
    turned = s.direction is IN_LINKS
    if s.bv:
        return Source(s.name, s.nodes, None, s.size, turned, lambda _: s.bv.rows(), s.arcs, s.bv)
    half = replace(workspace, memory=workspace.memory // 2)

    def read(in_links: bool) -> Iterator[Rows]:
        arcs = (a[1::-1] if in_links != turned else a[:2] for a in s.read_arcs())
        return rows_of_arcs(arcs, s.nodes, s.symmetric, half)

    return Source(s.name, s.nodes, s.ids, 0, None, read)


def store_source(store: Store, threads: int, flipped: bool = False) -> Source:
    return Source(
        store.container.name,
        store.nodes,
        store.ids,
        len(store.tiles.words),
        store.in_links != flipped,
        lambda _: store.rows(threads),
        store.arcs,
        store=None if flipped else store,
    )
