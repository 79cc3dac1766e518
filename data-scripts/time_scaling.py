"""Time conversion and an iteration on K and on 10·K copies of a BV graph.

Conversions are whole processes, as is WebGraph's own recompression of the larger file.
"""

import argparse
import tempfile
from pathlib import Path

import law_peer
from processes import REFMV, Command, in_turns, measure
from tile_graph import tile

import refmv
from refmv.bench.timing import medians
from refmv.model.direction import IN_LINKS
from refmv.operators.iteration import Iteration
from refmv.rankings.pagerank import Settings, Walk


def walk_on(g: refmv.Graph) -> Walk:
    links = g._links
    iteration = Iteration(links.sums(IN_LINKS), links.degrees(), None)
    return Walk(iteration, links.nodes, links.arcs, Settings())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, metavar="BASENAME")
    parser.add_argument("copies", type=int, metavar="K")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--webgraph", action="store_true", help="time WebGraph too")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        commands: dict[str, Command] = {}
        for copies in (given.copies, 10 * given.copies):
            graph = Path(folder, f"{copies}x{given.graph.name}")
            tile(given.graph, copies, graph)
            options = "--method", given.method, "--threads", given.threads, "--force"
            commands[f"{graph}.refmv"] = [REFMV, "convert", graph, "-o", f"{graph}.refmv", *options]
        small, large = commands
        if given.webgraph:
            law_peer.prepare(graph)
            commands["WebGraph"] = law_peer.recompress_command(graph, f"{graph}-2", given.threads)
        measure(commands[small])  # compiles
        seconds = {name: usage.seconds for name, usage in in_turns(commands, given.rounds).items()}
        arcs = refmv.load(large).nnz
        steps = medians(
            [walk_on(refmv.load(path, threads=given.threads)).advance for path in (small, large)], 5
        )
    for work, (short, long) in (
        ("convert", (seconds[small], seconds[large])),
        ("iteration", steps),
    ):
        print(f"{work}: {short:.4g} s, then {long:.4g} s: {long / short:.1f} times as long")
    print(f"convert: {arcs / seconds[large] / 1e6:.1f} million arcs a second")
    if given.webgraph:
        theirs = seconds["WebGraph"]
        print(f"WebGraph: {theirs:.1f} s, {theirs / seconds[large]:.1f} times as long")


if __name__ == "__main__":
    main()
