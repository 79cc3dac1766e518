"""The figures that `stats` and `bench` show for a graph."""

from typing import Any

import numpy as np

from refmv.model.direction import IN_LINKS
from refmv.model.source import Source
from refmv.representations.methods import Method
from refmv.store.links import Links

Figures = dict[str, Any]


def bv_figures(source: Source) -> Figures:
    assert source.bv
    summary = source.bv.summary()
    return _counts(source.nodes, source.bv.arcs, summary.nonzeros) | {
        "dangling": summary.empty_columns if source.direction is IN_LINKS else summary.empty_rows,
        "chain_depth": summary.chain_depth,
        "bytes": source.bv.size,
    }


def store_figures(links: Links) -> Figures:
    store = links.store
    counts, method = store.matrices[0].counts, store.method
    figures = _counts(store.nodes, store.arcs, counts["nonzeros"]) | {
        "dangling": links.shape[0] - int(np.count_nonzero(links.degrees(weights=False))),
        "chain_depth": counts.get("chain_depth", 0),
        "bytes": len(store.data),
        "method": method.name,
        "window": method.window if method.name == "window" else None,
        "strips": method.strips,
        "order": "keep" if store.places is None else "bfs",
    }
    if method.name == "biclique":
        figures["bicliques"] = counts.get("bicliques", 0)
        figures["biclique_share"] = counts.get("biclique_arcs", 0) / max(store.arcs, 1)
    return figures


def method_name(figures: Figures) -> str:
    if "method" not in figures:
        return "BV"
    method = Method(figures["method"], figures["window"] or 0, figures["strips"])
    return str(method) + (", bfs" if figures["order"] == "bfs" else "")


def _counts(nodes: int, arcs: int, nonzeros: int) -> Figures:
    return {
        "nodes": nodes,
        "arcs": arcs,
        "nonzeros": nonzeros,
        "ratio": arcs / nonzeros if nonzeros else 1.0,
        "csr_bytes": 4 * (nodes + 1 + arcs),
    }
