"""Text graphs: published files, files as people save them, and files that must be refused."""

import bz2
import gzip
import io
import logging
import lzma
import os
import random
import re
import sys

import numpy as np
import pytest

import refmv
from refmv.model.ids import Names
from refmv.model.reading import Reading
from refmv.readers import files
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.graphs import read_graph
from refmv.readers.text import MAX_LINE_BYTES
from refmv.runtime.spelling import as_flags, option
from refmv.runtime.workspace import Workspace

INTEGERS = [(1, 20), (1, 300), (20, 300), (300, 1), (300, 4)]
URLS = [("a.org/", "a.org/é"), ("a.org/é", "b.org/"), ("b.org/", "a.org/"), ("b.org/", "c.net")]
WORDS = [("ann", "bob"), ("bob", "cy"), ("cy", "ann"), ("cy", "di")]
MATRIX = "%%MatrixMarket matrix coordinate "


def arcs_of(path, memory=2**26, **options):
    graph = read_graph(path, Reading(**options), Workspace(memory, 2))
    ids = range(graph.nodes) if graph.ids is None else graph.ids.tolist()
    arcs = [(ids[u], ids[v]) for a in graph.read_arcs() for u, v in np.transpose(a[:2]).tolist()]
    return sorted({*arcs, *((v, u) for u, v in arcs if graph.symmetric)})


@pytest.fixture
def save(tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "refmv")

    def save(content, name="g.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("name", "above", "count"),
    [
        ("chameleon_edges.csv", 1, 36101),
        ("chesapeake.mtx", 3, 340),
        ("example-directed.e", 0, 17),
        ("foodweb-baydry.konect", 2, 2137),
        ("web-Google_10k.txt", 4, 78323),
        ("wordassociation-2011.txt", 0, 72172),
    ],
)
def test_published_edge_lists(graphs, name, above, count):
    path = graphs / "text" / name
    lines = path.read_text().replace(",", " ").splitlines()[above:]
    expected = {tuple(map(int, line.split()[:2])) for line in lines}
    if name.endswith(".mtx"):
        expected |= {(v, u) for u, v in expected}
    assert len(expected) == count
    assert arcs_of(path) == sorted(expected)


def test_published_successor_lists(graphs):
    path = graphs / "text" / "rand1.graph-txt"
    lines = path.read_text().splitlines()[1:]
    assert arcs_of(path) == [(u, int(v)) for u, line in enumerate(lines) for v in line.split()]


def test_published_metis(graphs, save):
    path = graphs / "text" / "polblogs.graph"
    lines = path.read_text().splitlines()[1:]
    arcs = [(u, int(v)) for u, line in enumerate(lines, 1) for v in line.split()]
    for given in (path, save(path.read_bytes())):
        assert arcs_of(given) == sorted(arcs)
    assert refmv.load(path).shape == (1490, 1490)


def test_a_text_graph_scores_as_its_bv_twin(graphs, facts):
    text = refmv.pagerank(refmv.load(graphs / "text" / "wordassociation-2011.txt"), iters=10).scores
    twin = refmv.load(graphs / "wordassociation-2011", reader="builtin")
    assert text == pytest.approx(refmv.pagerank(twin, iters=10).scores, rel=1e-9)
    for node, score in facts["wordassociation-2011"]["top_after_10"]:
        assert text[node] == pytest.approx(score, rel=1e-9)


def test_ldbc_example(graphs):
    ids, scores = np.loadtxt(graphs / "text" / "example-directed-PR").T
    g = refmv.load(graphs / "text" / "example-directed.e")
    assert g.ids.tolist() == ids.tolist()
    assert refmv.pagerank(g, iters=2).scores == pytest.approx(scores, rel=1e-9)


def scores_of(g):
    return pytest.approx(refmv.pagerank(g, tol=1e-9).scores.tolist(), abs=1e-6)


@pytest.mark.parametrize("ids", [[0, 1, 5], [1, 2, 3], [-7, 0, 2**32], [1 - 2**63, 5, 2**63 - 1]])
def test_nodes_are_the_ids_that_occur(save, ids):
    g = refmv.load(save("{0} {1}\n{1} {2}\n".format(*ids)))
    assert g.ids.tolist() == ids
    assert scores_of(g) == [0.184417, 0.341171, 0.474412]


