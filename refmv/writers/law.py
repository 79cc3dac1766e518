"""The files that LAW and Common Crawl publish beside a graph, as WebGraph writes them."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from refmv.rankings.structure import Description, Distribution, Partition
from refmv.runtime.files import atomic_outputs
from refmv.writers.columns import LINES_AT_ONCE

_EXTENSIONS = "outdegree", "indegree", "scc", "sccsizes", "wcc", "wccsizes", "sccdistr", "stats"


def law_paths(basename: Path) -> list[Path]:
    return [Path(f"{basename}.{extension}") for extension in _EXTENSIONS]


def write_law(basename: Path, found: Description, inputs: Sequence[Path]) -> None:
    with atomic_outputs(law_paths(basename), inputs) as files:
        _write_degrees(files[0], found.outdegrees)
        _write_degrees(files[1], found.indegrees)
        _write_components(files[2], files[3], found.strong)
        _write_components(files[4], files[5], found.weak)
        sizes = np.column_stack(found.strong.sizes)[::-1].tolist()
        files[6].writelines(b"%d\t%d\n" % (size, count) for size, count in sizes)
        files[7].writelines(f"{key}={value}\n".encode() for key, value in _stats(found).items())


def _write_degrees(file: IO[bytes], degrees: Distribution) -> None:
    gaps = np.diff(degrees.values, prepend=-1) - 1
    lines = zip(gaps.tolist(), degrees.counts.tolist(), strict=True)
    file.writelines(b"0\n" * gap + b"%d\n" % count for gap, count in lines)


def _write_components(numbers: IO[bytes], sizes: IO[bytes], partition: Partition) -> None:
    for start in range(0, len(partition.of), LINES_AT_ONCE):
        numbers.write(partition.of[start : start + LINES_AT_ONCE].astype(">i4").data)
    values, counts = partition.sizes
    sizes.write(values[::-1].astype(">i4").repeat(counts[::-1]).data)


def _stats(found: Description) -> dict[str, float]:
    summary, sizes = found.summary(), found.strong.sizes
    nodes, buckets = max(summary["nodes"], 1), found.trapped - summary["dangling"]
    stats = {key: summary[key] for key in ("nodes", "arcs", "loops", "dangling")}
    stats |= {"terminal": found.terminal, "percdangling": 100 * summary["dangling"] / nodes}
    for name, degrees in (("outdegree", found.outdegrees), ("indegree", found.indegrees)):
        stats |= {f"min{name}": degrees.least, f"max{name}": degrees.greatest}
        stats[f"avg{name}"] = found.arcs / nodes
    stats |= {"buckets": buckets, "percbuckets": 100 * buckets / nodes, "sccs": sizes.total}
    for end, size in (("max", sizes.greatest), ("min", sizes.least)):
        stats |= {f"{end}sccsize": size, f"perc{end}scc": 100 * size / nodes}
    return stats
