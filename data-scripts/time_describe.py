"""Time `refmv describe --law` from a store against the three WebGraph classes that it replaces.

    python data-scripts/time_describe.py GRAPH [--threads N]

GRAPH is a BV basename, with its transpose GRAPH-t beside it. Each program is a whole process, and
its store or offsets are made beforehand.
"""

import argparse
import filecmp
import shutil
import sys
import tempfile
from pathlib import Path

import law_peer
from processes import REFMV, measure

SAME_BYTES = "indegree", "outdegree", "sccsizes", "wccsizes", "sccdistr"


def webgraph(basename, threads):
    """The commands, in order. They write beside the graph."""
    options = "-XX:+UseParallelGC", "-XX:MaxRAMPercentage=75", "-Xss1g"  # the search recurses
    java, sizes = ["java", *options, "-cp", law_peer.classpath()], ["--renumber", "--sizes"]
    classes = {
        "algo.StronglyConnectedComponents": [*sizes, "--buckets"],
        "algo.ConnectedComponents": [*sizes, "-T", threads, "-t", f"{basename}-t"],
        "Stats": [],
    }
    return {
        name: [*java, f"it.unimi.dsi.webgraph.{name}", *map(str, [*own, basename])]
        for name, own in classes.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        theirs, ours, store = (Path(folder, name) for name in ("theirs", "ours", "g.refmv"))
        for way in ("", "-t"):
            for extension in (".graph", ".properties"):
                shutil.copyfile(options.graph + way + extension, f"{theirs}{way}{extension}")
            law_peer.prepare(f"{theirs}{way}")
        measure([REFMV, "convert", f"{theirs}-t", "-o", store])
        own = [REFMV, "describe", store, "--law", ours, "--threads", options.threads]
        runs = {"refmv": sorted(measure(own) for _ in range(3))[1]}  # the first may compile
        runs |= {name: measure(run) for name, run in webgraph(theirs, options.threads).items()}
        for name, usage in runs.items():
            print(f"{name}: {usage.seconds:.2f} s, {usage.anonymous_bytes / 1e6:,.0f} MB")
        print(
            f"{sum(u.seconds for u in runs.values()) / runs['refmv'].seconds - 1:.1f} times as fast"
        )
        for extension in SAME_BYTES:
            if not filecmp.cmp(f"{ours}.{extension}", f"{theirs}.{extension}", shallow=False):
                sys.exit(f"the .{extension} files differ")
