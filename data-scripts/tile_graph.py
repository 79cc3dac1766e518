"""Write K copies of a BV graph as one BV graph, to get a large graph from a small one.

Disjoint copies have the PageRank of one copy divided by K. With --cross, that share of the arcs
leads to the same page in another copy, which is as hard on caches as a real crawl's far links.
Keep a final -t in the output's name.
"""

import argparse
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from refmv.bvreader import builtin, jars, java, jvm
from refmv.bvreader.errors import BVError, JavaUnavailable
from refmv.bvreader.graph import BVGraph, open_bv
from refmv.bvreader.properties import read_properties
from refmv.bvreader.records import read_records
from refmv.kernels.arrays import I64
from refmv.model.rows import MAX_NODES

WRITING = (
    *jars.READING,
    jars.Jar(
        "com.google.guava:guava:33.4.8-jre",
        3_023_797,
        "f3d7f57f67fd622f4d468dfdd692b3a5e3909246c28017ac3263405f0fe617ed",
        "com/google/common/util/concurrent/ThreadFactoryBuilder.class",
    ),
)
FORMAT_KEYS = (
    "graphclass",
    "version",
    "endianness",
    "windowsize",
    "maxrefcount",
    "minintervallength",
    "zetak",
    "compressionflags",
)


def tile(source: Path, copies: int, out: Path) -> None:
    """Records name their targets relative to their node, so repeating the bits is enough."""
    header = _open(source, copies, out).header
    length = max((chunk.end_bit for chunk in read_records(header, builtin.decoder)), default=0)
    order: Literal["big", "little"] = "little" if header.little_endian else "big"
    bits = np.unpackbits(np.fromfile(header.graph, np.uint8), count=length, bitorder=order)
    with open(f"{out}.graph", "wb") as file:
        if copies >= 8:
            eight = np.packbits(np.tile(bits, 8), bitorder=order)  # ends on a whole byte
            file.writelines(eight.data for _ in range(copies // 8))
        file.write(np.packbits(np.tile(bits, copies % 8), bitorder=order).data)
    old = read_properties(header.properties)
    new = {key: old[key] for key in FORMAT_KEYS if key in old}
    new |= {key: str(copies * n) for key, n in {"nodes": header.nodes, **header.totals}.items()}
    Path(f"{out}.properties").write_text("".join(f"{k}={v}\n" for k, v in new.items()))


def tile_crossed(source: Path, copies: int, out: Path, percent: float, seed: int = 0) -> None:
    """Needs Java: WebGraph compresses the result, with the source's window and chain limit."""
    if copies < 2 or not 0 <= percent <= 100:
        raise ValueError("crossing needs two copies or more, and a percentage from 0 to 100")
    graph = _open(source, copies, out)
    chain = int(read_properties(graph.header.properties).get("maxrefcount", 3))
    store_with_jar(
        out,
        copies * graph.nodes,
        _crossed_rows(graph, copies, percent / 100, np.random.default_rng(seed)),
        window=graph.header.window,
        max_chain=chain if 0 <= chain < MAX_NODES else MAX_NODES,
        min_interval=graph.header.min_interval,
    )
    Path(f"{out}.offsets").unlink()


@cache
def writing_loader() -> Any:
    java.record_reader()  # starts the JVM
    loader = jvm.class_loader(jars.class_path(jars.cache_folder(insist=True), True, WRITING))
    jars.check_complete(loader, WRITING)
    return loader


def store_with_jar(
    out: Path,
    nodes: int,
    chunks: Iterable[tuple[I64, I64]],
    *,
    window: int = 7,
    max_chain: int = 3,
    min_interval: int = 4,
    zeta_k: int = 3,
    flags: Iterable[str] = (),
) -> None:
    """Runs BVGraph.store on chunks of (row lengths, successors)."""
    import jpype

    loader = writing_loader()
    bv_graph, integer_list = (
        jpype.JClass(f"it.unimi.dsi.webgraph.{name}", loader=loader)
        for name in ("BVGraph", "examples.IntegerListImmutableGraph")
    )
    mask = sum(int(getattr(bv_graph, flag)) for flag in flags)
    with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
        integers = Path(scratch, "integers")
        with integers.open("wb") as file:
            file.write(nodes.to_bytes(4, "big"))
            for lengths, successors in chunks:
                starts = lengths.cumsum() - lengths
                file.write(np.insert(successors, starts, lengths).astype(">i4").data)
        graph = integer_list.loadOffline(str(integers))
        bv_graph.store(graph, str(out), window, max_chain, min_interval, zeta_k, mask, 1, None)


def _open(source: Path, copies: int, out: Path) -> BVGraph:
    graph = open_bv(source, "builtin")
    if copies < 1 or copies * graph.nodes > MAX_NODES:
        raise ValueError(f"K must be at least 1, and give at most {MAX_NODES:,} nodes")
    outputs = (Path(f"{out}.graph"), Path(f"{out}.properties"))
    if any(path.exists() and path.samefile(file) for path in outputs for file in graph.files):
        raise ValueError("the output would replace the source")
    return graph


def _crossed_rows(
    graph: BVGraph, copies: int, share: float, rng: np.random.Generator
) -> Iterator[tuple[I64, I64]]:
    for copy in range(copies):
        for rows in graph.rows():
            lengths = rows.lengths()
            targets = rows.columns().astype(np.int64) + copy * graph.nodes
            moved = np.flatnonzero(rng.random(len(targets)) < share)
            targets[moved] += rng.integers(1, copies, len(moved)) * graph.nodes
            targets[moved] %= copies * graph.nodes
            keys = np.repeat(np.arange(len(rows)) << 32, lengths) | targets
            yield lengths, np.sort(keys) & 0xFFFFFFFF


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, metavar="SOURCE_BASENAME")
    parser.add_argument("copies", type=int, metavar="K")
    parser.add_argument("out", type=Path, metavar="OUT_BASENAME")
    parser.add_argument("--cross", type=float, default=0, metavar="PERCENT")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    try:
        if given.cross:
            tile_crossed(given.source, given.copies, given.out, given.cross, given.seed)
        else:
            tile(given.source, given.copies, given.out)
    except (BVError, JavaUnavailable, OSError, ValueError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
