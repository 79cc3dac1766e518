"""`export --format bv`, against the plain writer, the jar, webgraph-rs and LAW's own files."""

import gzip
import hashlib
import os
import random
import tracemalloc
from itertools import chain
from pathlib import Path

import law_peer
import numpy as np
import pytest
from bv_support import SAMPLE, random_rows, rust_lists, successor_lists
from bv_writer import encode, pack, write_bv
from java_support import require_java
from support import refusal, run, shaped_rows
from tile_graph import store_with_jar, writing_loader

import refmv
from refmv.bvreader import jvm
from refmv.bvreader.graph import open_bv
from refmv.model.rows import MAX_NODES, Rows
from refmv.model.source import Arcs, Source
from refmv.runtime.workspace import Workspace
from refmv.writers import bv
from refmv.writers.export import export

ROWS = random_rows(random.Random(1), 300)
FILES = {"out.graph", "out.offsets", "out.properties"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bv("g", ROWS, window=2, min_interval=0)


def bits_of(base):
    offsets = Path(f"{base}.offsets").read_bytes()
    return [Path(f"{base}.graph").read_bytes(), offsets + bytes(-len(offsets) % 8)]


def outputs():
    return {path.name: path.read_bytes() for path in Path().glob("out*")}


def exported(graph, *options, out="out", stdin=None):
    return run("export", graph, "--format", "bv", "-o", out, *options, stdin=stdin)


def names_in(path):
    return gzip.decompress(Path(path).read_bytes()).decode().splitlines()


@pytest.mark.parametrize("shape", ["web", "random", "cliques", "star", "empty"])
@pytest.mark.parametrize("seed", range(4))
def test_the_bits_are_the_plain_writers_however_the_rows_are_batched(shape, seed, monkeypatch):
    rng = random.Random(seed)
    rows = shaped_rows(rng, shape, rng.randrange(1, 120))
    write_bv("plain", rows, offsets=True)
    monkeypatch.setattr(bv, "_ROWS_AT_ONCE", [1, 3, 8, 1000][seed])
    monkeypatch.setattr(bv, "_BATCH_BYTES", [1 << 20, 50][seed % 2])
    exported("plain", "--reader", "builtin", "--threads", 1 + seed // 2)
    assert bits_of("out") == bits_of("plain") and Path("out.offsets").stat().st_size % 8 == 0
    assert successor_lists(open_bv(Path("out"), "builtin")) == rows


def test_the_largest_numbers():
    last = MAX_NODES - 1
    cuts = np.array([0, 1, last, last + 1, 0, last + 1], np.uint32)
    rows = Rows(last - 1, np.array([0, 4, 6]), cuts, np.zeros(2, np.int32))
    with open("g", "wb") as graph, open(os.devnull, "wb") as rest:
        bv.write_bv([rows], (graph, rest, rest), Workspace(1 << 20, 1))
    fields = [("GAMMA", 2), ("UNARY", 0), ("GAMMA", 0), ("ZETA", 2 * last - 3), ("ZETA", last - 1)]
    fields += [("GAMMA", last + 1), ("UNARY", 0), ("GAMMA", 1)]
    fields += [("GAMMA", 2 * last - 1), ("GAMMA", last - 3)]
    assert Path("g").read_bytes() == pack("".join(encode(*field) for field in fields))


def test_a_graph_without_nodes():
    export(Source("none", 0, read_arcs=list), Path("out"), "bv", [], Workspace(1 << 20, 1))
    assert bits_of("out") == [b"", b"\x80" + bytes(7)]
    assert refmv.load("out", reader="builtin").shape == (0, 0)


def test_the_jar_writes_the_same_and_reads_any_row():
    import jpype

    require_java(writing_loader)
    exported("g")
    arrays = np.array([*map(len, ROWS)]), np.fromiter(chain(*ROWS), np.int64)
    store_with_jar(Path("jar").absolute(), len(ROWS), [arrays])
    assert [part.rstrip(b"\0") for part in bits_of("out")] == [
        part.rstrip(b"\0") for part in bits_of("jar")
    ]
    require_java(law_peer.classpath)
    loader = jvm.class_loader(map(Path, law_peer.classpath().split(os.pathsep)))
    graph = jpype.JClass(law_peer.BV_GRAPH, loader=loader).load(str(Path("out").absolute()))
    assert graph.randomAccess() and graph.numArcs() == len(arrays[1])
    for node in random.Random(0).sample(range(len(ROWS)), len(ROWS)):
        assert list(graph.successorArray(node))[: graph.outdegree(node)] == ROWS[node]


def test_webgraph_rs_reads_it():
    exported("g")
    assert rust_lists(Path("out").absolute()) == ROWS


def test_cnr_2000_and_its_transpose_have_laws_checksums(graphs):
    listed = (graphs / "cnr-2000.md5sums").read_text()
    for name in ("cnr-2000", "cnr-2000-t"):
        exported(graphs / "cnr-2000-hc", "--reader", "builtin", out=name)
        assert f"{hashlib.md5(bits_of(name)[0]).hexdigest()}  {name}.graph" in listed


@pytest.mark.parametrize("out", ["out", "out-t", "out-transposed", "out-t.graph"])
def test_every_input_reads_back_as_the_same_graph(out):
    matrix, found = refmv.load("g").to_scipy(), []
    run("convert", "g", "--order", "bfs")
    run("export", "g", "--format", "arcs", "-o", "g.tsv")
    for graph in ("g", "g.refmv", "g --method biclique", "g.tsv --nodes 300 --memory 1K"):
        exported(*graph.split(), out=out)
        found.append(outputs())
    assert all(files == found[0] for files in found) and len(found[0]) == 3
    assert (refmv.load(out).to_scipy() != matrix).nnz == 0
    stored = refmv.load(out, transposed=False).to_scipy()
    assert (stored != (matrix.T if "-t" in out else matrix)).nnz == 0


@pytest.mark.parametrize(
    ("arcs", "names"), [("5 70\n70 9\n", ["5", "9", "70"]), ("b a\na é\n", ["a", "b", "é"])]
)
def test_other_ids_go_beside_it(arcs, names):
    exported("-", stdin=arcs)
    assert names_in("out.urls.gz") == names
    g = refmv.load("out", labels="out.urls.gz")
    pairs = {f"{g.labels[u]} {g.labels[v]}" for u, v in zip(*g.to_scipy().nonzero(), strict=True)}
    assert pairs == set(arcs.splitlines())


def test_labels_go_beside_it():
    exported(SAMPLE, "--labels", f"{SAMPLE}.urls.gz", out="out-t")
    assert names_in("out-t.urls.gz") == names_in(f"{SAMPLE}.urls.gz")


def test_an_older_export_leaves_nothing_that_would_mislead():
    exported("-", stdin="a b\n")
    Path("out.ef").touch()
    exported("g")
    assert set(outputs()) == FILES


def test_names_from_elsewhere_are_not_removed():
    Path("out.urls.gz").write_bytes(b"published")
    for _ in range(2):
        assert "not from this export" in exported("g").stderr
    assert outputs()["out.urls.gz"] == b"published"


def test_between_any_two_steps_it_is_one_whole_export_or_no_graph(monkeypatch):
    exported("-", stdin="a b\n")
    old, seen = outputs(), []

    def watched(step):
        return lambda *given, **more: [step(*given, **more), seen.append(outputs())][0]

    for name in ("replace", "unlink", "link", "fsync"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    exported("-", stdin="c d\nd e\n")
    assert any("out.properties" not in files for files in seen) and outputs() != old
    assert all(files in (old, outputs()) for files in seen if "out.properties" in files)


def test_what_is_refused():
    weighted = {"stdin": "source,target,weight\n0,1,2.5\n"}
    command = "export", "-", "--format", "bv"
    assert "--unweighted" in refusal(*command, "-o", "out", "--weighted", **weighted)
    assert "basename" in refusal(*command, status=2, **weighted)
    assert "is a folder" in refusal(*command, "-o", ".", **weighted)
    assert ".refmv" in refusal(*command, "-o", "out.refmv", status=2, **weighted)
    assert "input" in refusal("export", "g", "--format", "bv", "-o", "g")
    assert outputs() == {}
    exported("-", "--unweighted", **weighted)
    assert successor_lists(open_bv(Path("out"), "builtin")) == [[1], []]


def test_memory_does_not_grow_with_the_arcs():
    def peak(batches):
        def read_arcs():
            rng = np.random.default_rng(0)
            return (Arcs(*rng.integers(0, 100_000, (2, 50_000), np.uint32)) for _ in range(batches))

        tracemalloc.start()
        source = Source("random", 100_000, read_arcs=read_arcs)
        export(source, Path("out"), "bv", [], Workspace(1 << 23, 2))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1)
    assert peak(40) < 1 << 23
