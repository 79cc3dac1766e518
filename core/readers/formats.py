"""Tell what a GRAPH argument names, and read it as rows in either orientation."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from refmv.bvreader.errors import BVError
from refmv.kernels.rows import Rows
from refmv.model.ids import Ids
from refmv.model.options import Method, MethodRequest, Reader, one_of
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.progress import note, task
from refmv.runtime.workspace import Workspace
from refmv.store.container import MAGIC
from refmv.store.store import Store, open_store
from refmv.transforms.transposing import rows_of_arcs, transpose

if TYPE_CHECKING:
    from refmv.bvreader.graph import BVGraph


@dataclass(frozen=True)
class Reading:
    """How to read a graph. `transposed` is None when the name decides."""

    reader: str = "auto"
    transposed: bool | None = None
    nodes: int | None = None
    undirected: bool = False
    header: bool | None = None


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


@dataclass(frozen=True)
class Location:
    """`path` is a store, a BV basename or a text file, or None for standard input."""

    kind: str
    path: Path | None

    @property
    def name(self) -> str:
        """What to call a store made from it."""
        if self.path is None:
            return "stdin"
        return (
            self.path.name if self.kind == "bv" else Path(self.path.name.removesuffix(".gz")).stem
        )

    @property
    def files(self) -> list[Path]:
        if self.path is None:
            return [Path("/dev/stdin")]
        if self.kind != "bv":
            return [self.path]
        from refmv.bvreader.graph import open_bv

        files = _bv_names(self.path)
        with suppress(BVError):  # opening the source reports it
            files += open_bv(self.path).files  # a labelled graph's arcs have another basename
        return files


def _bv_names(basename: Path) -> list[Path]:
    return [Path(f"{basename}.{part}") for part in ("graph", "properties", "offsets")]


def locate(graph: str | Path) -> Location:
    if graph == "-":
        return Location("text", None)
    path = Path(graph)
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(MAGIC)) == MAGIC or path.suffix == ".refmv":
                return Location("store", path)
    if not path.is_file() and any(part.exists() for part in _bv_names(path)):
        return Location("bv", path)
    if path.suffix in (".graph", ".properties"):
        return Location("bv", path.with_suffix(""))
    if path.is_dir():
        raise RefmvError(f"{path} is a folder; name a graph in it")
    if not path.exists():
        raise RefmvError(f"{path}: no such file, and no BV graph {path}.graph either")
    return Location("text", path)


def open_source(location: Location, reading: Reading, workspace: Workspace) -> Source:
    one_of("reader", reading.reader, Reader)
    if location.kind == "text" or location.path is None:
        return _text_source(location, reading, workspace)
    refuse_text_options(location, reading)
    if location.kind == "bv":
        return _bv_source(location.path, reading)
    return store_source(open_store(location.path, workspace.threads), workspace.threads)


def refuse_text_options(location: Location, reading: Reading) -> None:
    if reading.nodes is not None or reading.undirected or reading.header is not None:
        raise OptionError(
            f"--nodes, --undirected and --header are for text graphs, not for {location.path}"
        )
    if location.kind == "store" and reading.transposed is not None:
        raise OptionError(
            f"{location.path} remembers its orientation; give --transposed or --no-transposed "
            "only when converting"
        )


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


def _bv_source(basename: Path, reading: Reading) -> Source:
    from refmv.bvreader.graph import open_bv

    bv = open_bv(basename, reading.reader)
    transposed = reading.transposed
    if transposed is None:
        transposed = basename.name.endswith(("-t", "-transposed"))
        if transposed:
            note(f"{basename.name} holds a transpose, by its name; answering for the graph itself")
    return Source(
        str(basename), bv.nodes, None, bv.size, bool(transposed), lambda _: bv.rows(), bv.arcs, bv
    )


def _text_source(location: Location, reading: Reading, workspace: Workspace) -> Source:
    from refmv.readers.text.graph import read_text_graph

    half = replace(workspace, memory=workspace.memory // 2)
    text = read_text_graph(
        location.path,
        half,
        nodes=reading.nodes,
        header=reading.header,
        undirected=reading.undirected,
    )

    def read(in_links: bool) -> Iterator[Rows]:
        swap = in_links != bool(reading.transposed)
        arcs = ((heads, tails) if swap else (tails, heads) for tails, heads in text.arcs())
        return rows_of_arcs(arcs, text.nodes, text.symmetric, half)

    return Source(str(location.path or "standard input"), text.nodes, text.ids, 0, None, read)
