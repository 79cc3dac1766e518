"""Published graphs, against figures from a separate decoder."""

import hashlib
import json
import logging
from functools import cache

import numpy as np
import pytest
from bv_support import checked_chunks
from bv_writer import write_bv
from conftest import GRAPHS
from java_support import open_with

import refmv
from refmv.bvreader.errors import BVError
from refmv.bvreader.graph import open_bv
from refmv.model.rows import Rows

FACTS = GRAPHS / "facts.json"
NAMES = list(json.loads(FACTS.read_text())) if FACTS.exists() else ["harvard500"]


def join(parts):
    sizes = np.concatenate([[0], *(np.diff(part.indptr) for part in parts)])
    cuts = np.concatenate([part.cuts for part in parts])
    return Rows(parts[0].first, sizes.cumsum(), cuts, np.concatenate([p.refs for p in parts]))


def arcs_sha256(sources, targets, nodes):
    """The hash of sorted `source<TAB>target<LF>` lines, built without a Python loop over arcs."""
    keys = np.sort(sources << 32 | targets)
    names = padded_names(nodes)
    lines = np.empty(
        len(keys), [("s", names.dtype), ("tab", "S1"), ("t", names.dtype), ("n", "S1")]
    )
    lines["s"], lines["t"] = names[keys >> 32], names[keys & 0xFFFFFFFF]
    lines["tab"], lines["n"] = b"\t", b"\n"
    return hashlib.sha256(lines.tobytes().translate(None, b"\0")).hexdigest()


@cache
def padded_names(nodes):
    return np.arange(nodes).astype(f"S{len(str(nodes))}")


@pytest.mark.parametrize("name", NAMES)
def test_builtin_reader_gives_the_known_facts(graphs, facts, name):
    fact, graph = facts[name], open_bv(graphs / name, "builtin")
    assert (graph.nodes, graph.arcs) == (fact["nodes"], fact["arcs"])
    summary = graph.summary()
    assert summary.nonzeros == fact["nonzeros"]
    rows = join(checked_chunks(graph))
    sources = np.repeat(np.arange(graph.nodes), rows.lengths())
    targets, dangling = rows.columns().astype(np.int64), summary.empty_rows
    if fact["holds_transpose"]:
        sources, targets, dangling = targets, sources, summary.empty_columns
    assert dangling == fact["dangling"]
    assert arcs_sha256(sources, targets, graph.nodes) == fact["arcs_sha256"]


@pytest.mark.parametrize("name", [name for name in NAMES if name != "cnr-2000-le"])
def test_java_reader_gives_the_same_bytes(graphs, facts, name):
    graph = open_with(graphs / name, "java")
    assert graph.summary().nonzeros == facts[name]["nonzeros"]
    for own, other in zip(graph.rows(), open_bv(graphs / name, "builtin").rows(), strict=True):
        for field in ("first", "indptr", "cuts", "refs"):
            assert np.array_equal(getattr(own, field), getattr(other, field))


def test_only_the_builtin_reader_takes_little_endian(graphs, facts, caplog):
    caplog.set_level(logging.DEBUG, "refmv")
    graph = open_bv(graphs / "cnr-2000-le")
    assert graph.summary().nonzeros == graph.summary().nonzeros == facts["cnr-2000-le"]["nonzeros"]
    assert caplog.text.count("little-endian") == 1
    with pytest.raises(BVError, match=r"little-endian.*reader='builtin'"):
        open_bv(graphs / "cnr-2000-le", "java").summary()


def test_metis_text_is_refused_by_name(graphs):
    with pytest.raises(BVError, match="METIS"):
        open_bv(graphs / "text" / "polblogs")


@pytest.mark.parametrize(
    ("wrapper", "underlying", "transposed"),
    [("g-transposed-labelled", "g-transposed", True), ("labelled-t", "g", False)],
)
def test_a_labelled_graph_lies_as_its_underlying_one(tmp_path, wrapper, underlying, transposed):
    write_bv(tmp_path / underlying, [[1, 2], [], []])
    kind = "it.unimi.dsi.webgraph.labelling.BitStreamArcLabelledImmutableGraph"
    properties = f"graphclass={kind}\nunderlyinggraph={underlying}\n"
    (tmp_path / f"{wrapper}.properties").write_text(properties)
    outdegrees = refmv.load(tmp_path / wrapper, reader="builtin") @ np.ones(3)
    assert outdegrees.tolist() == ([0, 1, 1] if transposed else [2, 0, 0])