def test_a_node_count_makes_ids_positions(save):
    g = refmv.load(save("0 1\n1 5\n"), nodes=6)
    assert scores_of(g) == [0.118730, 0.219650, 0.118730, 0.118730, 0.118730, 0.305432]


@pytest.mark.parametrize("text", ["# c\r\n0 1\r\n\r\n0\t1\r\n0 2", "a,b\na,c\na,b\n"])
def test_duplicates_count_once_with_a_note(save, caplog, text):
    g = refmv.load(save(text))
    assert g.nnz == 2 and scores_of(g) == [0.259740, 0.370130, 0.370130]
    assert re.search(r"\b1 duplicate|duplicate.*\b1\b", caplog.text.replace(str(save("")), ""))


@pytest.mark.parametrize("extra", [" 7", " 0.25", " -1", " 1 1700000000", " x", " {'time': 2}"])
def test_extra_columns_are_ignored_with_a_note(save, caplog, extra):
    assert arcs_of(save(f"0 1{extra}\n0 2{extra}\n")) == [(0, 1), (0, 2)]
    assert "unweighted" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "arcs"),
    [
        ("0 1 2\n1 2 0.0\n", {}, 2),
        ("0 1 2\n1 2 0.0\n", {"weighted": True}, 1),
        ("from,to,count\n0,1,2\n1,2,0\n", {}, 2),
        ("from,to,weight\n0,1,2\n1,2,0\n", {}, 1),
        ("from,to,weight\n0,1,heavy\n1,2,0\n", {"weighted": False}, 1),
    ],
)
def test_only_a_weight_of_zero_removes_an_arc(save, text, options, arcs):
    g = refmv.load(save(text), **options)
    assert (g.shape, g.nnz) == ((3, 3), arcs)


def lines(arcs, form="{}\t{}\n"):
    return "".join(form.format(*arc) for arc in arcs)


SAVED = {
    "clean": lines,
    "no last line feed": lambda arcs: lines(arcs)[:-1],
    "comments": lambda arcs: "# one two\n% three\n" + lines(arcs, "{}\t{}\n# 8 9\n"),
    "remarks": lambda arcs: lines(arcs, "{} {} # seen twice\n"),
    "blank lines": lambda arcs: "\n \n" + lines(arcs, "{}\t{}\n\n"),
    "empty rows": lambda arcs: lines(arcs, "{},{}\n,\n"),
    "header": lambda arcs: "Source,Target\n" + lines(arcs, "{},{}\n"),
    "numbered header": lambda arcs: "node1,node2\n" + lines(arcs, "{},{}\n"),
    "title and header": lambda arcs: "Links of May\n\nfrom;to\n" + lines(arcs, "{};{}\n"),
    "title of two words": lambda arcs: "May report\n\n" + lines(arcs),
    "title": lambda arcs: "Links of May\n" + lines(arcs),
    "padded title": lambda arcs: "May report\t\n\t\n" + lines(arcs),
    "Markdown": lambda arcs: "| Who | Whom |\n|:--- | ---:|\n" + lines(arcs, "| {} | {} |\n"),
    "psql": lambda arcs: " a | b\n---+---\n" + lines(arcs, " {} | {}\n") + "(4 rows)\n\n",
    "sqlcmd": lambda arcs: "Child,Parent\n-----,------\n" + lines(arcs, "{1},{0}\n"),
    "separator hint": lambda arcs: "sep=;\n" + lines(arcs, "{};{}\n"),
    "swapped columns": lambda arcs: "target,year,source\n" + lines(arcs, "{1},0,{0}\n"),
    "row numbers": lambda arcs: ",src,dst\n" + lines(arcs, "9,{},{}\n"),
    "joined parts": lambda arcs: "".join(f"\ufefffrom,to\n{u},{v}\n" for u, v in arcs),
    "line breaks in quotes": lambda arcs: lines(arcs, '{},{},"a,b\n""c""\n\n# d"\n'),
    "line breaks after stray quotes": lambda arcs: lines(arcs, '{},{},5" disk,"a\nb"\n'),
    "CRLF": lambda arcs: lines(arcs, "{}\t{}\r\n"),
    "CR": lambda arcs: lines(arcs, "{}\t{}\r"),
    "padding": lambda arcs: lines(arcs, "  {}   {} \n"),
    "comma and space": lambda arcs: lines(arcs, "{}, {}\n"),
    "bars": lambda arcs: lines(arcs, "{}|{}\n"),
    "trailing separator": lambda arcs: lines(arcs, "{};{};\n"),
    "quotes": lambda arcs: lines(arcs, '"{}","{}"\n'),
    "extra columns": lambda arcs: lines(arcs, '{};{};0,5;"a; ""b"""\n'),
    "duplicates, reversed": lambda arcs: lines(arcs[::-1] * 2),
    "no-break spaces": lambda arcs: lines(arcs, "{}\xa0\t\xa0{}\n"),
    "an arc commented out": lambda arcs: "#{1}\t{0}\n".format(*arcs[0]) + lines(arcs),
    "bzip2": lambda arcs: bz2.compress(lines(arcs).encode()),
    "xz": lambda arcs: lzma.compress(lines(arcs).encode()),
    "gzip": lambda arcs: gzip.compress(lines(arcs).encode()),
    "gzip in parts": lambda arcs: b"".join(gzip.compress(lines([arc]).encode()) for arc in arcs),
    **{
        encoding: lambda arcs, encoding=encoding: lines(arcs, "{}\t{}\r\n").encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-32")
    },
}


