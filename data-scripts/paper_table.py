"""The paper's table, for whichever of its nine graphs are in a folder, beside its own figures.

Francisco, Gagie, Ladra and Navarro, "Exploiting Computation-Friendly Graph Compression Methods
for Adjacency-Matrix Multiplication", DCC 2018. The paper multiplies by the transpose, so a -t
file goes first. Its speed-up is over its own Java baseline, and ours over the fastest peer.
"""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

from processes import REFMV

from refmv.cli.tables import print_table

# n, m, m', m/m' and the speed-up, where the paper gives one
PUBLISHED = {
    "eu-2015-hc": (1.07e9, 9.17e10, 1.11e10, 8.26, 2.95),
    "uk-2014-hc": (7.88e8, 4.76e10, 6.26e9, 7.58, 3.05),
    "it-2004-hc": (4.13e7, 1.15e9, 2.27e8, 5.08, 2.05),
    "gsh-2015-hc": (9.88e8, 3.39e10, 7.08e9, 4.78, 1.89),
    "eu-2015-host-hc": (1.13e7, 3.87e8, 1.10e8, 3.52, 1.42),
    "amazon-2008-hc": (7.35e5, 5.16e6, 4.48e6, 1.15, None),
    "enwiki-2013": (4.21e6, 1.01e8, 9.62e7, 1.05, None),
    "twitter-2010-hc": (4.17e7, 1.47e9, 1.44e9, 1.02, None),
    "wordassociation-2011": (1.06e4, 7.22e4, 7.15e4, 1.01, None),
}


def figures(*arguments: str | Path) -> dict[str, Any]:
    """Empty if the command fails, which it explains itself."""
    done = subprocess.run([REFMV, *arguments, "--json", "--quiet"], stdout=subprocess.PIPE)
    return {} if done.returncode else dict(json.loads(done.stdout))


def row(name: str, origin: str, values: tuple[float | None, ...]) -> list[str]:
    cells = zip(values, (".2e", ".2e", ".2e", ".2f", ".2f"), strict=True)
    return [name, origin, *("" if value is None else format(value, form) for value, form in cells)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--bench", action="store_true", help="time them too, where memory allows")
    given = parser.parse_args()
    rows, failed = [], False
    for name, published in PUBLISHED.items():
        rows.append(row(name, "paper", published))
        candidates = (given.folder / f"{name}-t", given.folder / name)
        if graph := next((g for g in candidates if Path(f"{g}.graph").exists()), None):
            counts = figures("stats", graph)
            timed = figures("bench", graph, "--method", "file") if given.bench else {}
            found = [counts.get(key) for key in ("nodes", "arcs", "nonzeros", "ratio")]
            rows.append(row(graph.name, "here", (*found, timed.get("speedup"))))
            failed |= not counts
    if len(rows) == len(PUBLISHED):
        raise SystemExit(f"{given.folder} holds none of {', '.join(PUBLISHED)}; see refmv fetch")
    print_table(["graph", "from", "n", "m", "m'", "m/m'", "S"], rows, names=["graph", "from"])
    raise SystemExit(failed)


if __name__ == "__main__":
    main()
