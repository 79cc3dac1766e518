"""The figures that `stats` and `bench` show for a graph."""

from typing import Any

import numpy as np

from refmv.bvreader.graph import BVGraph
from refmv.store.store import Store

Figures = dict[str, Any]
_DEGREES_AT_ONCE = 1 << 20


def bv_figures(graph: BVGraph, transposed: bool) -> Figures:
    summary = graph.summary()
    return _counts(graph.nodes, graph.arcs, summary.nonzeros) | {
        "dangling": summary.empty_columns if transposed else summary.empty_rows,
        "chain_depth": summary.chain_depth,
        "bytes": graph.size,
    }


def store_figures(store: Store) -> Figures:
    starts = range(0, store.nodes, _DEGREES_AT_ONCE)
    linking = sum(int(np.count_nonzero(store.degrees[at : at + _DEGREES_AT_ONCE])) for at in starts)
    counts, method = store.counts, store.method
    figures = _counts(store.nodes, store.arcs, counts["nonzeros"]) | {
        "dangling": store.nodes - linking,
        "chain_depth": counts["chain_depth"],
        "bytes": len(store.data),
        "method": method.name,
        "window": method.window if method.name == "window" else None,
        "strips": method.strips,
    }
    if method.name == "biclique":
        figures["bicliques"] = counts["bicliques"]
        figures["biclique_share"] = counts["biclique_arcs"] / max(store.arcs, 1)
    return figures


def _counts(nodes: int, arcs: int, nonzeros: int) -> Figures:
    return {
        "nodes": nodes,
        "arcs": arcs,
        "nonzeros": nonzeros,
        "ratio": arcs / nonzeros if nonzeros else 1.0,
        "csr_bytes": 4 * (nodes + 1 + arcs),
    }