@pytest.mark.parametrize("arcs", [INTEGERS, URLS, WORDS], ids=["integers", "urls", "words"])
@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them(save, monkeypatch, way, arcs):
    path = save(SAVED[way](arcs))
    assert arcs_of(path) == arcs
    monkeypatch.setattr(files, "BLOCK_BYTES", 5)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    assert arcs_of(None) == arcs


@pytest.mark.parametrize(
    ("text", "options", "arcs"),
    [
        ("", {}, []),
        ("1.0 2.0\n1e+05 3\n", {}, [(1, 2), (100000, 3)]),
        ("http://a/1,2 http://b/\n", {}, [("http://a/1,2", "http://b/")]),
        ("http://a/x;y,http://b/\n", {}, [("http://a/x;y", "http://b/")]),
        ("0 1 1\n1 0 1\n1 1 1\n", {"header": False}, [(0, 1), (1, 0), (1, 1)]),
        (MATRIX + "real general\n2 2 2\n1 2 0.0D+00\n2 1 1D0\n", {}, [(2, 1)]),
        ("# Undirected graph\n0 1\n", {"directed": True}, [(0, 1)]),
        ("1: 2, 3\n3: 1\n4:\n", {"adjacency": True}, [(1, 2), (1, 3), (3, 1)]),
        ('a,"b,c",d\n# x\nd,a\n', {"adjacency": True}, [("a", "b,c"), ("a", "d"), ("d", "a")]),
        ("1 1\n", {"bipartite": True, "directed": True}, [("left:1", "right:1")]),
        ('a\tb\t"Al" Y\nb\t5" disk\tx\n', {}, [("a", "b"), ("b", '5" disk')]),
        ("NA,US\nUS,NA\n", {}, [("NA", "US"), ("US", "NA")]),
        ("x" * 20_000 + ",b\nb,c\n", {}, [("b", "c"), ("x" * 20_000, "b")]),
        ('{"page": "1", "links": ["2", "3"]}\n', {}, [("1", "2"), ("1", "3")]),
        ("x y\na b\nb c\nc a\n", {}, [("a", "b"), ("b", "c"), ("c", "a"), ("x", "y")]),
        ("5E+15 x\nx 5E+15\n", {}, [("5E+15", "x"), ("x", "5E+15")]),
        ("a,b\nb,a\n---,---\n", {}, [("---", "---"), ("a", "b"), ("b", "a")]),
        ("Links\n-----\nfrom,to\na,b\nb,a\n", {}, [("a", "b"), ("b", "a")]),
        ("007 7\n", {}, [("007", "7")]),
        ("84 x\nx 84\n1 84\n", {}, [("1", "84"), ("84", "x"), ("x", "84")]),
        ('"a, b",c\nc,"say ""d"""\n', {}, [("a, b", "c"), ("c", 'say "d"')]),
        ("Le Mans\tSt Ives\nSt Ives\tRome\n", {}, [("Le Mans", "St Ives"), ("St Ives", "Rome")]),
        (b"a\x96b c\n", {"encoding": "cp1252"}, [("a\u2013b", "c")]),
        ("node1 node2\nnode2 node3\n", {}, [("node1", "node2"), ("node2", "node3")]),
        ("page0 page1\npage1 page2\n", {}, [("page0", "page1"), ("page1", "page2")]),
        ("start end\nend x\n", {"header": False}, [("end", "x"), ("start", "end")]),
        ("start end\nend x\n", {"header": True}, [("end", "x")]),
        ("0 1\n1 2\n", {"header": True}, [(1, 2)]),
        ("0 1\n", {"undirected": True}, [(0, 1), (1, 0)]),
        ("% sym unweighted\n1 2\n", {}, [(1, 2), (2, 1)]),
        ("3\n1 2\n\n0\n", {}, [(0, 1), (0, 2), (2, 0)]),
        ("2\n0 1\n1 1\n", {"header": True}, [(0, 1), (1, 1)]),
        (MATRIX + "real general\n3 3 2\n1 2 -.5\n2 3 0e0\n", {}, [(1, 2)]),
    ],
)  # fmt: skip
def test_readings(save, text, options, arcs):
    assert arcs_of(save(text), **options) == arcs


