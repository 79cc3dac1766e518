"""Time refmv's methods and the peers on one graph, once they have been seen to agree."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from refmv.api.opening import Opened
from refmv.api.products import Products
from refmv.bench import agreement
from refmv.bench.peers import Peer, peers
from refmv.bench.timing import compile_clock, hardware, medians, memory_bandwidth
from refmv.kernels.arrays import U64
from refmv.model.direction import IN_LINKS, Direction
from refmv.model.rows import Csr
from refmv.operators.iteration import Iteration
from refmv.rankings.pagerank import Settings, Walk
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import RefmvError
from refmv.runtime.resources import require_memory
from refmv.store.figures import Figures, store_figures
from refmv.store.links import Links
from refmv.store.reach import ListedRows
from refmv.transforms.streams import rows_of

_PEER_BYTES_PER_ARC = 48
_PULL_BYTES = 4 + 8 + 8  # for each node: its degree, its old value and its new one
_PUSH_BYTES = _PULL_BYTES + 8 + 2 * 8 + 3 * 8  # and the old again, its sum, and what was spread

Timed = tuple[Figures, str, Callable[[], object]]
"""Where a time goes, under which key, and the call."""


@dataclass
class _Contender:
    links: Links
    figures: Figures


def compare(opened: Opened, requests: Sequence[MethodRequest], iters: int, vectors: int) -> Figures:
    """The headline figures are those of the first request, against the fastest peer."""
    source, threads = opened.source, opened.workspace.threads
    if source.nodes == 0:
        raise RefmvError(f"{source.name} has no nodes, so there is nothing to time")
    with compile_clock() as compiling:
        ours = _contenders(opened, requests, compiling)
        nodes, arcs = source.nodes, ours[0].links.arcs
        needed = _PEER_BYTES_PER_ARC * (arcs + (2 + vectors) * nodes)
        require_memory(needed, f"the uncompressed copies of {source.name}", "bench a smaller graph")
        others: dict[str, Figures] = {}
        for direction in Direction:
            rows = rows_of(source, direction, opened.workspace, quiet=True)
            matrix = Csr.of(rows, nodes, arcs, source.weighted)
            for width in (0, vectors) if vectors and direction is IN_LINKS else (0,):
                _time_products(opened, ours, others, matrix, direction, width, iters)
        bandwidth, compile_seconds = memory_bandwidth(threads), compiling()

    fastest = min(others.values(), key=lambda peer: peer["product_seconds"])
    methods = [contender.figures for contender in ours]
    for figures in methods:
        figures["speedup"] = fastest["product_seconds"] / figures["iteration_seconds"]
    shown = "nodes", "arcs", "nonzeros", "ratio", "speedup", "iteration_seconds"
    return {key: methods[0][key] for key in shown} | {
        "baseline": fastest["name"],
        "baseline_seconds": fastest["product_seconds"],
        "threads": threads,
        "vectors": vectors,
        "listed_reach_seconds": methods[0].pop("listed_reach_seconds", None),
        "bv_bytes": source.bv.size if source.bv else None,
        "hardware": hardware(),
        "memory_bytes_per_second": bandwidth,
        "compile_seconds": compile_seconds,
        "methods": methods,
        "peers": list(others.values()),
    }


def _contenders(
    opened: Opened, requests: Sequence[MethodRequest], compiling: Callable[[], float]
) -> list[_Contender]:
    """Each distinct store, with the seconds that it took to make. `plain` comes last."""
    if opened.source.bv:
        next(opened.source.bv.rows())  # starts the reader, which no one method should pay for
    found: dict[Any, _Contender] = {}
    for request in [*requests, MethodRequest("plain")]:
        asked, start = replace(opened, request=request), time.perf_counter() - compiling()
        links = asked.links()
        seconds = None if asked.kept else time.perf_counter() - compiling() - start
        links.require_rankable()
        matrix = links.matrix(IN_LINKS)
        words = (matrix or links.store.matrices[0]).sections.array("words", np.uint8)
        moved = len(words) + (_PULL_BYTES if matrix else _PUSH_BYTES) * links.nodes
        figures = store_figures(links) | {"convert_seconds": seconds, "moved_bytes": moved}
        found.setdefault((links.store.method, figures["order"]), _Contender(links, figures))
    return list(found.values())


def _time_products(
    opened: Opened,
    ours: list[_Contender],
    others: dict[str, Figures],
    matrix: Csr,
    direction: Direction,
    width: int,
    iters: int,
) -> None:
    """One vector if `width` is 0, and with x·A the iteration too. All take turns."""
    random, shape = np.random.default_rng(0), (matrix.nodes, width)[: 1 + bool(width)]
    whole, x, out = (
        random.integers(1, 2**20, shape).astype(float),
        random.random(shape),
        np.empty(shape),
    )
    rivals: list[Peer] = list(peers(matrix, whole, opened.workspace.threads))
    all_links = [contender.links for contender in ours]
    agreement.check(opened.source, matrix, direction, whole, rivals, all_links)
    key = "product_seconds" if direction is IN_LINKS else "right_product_seconds"
    key = "block_seconds" if width else key
    timed: list[Timed] = []
    for links, figures in ((contender.links, contender.figures) for contender in ours):
        if key == "product_seconds":
            iteration = Iteration(links.sums(IN_LINKS), links.degrees(), None)
            walk = Walk(iteration, links.nodes, links.arcs, Settings())
            timed.append((figures, "iteration_seconds", walk.advance))
        timed.append((figures, key, partial(Products(links).multiply, direction, x, out)))
    if width:
        timed.append(_boolean_product(ours[0], random.integers(0, 2**63, shape, np.uint64)))
    for peer in rivals:
        figures = others.setdefault(peer.name, {"name": peer.name, "threads": peer.threads})
        timed.append((figures, key, peer.run))
    times = medians([run for _, _, run in timed], max(iters // max(width, 1), 1))
    for (figures, name, _), seconds in zip(timed, times, strict=True):
        figures[name] = seconds


def _boolean_product(first: _Contender, bits: U64) -> Timed:
    """It runs on the listed rows, whatever the method."""
    listed = ListedRows(first.links, IN_LINKS)
    return first.figures, "listed_reach_seconds", partial(listed, bits, np.empty_like(bits))
