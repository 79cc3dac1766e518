"""Times reading an integer edge list against the CSV readers that are installed.

refmv's time covers parsing, numbering the nodes and handing over every arc; the others only parse.
Exits with 1 if refmv has less than half the speed of the fastest, or if ten times the lines take
more than twelve times as long.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from refmv.model.reading import Reading
from refmv.readers.graphs import read_graph
from refmv.runtime.workspace import Workspace

AT_ONCE = 2**20


def write_edge_list(path: Path, lines: int) -> None:
    """Ten arcs a node, to random targets. Ids have gaps, and seven digits or more at any size."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        for first in range(0, lines, AT_ONCE):
            sources = np.arange(first, min(first + AT_ONCE, lines)) // 10
            targets = rng.integers(lines // 10 + 1, size=len(sources))
            ids = 10**6 + 2 * np.column_stack([sources, targets])
            file.write("%d\t%d\n" * len(ids) % tuple(ids.ravel().tolist()))


def with_refmv(path: Path) -> int:
    source = read_graph(path, Reading(), Workspace.create())
    return sum(len(arcs.sources) for arcs in source.read_arcs())


def with_polars(path: Path) -> int:
    polars = import_module("polars")
    schema = {"source": polars.UInt32, "target": polars.UInt32}
    return len(polars.read_csv(path, separator="\t", has_header=False, schema=schema))


def with_pyarrow(path: Path) -> int:
    csv, types = import_module("pyarrow.csv"), {"source": "uint32", "target": "uint32"}
    reading, parsing = csv.ReadOptions(column_names=[*types]), csv.ParseOptions(delimiter="\t")
    return len(csv.read_csv(path, reading, parsing, csv.ConvertOptions(column_types=types)))


def best_seconds(read: Callable[[Path], int], path: Path, lines: int, repeats: int) -> float:
    """The first run loads code and fills the page cache, and does not count."""
    seconds = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        found = read(path)
        seconds.append(time.perf_counter() - start)
        if found != lines:
            sys.exit(f"{read.__name__} found {found:,} of {lines:,} lines")
    return min(seconds[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=30_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--temp-dir", type=Path, help="needs 16 bytes a line")
    given = parser.parse_args()
    others = {"polars": with_polars, "pyarrow": with_pyarrow}
    others = {name: read for name, read in others.items() if find_spec(name)}
    if not others:
        sys.exit("nothing to compare with: install polars or pyarrow")

    tenth, whole, seconds = given.lines // 10, given.lines, {}
    with tempfile.TemporaryDirectory(dir=given.temp_dir) as folder:
        for lines in (tenth, whole):
            write_edge_list(path := Path(folder) / "arcs.tsv", lines)
            for name, read in {"refmv": with_refmv, **others}.items():
                taken = seconds[name, lines] = best_seconds(read, path, lines, given.repeats)
                print(f"{name:8}{lines:12,} lines{taken:8.3f} s{lines / taken / 1e6:7.1f} M/s")
    fastest = min(others, key=lambda name: seconds[name, whole])
    speed = seconds[fastest, whole] / seconds["refmv", whole]
    growth = seconds["refmv", whole] / seconds["refmv", tenth]
    print(f"speed: {speed:.2f} times that of {fastest} (target: at least 0.5)")
    print(f"ten times the lines: {growth:.1f} times as long (target: at most 12)")
    sys.exit(speed < 0.5 or growth > 12)


if __name__ == "__main__":
    main()