def test_names_that_look_alike_stay_apart_with_a_warning(save, caplog):
    assert arcs_of(save("x,café\nx,cafe\u0301\n")) == [("x", "cafe\u0301"), ("x", "café")]
    assert "look alike" in caplog.text


def test_a_matrix_keeps_its_declared_size(save):
    assert refmv.load(save(MATRIX + "pattern general\n4 4 1\n2 3\n")).ids.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1\n2\n1 2\n", {}, "line 2: '2' lacks a source or a target"),
        ("0 1\n1 2\n2 x\n", {}, "line 3: 'x' is not an integer"),
        ("0 1\n1 2\n---\n2 0\n", {}, "line 3: '---' lacks"),
        ("a,b\n---\nb,c\nc,a\n", {}, "line 2: '---' lacks"),
        ("0,1\n---,---\n1,2\n2,0\n", {}, "line 2: '---' is not an integer"),
        ("0 1\n1 2\n2 \uff11\n", {}, "line 3: '.' is not an integer"),
        ("0 1\n1 6\n", {"nodes": 6}, "line 2: '6' is not an id from 0 to 5"),
        ("0 1\n-1 2\n", {"nodes": 6}, "line 2: '-1' is not an id"),
        ("0 1\n1.23457E+15 2\n", {}, "line 2: .* lost digits"),
        ("0 1\n1 2 3\n", {}, "line 2: 3 fields, but line 1 has 2"),
        ('a,b\nb,c\n"c,d\nd,a\n', {}, "line 3: a quote is not closed"),
        ("a #tag\n#tag a\n", {}, "line 2: .* may be an arc, not a comment"),
        ("0\t1\n#DIV/0!\t2\n", {}, "line 2: '#DIV/0!' is a spreadsheet's error"),
        ("a,b\nb,#N/A\n", {}, "line 2: '#N/A' is a spreadsheet's error"),
        ("0,1,1\n1,0,0\n1,1,0\n", {}, "line 1: this looks like an adjacency matrix"),
        ('a,b,"x\ny"\nb,c,z\nc\n', {}, "line 4: 'c' lacks"),
        ("from,to\n0,1\n", {"columns": "from,into"}, "no column is called 'into'"),
        ("from,to,w\n0,1,2\n1,0,0,5\n", {"weighted": True}, "line 3: 4 fields"),
        (MATRIX + "pattern general\n1 2 1\n2 1\n", {}, "the entry 2 1 lies outside"),
        (",V1,V2,V3\n1,0,1,1\n2,0,0,1\n3,1,0,0\n", {}, "line 1: .* an adjacency matrix"),
        ("a b 3\nb a x\n", {"weighted": True}, "line 2: 'x' is not a number.* --columns"),
        ("from,to,x,y\na,b,1,2\n", {"weighted": True}, "the weight may be 'x' or 'y'"),
        ("(0, 1)\n(1, 2)\n", {}, "line 1: this is a list of tuples"),
        ("a -> b\n", {}, "line 1: an arrow"),
        ("left right\na.org b.org\n", {}, "line 1: .* may be a header; give --header"),
        ("start end\nend x\n", {}, "line 1: .* names a node; give --header"),
        ("2\n0 1\n1 1\n", {}, "line 1: a count above pairs"),
        ("3\n1\n3\n\n", {}, "line 3: '3' is not an id from 0 to 2"),
        ("3\n1\n", {}, "ends after 1 of its 3 nodes"),
        ("9 9\n2 3 4\n1\n1 4 5 6\n1 3\n", {}, "as METIS text, it declares 18 arcs"),
        ("1\n0\n0\n", {}, "line 3: more lists"),
        (f"{2**40}\n1\n", {}, "line 1: .* the limit"),
        (MATRIX + "pattern general\n3 3 2\n1 2\n", {}, "line 2: declares 2 entries, but 1"),
        (MATRIX + "pattern general\n3 3 1\n0 2\n", {}, "line 3: '0' is not an id from 1 to 3"),
        (MATRIX + "pattern symmetric\n3 4 0\n", {}, "line 2: .* square"),
        (MATRIX + "pattern general\n3 3 0\n", {"nodes": 4}, "declares 3 nodes, not 4"),
        (MATRIX + f"pattern general\n{2**40} {2**40} 0\n", {}, "line 2: .* the limit"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", {}, "line 1: .* sparse"),
        ('<?xml version="1.0"?>\n', {}, "XML"),
        ('{"nodes": []}\n', {}, "JSON"),
        ('{"u":1,"v":2}\n' * 100 + '{"u":1,"v":2,"weight":2}', {}, "line 101: a weight"),
        ("digraph g {\n", {}, "DOT"),
        ("nodedef>name VARCHAR,label VARCHAR\na,A\n", {}, "GDF"),
        ("1 Alder\n2 Birch\n3 Cedar\n#\n1 2\n", {}, "line 1: this is TGF"),
        (b"PK\3\4....", {}, "damaged"),
        (b"0 1\n1 2\n\0\0\0", {}, "line 3: a NUL byte"),
        (gzip.compress(b"0 1\n" * 99, mtime=0)[:-9], {}, "cut short"),
        ("0 1\n".encode("utf-16")[:-1], {}, "line 1: this is not utf-16"),
    ],
)
def test_refusals_name_the_file_the_line_and_the_cause(save, text, options, message):
    with as_flags(), pytest.raises(refmv.RefmvError, match=rf"g\.txt.*{message}"):
        arcs_of(save(text), **options)


