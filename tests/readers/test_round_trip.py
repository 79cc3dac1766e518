"""What refmv writes, it reads back, whatever the names hold."""

import os
import random

import numpy as np
import pytest
from support import run

import refmv

PIECES = [
    *'""\'\t\n ,;|#%=+-@\\`{}[]()<*:/.\xa0é7',
    *["a", "b.org", "http://", "12", "1.0", "1e5", "007", "NULL", "NA", "#N/A", "Total", "sep="],
    *["source", "target", "from", "to", "id", "name", "weight", "node1", "node2", "graph", "->"],
]
SEEDS = range(int(os.environ.get("REFMV_ROUND_TRIPS", 25)))
HARD_SEEDS = 88, 536, 978, 1274, 1348, 1762, 1981, 2052  # like DOT, a header, or other rows


def drawn(seed):
    rng = random.Random(seed)
    names = ["".join(rng.choices(PIECES, k=rng.choice([1, 1, 2, 3]))) for _ in range(7)]
    arcs = [*{tuple(rng.choices(names, k=2)): 0 for _ in range(rng.choice([1, 2, 5, 12]))}]
    weights = [rng.choice([0.1 + 0.2, 2, 1e-300]) for _ in arcs] if seed % 2 else None
    return refmv.from_edges(*zip(*arcs, strict=True), weights), weights is not None


def arcs_in(g):
    ids, matrix = [*map(str, g.ids.tolist())], g.to_scipy().tocoo()
    return {(ids[u], ids[v]): w for u, v, w in zip(*matrix.coords, matrix.data, strict=True)}


@pytest.mark.parametrize("seed", sorted({*SEEDS, *HARD_SEEDS}))
def test_a_graph_reads_back(tmp_path, seed):
    g, weighted = drawn(seed)
    g.export(tmp_path / "arcs", "arcs")
    assert arcs_in(refmv.load(tmp_path / "arcs", weighted=weighted or None)) == arcs_in(g)
    for form in ("mtx", "csr"):
        g.export(tmp_path / form, form)
        assert np.array_equal(
            refmv.load(tmp_path / form).to_scipy().toarray(), g.to_scipy().toarray()
        )


@pytest.mark.parametrize(
    "ends",
    [
        (["alder", "cedar", "elm", "fir"], ["birch", "elm", "fir", "cedar"]),
        (["+a", "---", "b"], ["b", "---", "+a"]),
    ],
)
def test_a_first_arc_that_stands_apart_or_above_dashes_reads_back(tmp_path, ends):
    g = refmv.from_edges(*ends)
    g.export(tmp_path / "arcs", "arcs")
    assert arcs_in(refmv.load(tmp_path / "arcs")) == arcs_in(g)


@pytest.mark.parametrize("seed", SEEDS[:: 1 if len(SEEDS) > 25 else 4])
def test_scores_read_back(tmp_path, seed):
    (g := drawn(seed)[0]).save(tmp_path / "g.refmv")
    expected = refmv.pagerank(g).scores
    for form in ("jsonl", "parquet", "npy"):
        run("pagerank", tmp_path / "g.refmv", "-o", path := tmp_path / f"scores.{form}")
        for given in ({"preference": path}, {"start": path}):
            assert refmv.pagerank(g, iters=0, **given).scores == pytest.approx(expected, rel=1e-6)
