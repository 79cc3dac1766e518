"""Time local rankings and the networkx backend, each against what it replaces, in the same run.

local     pagerank_each with and without local=, for each graph, and how much of the top 20 it finds
networkx  nx.pagerank with and without the backend, on a million random edges or on the given graphs
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import refmv
from refmv.bench.timing import hardware

SOURCES, TOP = 128, 20
TIE = 1e-6  # the default tolerance, within which the whole ranking cannot order scores either


def timed(work: Callable[[], Any], before: Callable[[], Any] = int) -> tuple[float, Any]:
    """The median of three runs, after one that compiles and prepares."""
    times = []
    for _ in range(4):
        before()
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:])), result


def local(path: str) -> None:
    g = refmv.load(path)
    drawn = np.random.default_rng(0).choice(g.shape[0], SOURCES, replace=False)
    sources = g.ids[drawn].tolist()

    def ranked(**options: Any) -> list[Any]:
        return list(refmv.pagerank_each(g, sources, **options))

    whole, exact = timed(ranked)[0], ranked(top=100 * TOP)
    print(f"{path}, {g.nnz:,} arcs: {1000 * whole / SOURCES:.2f} ms for each source without local")
    for eps in (1e-3, 1e-4, 3e-5, 1e-5, 1e-6):
        seconds, results = timed(partial(ranked, local=eps))
        found = [
            np.isin(own, ids[scores >= scores[:TOP][-1] - TIE]).sum() / len(ids[:TOP])
            for (_, own, _), (_, ids, scores) in zip(results, exact, strict=True)
        ]
        print(
            f"  local={eps:g}: {1000 * seconds / SOURCES:.3f} ms, {whole / seconds:.0f} times as "
            f"fast, {np.mean(found):.1%} of the top {TOP}, "
            f"mean bound {np.mean([result.error_bound for result in results]):.2g}"
        )


def backend(path: str | None) -> None:
    import networkx as nx

    nx.config.warnings_to_ignore.add("cache")
    if path:
        graph = nx.from_scipy_sparse_array(refmv.load(path).to_scipy(), create_using=nx.DiGraph)
        graphs = {path: graph}
    else:
        random = nx.gnm_random_graph(100_000, 1_000_000, seed=0, directed=True)
        graphs = {"directed": random, "undirected": nx.Graph(random), "weighted": random.copy()}
        for k, (*_, data) in enumerate(graphs["weighted"].edges(data=True)):
            data["weight"] = 1 + k % 7 / 3
    for name, graph in graphs.items():
        theirs, expected = timed(partial(nx.pagerank, graph))
        rank = partial(nx.pagerank, graph, backend="refmv")
        (first, scores), (later, _) = timed(rank, graph.__networkx_cache__.clear), timed(rank)
        print(
            f"{name}, {graph.number_of_edges():,} edges: networkx {theirs:.2f} s, refmv "
            f"{first:.2f} s with the conversion ({theirs / first:.1f} times as fast) and "
            f"{later:.3f} s later; L1 apart {sum(abs(scores[v] - expected[v]) for v in graph):.1g}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["local", "networkx"])
    parser.add_argument("graphs", nargs="*")
    given = parser.parse_args()
    if given.what == "local" and not given.graphs:
        parser.error("local needs a graph")
    print(hardware())
    for path in given.graphs or [None]:
        (local if given.what == "local" else backend)(path)


if __name__ == "__main__":
    main()