def weights_of(path, **options):
    matrix = refmv.load(path, weighted=True, **options).to_scipy()
    return matrix.toarray().tolist()


@pytest.mark.parametrize(
    ("text", "options", "matrix"),
    [
        ("0 1 2\n1 0\n0 1 .5\n", {}, [[0, 2.5], [1, 0]]),
        ('a,b,"1,250.5"\nb,a,0.5\n', {}, [[0, 1250.5], [0.5, 0]]),
        ("a;b;1.250,5\nb;a;2\xa0000\n", {}, [[0, 1250.5], [2000, 0]]),
        ("a;b;0,25\nb;a;-1,5e1\n", {}, [[0, 0.25], [-15, 0]]),
        ('from,to,year,rating\na,b,1999,"0,5"\nb,a,2001,\n', {}, [[0, 0.5], [1, 0]]),
        ("a,b,{'x': 'y, z', 'weight': np.float64(0.5)}\nb,a,{}\n", {}, [[0, 0.5], [1, 0]]),
        ("7 1 0\n3 0 1\n", {"columns": [3, 2, 1]}, [[0, 7], [3, 0]]),
        ("# u\tv\tn\n0\t1\t4\n", {"columns": "v,u,n"}, [[0, 0], [4, 0]]),
        ("source,target,type,weight\n0,1,Undirected,2\n1,0,Directed,3\n", {}, [[0, 2], [5, 0]]),
        (MATRIX + "pattern symmetric\n2 2 2\n2 1\n1 1\n", {}, [[1, 1], [1, 0]]),
        (MATRIX + "real skew-symmetric\n2 2 1\n2 1 1.5D+01\n", {}, [[0, -15], [15, 0]]),
        (MATRIX + "integer general\n1 3 2\n1 3 4\n1 1 5\n", {}, [[5, 0, 4]]),
        (MATRIX + "real general\n1 2 1\n1 2 4\n", {"transposed": True}, [[0], [4]]),
    ],
)
def test_weights(save, text, options, matrix):
    assert weights_of(save(text), **options) == matrix


