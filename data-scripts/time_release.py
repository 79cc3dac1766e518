"""Time the steps of the Common Crawl guide on a made-up graph, and scale them to its host graph.

The graph has Common Crawl's arcs for each host and hosts for each domain, and nothing to copy.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path

from make_graph import drawn
from processes import REFMV, measure

from refmv.runtime.workspace import Workspace
from refmv.writers.export import export

HOSTS, ARCS = 247_000_000, 6_300_000_000
STEPS = {
    "BV": "export edges.txt --labels vertices.txt --format bv -o host",
    "Its transpose": "export host --format bv -o host-t",
    "The domain graph": "export host --labels host.urls.gz --group domain --format bv -o domain",
    "The statistics": "describe host --law host",
    "The ranks": "rank host-t --labels host.urls.gz --format commoncrawl -o ranks.txt.gz",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hosts", type=int, default=1_000_000)
    parser.add_argument("--threads", type=int, default=2)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        graph = drawn("hosts", given.hosts, ARCS * given.hosts // HOSTS, 0)
        export(graph, Path("edges.txt"), "arcs", [], Workspace.create())
        with open("vertices.txt", "w") as file:
            file.writelines(f"{k}\tcom.site{k // 2:09}.w{k % 2}\n" for k in range(given.hosts))
        for step, words in STEPS.items():
            usage = measure([REFMV, *words.split(), "--threads", given.threads])
            print(
                f"{step}: {usage.seconds:.1f} s and {usage.anonymous_bytes / 1e9:.2f} GB; "
                f"scaled, {usage.seconds * HOSTS / given.hosts / 60:.0f} minutes",
                flush=True,
            )


if __name__ == "__main__":
    main()
