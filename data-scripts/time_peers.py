"""Time PageRank from file to answer against LAW and webgraph-rs, and once loaded against igraph.

LAW's jars are resolved by their Maven coordinates. For webgraph-rs: cargo install webgraph-cli.
Their offsets are built first, and not counted.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import law_peer
import numpy as np
from processes import REFMV, Command, in_turns, measure

import refmv
from refmv.bench.timing import hardware, medians
from refmv.bvreader.errors import JavaUnavailable


def peer_commands(graph: Path, tol: float, threads: int) -> dict[str, Command]:
    """Each writes NAME.ranks beside the graph."""
    commands: dict[str, Command] = {}
    try:
        law_peer.prepare(graph)
        for name, expand in (("LAW", False), ("LAW --expand", True)):
            commands[name] = law_peer.command(graph, graph.with_name(name), tol, threads, expand)
    except JavaUnavailable as reason:
        print(f"LAW is not timed: {reason}")
    if shutil.which("webgraph-rank"):
        padded = graph.with_name("padded-t")  # it reads whole words
        stream = Path(f"{graph}.graph").read_bytes()
        Path(f"{padded}.graph").write_bytes(stream + bytes(-len(stream) % 16))
        shutil.copyfile(f"{graph}.properties", f"{padded}.properties")
        for structure in ("ef", "dcf"):
            measure(["webgraph", "build", structure, padded])
        output = graph.with_name("webgraph-rs.ranks")
        options = "--threshold", tol, "--num-threads", threads, "--fmt", "java", "--output", output
        commands["webgraph-rs"] = ["webgraph-rank", "pagerank", *options, padded]
    else:
        print("webgraph-rs is not timed: webgraph-rank is not on the PATH")
    return commands


def whole_processes(source: Path, tol: float, threads: int, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        graph, store = Path(name, "graph-t"), Path(name, "graph.refmv")
        for part in ("graph", "properties"):
            shutil.copyfile(f"{source}.{part}", f"{graph}.{part}")
        peers = peer_commands(graph, tol, threads)
        measure([REFMV, "convert", graph, "-o", store])
        ranking = [REFMV, "pagerank", "--tol", tol, "--threads", threads]
        ours: dict[str, Command] = {
            label: [*ranking, path, "-o", graph.with_name(f"{label}.ranks")]
            for label, path in (("refmv, store", store), ("refmv, BV file", graph))
        }
        measure(ours["refmv, store"])  # compiles
        usages = in_turns(ours | peers, rounds)
        scores = {label: np.fromfile(graph.with_name(f"{label}.ranks"), ">f8") for label in usages}
    fastest = min((usages[label].seconds for label in peers), default=np.nan)
    print(f"{'':16}{'seconds':>9}{'speed':>8}{'peak MB':>9}{'L1 from refmv':>15}")
    for label, (seconds, resident, _) in usages.items():
        distance = np.abs(scores[label] - scores["refmv, store"]).sum()
        print(
            f"{label:16}{seconds:9.2f}{fastest / seconds:8.2f}{resident / 1e6:9.0f}{distance:15.1e}"
        )
        if not distance <= 2 * tol:
            raise SystemExit(f"{label} disagrees with refmv")


def against_igraph(source: Path, tol: float, threads: int) -> None:
    import igraph

    g = refmv.load(source)
    theirs = igraph.Graph(g.shape[0], np.transpose(g.to_scipy().nonzero()), directed=True)
    result = refmv.pagerank(g, tol=tol, threads=threads)
    distance = np.abs(result.scores - theirs.pagerank()).sum()
    if not distance <= max(2 * tol, 1e-8):
        raise SystemExit(f"igraph disagrees with refmv by {distance:.1e}")
    ours, peer = medians([lambda: refmv.pagerank(g, tol=tol, threads=threads), theirs.pagerank], 1)
    print(f"refmv {ours:.3f} s in {result.iterations} iterations, igraph {peer:.3f} s")
    print(f"speed {peer / ours:.1f}, L1 distance {distance:.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, metavar="BASENAME-t")
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--igraph", action="store_true", help="time igraph instead")
    given = parser.parse_args()
    print(f"{hardware()}, {given.threads} threads")
    if given.igraph:
        against_igraph(given.graph, given.tol, given.threads)
    else:
        whole_processes(given.graph, given.tol, given.threads, given.rounds)


if __name__ == "__main__":
    main()