def test_every_weight_is_read_exactly(save):
    rng = random.Random(2)
    values = [rng.uniform(-1, 1) * 10 ** rng.randint(-320, 308) for _ in range(5000)]
    values += [rng.random() for _ in range(5000)]
    tokens = [form % value for value in values for form in ("%r", "%.18e", "%.5g", "%.30e")]
    tokens += [str(2**53 + k) for k in range(9)] + ["1" + "0" * 30, "0." + "0" * 30 + "7", "1e23"]
    graph = read_graph(
        save("".join(f"0 1 {token}\n" for token in tokens)),
        Reading(weighted=True),
        Workspace(99, 1),
    )
    found = np.concatenate([arcs.weights for arcs in graph.read_arcs()])
    assert found.tolist() == [value for value in map(float, tokens) if value]


@pytest.mark.parametrize("weight", ["nan", "-inf", "1e999", "heavy", "1,000", "1e", "1.2.3"])
def test_a_bad_weight_is_refused_with_its_line(save, weight):
    with pytest.raises(refmv.RefmvError, match=f"line 2: .*'{weight}'"):
        arcs_of(save(f"0\t1\t2\n1\t2\t{weight}\n"), weighted=True)


@pytest.mark.parametrize("options", [{"columns": "1"}, {"columns": [0, 1]}, {"separator": "x"}])
def test_bad_options(options):
    with pytest.raises(refmv.RefmvError, match=f"{next(iter(options))}= takes"):
        Reading(**options)


@pytest.mark.parametrize(
    "text", ["0,1\n1,\n1,2\n", "\t1\n0\t1\n1\t2\n", "0;1;5\n1;2;5\nTotal;;10\n"]
)
def test_rows_that_lack_an_end_are_counted(save, caplog, text):
    assert arcs_of(save(text)) == [(0, 1), (1, 2)]
    assert re.search("WARNING.*left out 1 row that lacks", caplog.text)


@pytest.mark.parametrize("start", ["", "0 1\n" * 2000])
def test_a_line_of_millions_of_fields(save, start):
    with pytest.raises(refmv.RefmvError, match="limit of 1,048,576 fields"):
        arcs_of(save(start + "1 " * 2_000_000))


