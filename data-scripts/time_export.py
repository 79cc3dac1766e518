"""Time `refmv export --format bv` against WebGraph's compressor, as whole processes.

Both read the same BV graph and write it again. The jar's offsets and their cache, which its threads
need, are built beforehand and not timed. On one thread the two outputs must be the same bytes.
"""

import argparse
import filecmp
import tempfile
from pathlib import Path

import law_peer
from processes import REFMV, in_turns


def compare(graph: Path, threads: int, rounds: int, folder: Path) -> None:
    given, ours, theirs = folder / "given", folder / "ours", folder / "theirs"
    for part in ("graph", "properties"):
        Path(f"{given}.{part}").symlink_to(Path(f"{graph}.{part}").absolute())
    law_peer.prepare(given)
    export = [REFMV, "export", given, "--format", "bv", "--threads", threads, "-o", ours]
    commands = {
        "refmv": export,
        "refmv without Java": [*export, "--reader", "builtin"],
        "WebGraph": law_peer.recompress_command(given, theirs, threads),
    }
    for name, usage in in_turns(commands, rounds).items():
        size = Path(f"{theirs if name == 'WebGraph' else ours}.graph").stat().st_size
        memory = f"{usage.anonymous_bytes / 1e9:.2f} GB"
        print(f"{graph.name}\t{name}\t{usage.seconds:.2f} s\t{memory}\t{size:,} bytes")
    if threads == 1 and not filecmp.cmp(f"{ours}.graph", f"{theirs}.graph", shallow=False):
        raise SystemExit("the two graphs differ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, nargs="+", metavar="BASENAME")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    for graph in given.graphs:
        with tempfile.TemporaryDirectory() as folder:
            compare(graph, given.threads, given.rounds, Path(folder))


if __name__ == "__main__":
    main()
