"""Check that the contenders agree on a graph, and then time them."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from refmv.bench.peers import own_csr, peers
from refmv.bench.timing import compile_clock, hardware, medians, memory_bandwidth
from refmv.kernels.arrays import F64
from refmv.kernels.bench.csr import simple_csr_product
from refmv.kernels.bench.verifier import paper_product
from refmv.kernels.rows import Csr
from refmv.model.options import Method, MethodRequest
from refmv.operators.engine import Engine
from refmv.operators.products import multiply
from refmv.rankings.pagerank import Settings, Walk, solve
from refmv.runtime.errors import RefmvError
from refmv.runtime.resources import require_memory
from refmv.runtime.workspace import Workspace
from refmv.store.conversion import prepare
from refmv.store.figures import Figures, store_figures
from refmv.store.inputs import Source, store_source
from refmv.store.store import Store

_PEER_BYTES_PER_ARC = 48
_CHECKED = Settings(iters=3)


def compare(
    source: Source, requests: Sequence[MethodRequest], iters: int, workspace: Workspace
) -> Figures:
    """The headline figures are those of the first request, against the fastest peer."""
    if source.nodes == 0:
        raise RefmvError(f"{source.name} has no nodes, so there is nothing to time")
    threads = workspace.threads
    if source.arcs is None:  # text can be read only once
        held = prepare(source, Method("window"), workspace)
        source = replace(store_source(held, threads), store=None)
    nodes, arcs = source.nodes, source.arcs or 0
    needed = _PEER_BYTES_PER_ARC * (arcs + 2 * nodes)
    require_memory(needed, f"the uncompressed copies of {source.name}", "bench a smaller graph")
    with compile_clock() as compiling:
        stores = _stores(source, requests, workspace, compiling)
        matrix = Csr.of(source.rows(True, workspace), nodes, arcs)
        x = np.random.default_rng(0).integers(1, 2**20, nodes).astype(np.float64)
        others = list(peers(matrix, x, threads))
        engines = [Engine(s.tiles, s.degrees, s.in_links, threads) for s, _ in stores]
        products = {}
        for peer in others:
            peer.run()
            products[peer.name] = peer.result()
        _check(source, matrix, x, products, [store for store, _ in stores], engines)
        walks = [Walk(engine, nodes, arcs, Settings(), None) for engine in engines]
        times = medians([*(walk.advance for walk in walks), *(peer.run for peer in others)], iters)
        bandwidth, compile_seconds = memory_bandwidth(threads), compiling()

    timed: list[dict[str, Any]] = [
        {"name": peer.name, "threads": peer.threads, "product_seconds": seconds}
        for peer, seconds in zip(others, times[len(walks) :], strict=True)
    ]
    fastest = min(timed, key=lambda peer: peer["product_seconds"])
    baseline = fastest["product_seconds"]
    methods = [store_figures(store) for store, _ in stores]
    for figures, (store, convert_seconds), seconds in zip(methods, stores, times, strict=False):
        figures["convert_seconds"] = convert_seconds
        figures["iteration_seconds"] = seconds
        figures["speedup"] = baseline / seconds
        figures["moved_bytes"] = store.tiles.words.nbytes + (20 if store.in_links else 68) * nodes
    return {key: methods[0][key] for key in ("nodes", "arcs", "nonzeros", "ratio", "speedup")} | {
        "baseline": fastest["name"],
        "baseline_seconds": baseline,
        "iteration_seconds": times[0],
        "threads": threads,
        "hardware": hardware(),
        "memory_bytes_per_second": bandwidth,
        "compile_seconds": compile_seconds,
        "methods": methods,
        "peers": timed,
    }


def _stores(
    source: Source,
    requests: Sequence[MethodRequest],
    workspace: Workspace,
    compiling: Callable[[], float],
) -> list[tuple[Store, float | None]]:
    """Each distinct method's store, with the seconds that it took to make. `plain` comes last."""
    if source.bv:
        next(source.bv.rows())  # starts the reader, which no one method should pay for
    stores: dict[Method, tuple[Store, float | None]] = {}
    for request in [*requests, MethodRequest("plain")]:
        method = request.resolve()
        if kept := source.store_for(request):
            stores.setdefault(kept.method, (kept, None))
        elif method not in stores:
            start = time.perf_counter() - compiling()
            store = prepare(source, method, workspace)
            stores[method] = store, time.perf_counter() - compiling() - start
    return list(stores.values())


def _check(
    source: Source,
    matrix: Csr,
    x: F64,
    products: dict[str, F64],
    stores: Sequence[Store],
    engines: Sequence[Engine],
) -> None:
    """x holds integers, so products must be equal to the last bit."""
    nodes = source.nodes
    if source.bv and source.orientation:
        y = products["the paper's loop"] = np.empty(nodes)
        for part in source.bv.differences():
            plus, minus = (
                (part.plus_indptr, part.plus_indices),
                (part.minus_indptr, part.minus_indices),
            )
            paper_product(part.first, plus, minus, part.ref, x, y)
    scores = _plain_pagerank(matrix)
    wrong = []
    for store, engine in zip(stores, engines, strict=True):
        products[str(store.method)] = multiply(engine, x)
        ours = solve(engine, nodes, store.arcs, _CHECKED, None).scores
        if not np.abs(ours - scores).sum() < 1e-7:
            wrong.append(f"the PageRank of {store.method}")
    wrong += [name for name, y in products.items() if not np.array_equal(y, products["CSR"])]
    if wrong:
        raise RefmvError(f"on {source.name}, CSR disagrees with {' and '.join(wrong)}; report this")


def _plain_pagerank(matrix: Csr) -> F64:
    nodes, damping = matrix.nodes, _CHECKED.damping
    degrees = np.bincount(matrix.columns, minlength=nodes)
    scores, shares = np.full(nodes, 1 / nodes), np.empty(nodes)
    product = own_csr("", simple_csr_product, matrix, shares, 1)
    for _ in range(_CHECKED.iters or 0):
        shares[:] = scores / np.maximum(degrees, 1)
        product.run()
        spread = damping * scores[degrees == 0].sum() + 1 - damping
        scores = damping * product.result() + spread / nodes
    return scores