@pytest.mark.parametrize(
    ("text", "remedy", "count"),
    [
        ("a,b\nb,a\nTotal,2\n", {"missing": "Total"}, 2),
        ("a,b\nb,NA\n", {"missing": "NA"}, 1),
        ("a,b\nb,NA\n", {"missing": ""}, 2),
        ("1\t2\n2\t1\n2\t\\N\n", {"missing": "\\N"}, 2),
        ("0 1\n1 2\n2 x\n", {"missing": ""}, 3),
        ('a,b\nb,a\na,"c\nc,d"\n', {"quotes": "double"}, 3),
        ('a,b\nb,a\na,"c\nc,d"\n', {"quotes": "none"}, 4),
        ('a\tb\t"x\nb\ta\ty"\n', {"quotes": "none"}, 2),
        ('"Al" Y\tb\nb\t5" disk\n', {"quotes": "none"}, 2),
        (b"a\x96b c\n", {"encoding": "cp1252"}, 1),
        ("0 1\n1 2\n".encode("utf-16-le"), {"encoding": "utf-16-le"}, 2),
        ("#x a\n#y a\n#z b\na b\n", {"comments": False}, 4),
        ("#a b\nb #a\n", {"comments": True}, 1),
        ("# a copy of an undirected network\n0 1\n1 2\n", {"undirected": True}, 4),
        ("0 1 2 4\n1 0 2 3\n2 0 1 3\n3 0 1 2\n4 1 2 3\n", {"adjacency": True}, 15),
        ("3 2\n0 1\n1 2\n", {"header": True}, 2),
        ("3 3 2\n1 2 0.5\n2 3 0.5\n", {"header": False}, 3),
        ("Employee,Manager\nann,bob\nbob,cy\ndi,cy\n", {"header": True}, 3),
        ("package\tneeds\nann\tbob\nbob\tcy\ndi\tcy\n", {"header": True}, 3),
        ("V1 V2\nann bob\nbob cy\ndi cy\n", {"header": True}, 3),
        ("Von;Nach\nAnn;Bob\nBob;Cy\nDi;Cy\n", {"header": True}, 3),
        ("# Nodes: 9 Edges: 7\n0 1\n1 2\n", {"columns": "1,2"}, 2),
        ("user,item\n1,1\n1,2\n", {"bipartite": True}, 4),
        ("1 p:8 p:7\n2 p:6 p:5\n", {"columns": "2,3"}, 2),
        (MATRIX + "complex hermitian\n3 3 2\n2 1 0 1\n3 2 0 0\n", {"weighted": False}, 2),
    ],
)
def test_a_doubt_is_an_error_that_names_the_option_which_settles_it(save, text, remedy, count):
    with pytest.raises(refmv.RefmvError) as caught:
        arcs_of(save(text))
    assert option(*next(iter(remedy.items()))) in str(caught.value)
    assert len(arcs_of(save(text), **remedy)) == count


@pytest.mark.parametrize(
    "header",
    [
        "cited_paper_id,citing_paper_id,x",
        "cited_paper_id,paper_id,x",
        "paper_id,citing_paper_id,x",
        "URL,Referrer,x",
        "referenced,citing,x",
        "referenced_work_id,work_id,x",
        "Target page,Linking page,x",
        "dstIP,srcIP,x",
        "to_station,from_station,x",
        "receiver,sender,x",
        "page_id_to,page_id_from,x",
        "# target, source, x",
        "% Columns: to,from,x",
    ],
)
def test_a_pair_that_the_header_names_gives_the_ends(save, header):
    assert arcs_of(save(header + "\n" + lines(WORDS, "{1},{0},x\n"))) == WORDS


@pytest.mark.parametrize(
    "header", ["buyer_id,seller_id,from_date,to_date", "user1,user2,start,end", "a_id,b_id,from,to"]
)
def test_dates_are_no_ends(save, header):
    assert arcs_of(save(header + "\n" + lines(WORDS, "{},{},2020-01-02,2021-03-04\n"))) == WORDS


@pytest.mark.parametrize("times", ["started_at,ended_at", "start,end"])
def test_times_before_the_ends_are_none(save, times):
    rows = lines(WORDS, "7,2020-01-02 10:00,2020-01-02 11:00,{},{}\n")
    assert arcs_of(save(f"ride_id,{times},start_station_name,end_station_name\n{rows}")) == WORDS


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("source,target,Weight\n1,2,3\n2,1,4\n", "g.csv"),
        ("# source target weight\n1 2 3\n2 1 4\n", "g.txt"),
        ("% asym posweighted\n1 2 3\n2 1 4\n", "out.g"),
        ("1 2 {'weight': 3, 'a': 1}\n2 1 {'weight': 4, 'a': 1}\n", "g.txt"),
        ("1 2 3\n2 1 4\n", "g.ncol"),
        ('{"to": 2, "from": 1, "weight": 3}\n\n{"weight": 4.0, "from": 2, "to": 1}\n', "g"),
        (MATRIX + "real general\n2 2 2\n1 2 3\n2 1 4\n", "g.mtx"),
        ("% a comment\n2 1 011 2\n7 7 2 3\n7 7 1 4\n", "g.graph"),
    ],
)
def test_declared_weights_are_kept(save, text, name):
    path = save(text, name)
    assert refmv.load(path).to_scipy().toarray().tolist() == [[0, 3], [4, 0]]
    assert refmv.load(path, weighted=False).to_scipy().toarray().tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(("more", "weighted"), [("", False), ("a,b,1\n", True), ("a,c,2\n", True)])
