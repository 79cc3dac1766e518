"""Write a seeded graph with nothing to copy, or a crawl with shuffled ids, as a BV file.

  uniform    every arc is equally likely
  kronecker  Graph500's recursive model, with shuffled ids
  hosts      like a graph of hosts: skewed degrees, and no out-links from three nodes in four
  shuffled   COPIES of the graph BASENAME, with their ids shuffled together

Duplicates are dropped, so a few arcs fewer than asked remain. A name that ends in -t gets the
transpose. Writing holds 4 bytes a node and the sorting budget in memory.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import refmv
from refmv.kernels.arrays import I64
from refmv.model.source import Arcs, Source
from refmv.runtime.workspace import Workspace
from refmv.writers.export import export

AT_ONCE = 1 << 18
Draw = Callable[[np.random.Generator, int, int], tuple[I64, I64]]


def uniform(random: np.random.Generator, nodes: int, count: int) -> tuple[I64, I64]:
    return random.integers(0, nodes, count), random.integers(0, nodes, count)


def kronecker(random: np.random.Generator, nodes: int, count: int) -> tuple[I64, I64]:
    sources, targets = np.zeros((2, count), np.int64)
    for _ in range((nodes - 1).bit_length()):
        quadrant = random.random(count, np.float32)  # 57, 19, 19 and 5 in a hundred
        sources = 2 * sources + (quadrant >= 0.76)
        targets = 2 * targets + ((quadrant >= 0.57) ^ (quadrant >= 0.76) ^ (quadrant >= 0.95))
    return sources % nodes, targets % nodes


def hosts(random: np.random.Generator, nodes: int, count: int) -> tuple[I64, I64]:
    first, second = random.random((2, count))
    sources, targets = (nodes // 4 * first**2).astype(np.int64), nodes * second**3
    return 4 * sources, targets.astype(np.int64)


MODELS: dict[str, Draw] = {"uniform": uniform, "kronecker": kronecker, "hosts": hosts}


def drawn(kind: str, nodes: int, arcs: int, seed: int) -> Source:
    names = np.random.default_rng(seed).permutation(np.arange(nodes, dtype=np.uint32))

    def read_arcs() -> Iterator[Arcs]:
        random = np.random.default_rng([seed, 1])
        for start in range(0, arcs, AT_ONCE):
            sources, targets = MODELS[kind](random, nodes, min(AT_ONCE, arcs - start))
            yield Arcs(names[sources], names[targets])

    return Source(kind, nodes, read_arcs=read_arcs)


def shuffled(basename: Path, copies: int, seed: int) -> Source:
    one = refmv.load(basename).to_scipy().tocoo()
    size = one.shape[0]
    names = np.random.default_rng(seed).permutation(np.arange(copies * size, dtype=np.uint32))

    def read_arcs() -> Iterator[Arcs]:
        return (Arcs(own[one.row], own[one.col]) for own in names.reshape(copies, size))

    return Source("shuffled", copies * size, read_arcs=read_arcs)


def write(source: Source, out: Path) -> None:
    export(source, out, "bv", [], Workspace.create(temp_dir=out.parent))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kind", choices=[*MODELS, "shuffled"])
    parser.add_argument("out", type=Path, metavar="OUT_BASENAME")
    parser.add_argument("--nodes", type=int, default=1 << 23)
    parser.add_argument("--arcs", type=int, default=50_000_000)
    parser.add_argument("--of", type=Path, metavar="BASENAME")
    parser.add_argument("--copies", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if (given.kind == "shuffled") != (given.of is not None):
        parser.error("--of goes with shuffled, and only with that")
    if given.of:
        write(shuffled(given.of, given.copies, given.seed), given.out)
    else:
        write(drawn(given.kind, given.nodes, given.arcs, given.seed), given.out)


if __name__ == "__main__":
    main()
