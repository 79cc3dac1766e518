"""Times refmv's text reader against PyArrow's CSV reader and dictionary encoding.

Each side parses a file and numbers its nodes. PyArrow numbers names as they come and leaves
integers as they are, while refmv also puts the nodes in order.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv
from time_from_edges import links

from refmv.model.reading import Reading
from refmv.readers.graphs import read_graph
from refmv.runtime.workspace import Workspace


def with_refmv(path: Path, weighted: bool) -> int:
    source = read_graph(path, Reading(weighted=weighted), Workspace.create())
    return sum(len(arcs.sources) for arcs in source.read_arcs())


def with_pyarrow(path: Path, weighted: bool) -> int:
    table = pyarrow.csv.read_csv(path)
    if pyarrow.types.is_string(table["source"].type):
        pyarrow.chunked_array(table["source"].chunks + table["target"].chunks).dictionary_encode()
    return len(table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=10_000_000)
    lines, rng = parser.parse_args().lines, np.random.default_rng(0)
    integers = [*rng.integers(lines // 10 + 1, size=(2, lines))]
    tables = {
        "integers": (integers, "none"),
        "real weights": ([*integers, 1 - rng.random(lines)], "none"),
        "URLs": (links(lines), "none"),
        "quoted URLs": (links(lines), "all_valid"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "arcs.csv"
        for kind, (columns, quoting) in tables.items():
            table = pyarrow.table(columns, ["source", "target", "weight"][: len(columns)])
            pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style=quoting))
            for read in (with_refmv, with_pyarrow):
                read(path, len(columns) > 2)  # loads code and fills the page cache
                start, cpu = time.perf_counter(), time.process_time()
                assert read(path, len(columns) > 2) == lines
                wall, cpu = time.perf_counter() - start, time.process_time() - cpu
                print(f"{kind:14}{read.__name__[5:]:8}{wall:7.2f} s{cpu:7.2f} s of CPU")


if __name__ == "__main__":
    main()