def test_weights_that_are_all_1_give_an_unweighted_graph(save, more, weighted):
    g = refmv.load(save("from,to,weight\na,b,1\nb,a,1.0\n" + more))
    assert ("weighted" in repr(g)) == weighted


@pytest.mark.parametrize("change", [lambda path: os.truncate(path, 40), lambda path: path.unlink()])
def test_a_file_that_changes_while_it_is_read_is_an_error(save, monkeypatch, change):
    path, add = save("0 1\n" * 9000), EdgeList.add
    monkeypatch.setattr(files, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(
        EdgeList, "add", lambda *given: (add(*given), path.exists() and change(path))
    )
    with pytest.raises(refmv.RefmvError, match=r"g\.txt: it changed while it was read"):
        arcs_of(path)


def test_the_limit_on_a_line(save):
    line = b"1 2 " + b"x" * (MAX_LINE_BYTES - 4)
    assert arcs_of(save(b"0 1 x\n" * 200 + line + b"\n")) == [(0, 1), (1, 2)]
    with pytest.raises(refmv.RefmvError, match="line 2: longer than the limit of 67,108,864 bytes"):
        arcs_of(save(b"0 1 x\n" + line + b"x\n"))


@pytest.mark.parametrize("name", [int, lambda k: k * 10**14 - 5, "p{}".format])
def test_arcs_beyond_the_memory_budget_wait_on_disk(save, monkeypatch, name):
    rng, opened, open_file = random.Random(1), [], Workspace.temporary_file
    arcs = [(name(rng.randrange(3000)), name(rng.randrange(3000))) for _ in range(5000)]
    monkeypatch.setattr(files, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(
        Workspace, "temporary_file", lambda w: opened.append(open_file(w)) or opened[-1]
    )
    assert arcs_of(save(lines(arcs)), memory=20_000) == sorted(set(arcs))
    assert [file.closed for file in opened] == [True]


@pytest.mark.parametrize(
    "names",
    [
        [
            "http://example.com/",
            "https://example.com/a",
            "http://EXAMPLE.com/b",
            "http://blog.example.com/",
            "http://www.example.com/",
            "http://example-two.com/",
            "http://a.org/",
        ],
        ["example.com", "blog.example.com", "www.example.com", "other.com", "blog.another.org"],
        ["com.example", "com.example.blog", "com.example.www", "com.other", "org.another.blog"],
    ],
)
def test_names_are_ordered_so_that_a_site_stays_together(save, names):
    for seed in range(3):
        mixed = random.Random(seed).sample(names, len(names))
        path = save(lines(zip(mixed, mixed[1:] + mixed[:1], strict=True)))
        assert read_graph(path, Reading(), Workspace(2**26, 1)).ids == Names.of(names)


@pytest.mark.parametrize("arcs", [INTEGERS, URLS])
def test_ids_and_names_survive_in_a_store(save, tmp_path, arcs):
    refmv.load(save(lines(arcs))).save(tmp_path / "g.refmv")
    g = refmv.load(tmp_path / "g.refmv")
    ids = g.ids.tolist()
    assert sorted((ids[u], ids[v]) for u, v in np.argwhere(g @ np.eye(len(ids)))) == arcs


@pytest.mark.parametrize("word", ["0", "-1"])
def test_an_integer_may_mean_no_value(tmp_path, word):
    (path := tmp_path / "g.tsv").write_text(f"2\t{word}\n{word}\t4\n3\t1\n1\t2\n")
    g = refmv.load(path, missing=word)
    assert g.ids.tolist() == [1, 2, 3] and g.nnz == 2
