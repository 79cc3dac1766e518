"""GraphML, GML, Pajek and SciPy's files, as libraries and editors write them."""

import gzip
import sys

import igraph
import networkx
import numpy as np
import pytest
import scipy.sparse
from support import WORKSPACE, run

from refmv import RefmvError
from refmv.model.reading import Reading
from refmv.readers.files import File
from refmv.readers.matrices import read_npz
from refmv.readers.network_files import read_gml, read_graphml, read_pajek
from refmv.runtime.workspace import Workspace
from refmv.transforms.streams import arcs_of
from refmv.transforms.weights import without_unit_weights

READERS = {"graphml": read_graphml, "gml": read_gml, "net": read_pajek, "npz": read_npz}
NAMES = ["Alder", "Birch tree", "Cèdre & fils", "Deodar", "Elm"]
MATRIX = np.zeros((5, 5))
MATRIX[[0, 0, 1, 2, 3, 3], [1, 2, 2, 0, 2, 3]] = 2, 1, 1, 3, 1, 0.5
XML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="y">{}</graphml>'
PAIR = '<graph edgedefault="directed"><node id="a"/><node id="b"/>{}</graph>'


@pytest.fixture
def read(tmp_path):
    """Gives the names of the nodes, the matrix and the source."""

    def read(kind, text=None, workspace=WORKSPACE, **options):
        path = tmp_path / f"g.{kind}"
        if text is not None:
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        source = READERS[kind](File.of(path, Reading(**options), workspace))
        source = without_unit_weights(source, workspace)
        matrix = np.zeros(source.shape or (source.nodes, source.nodes))
        for sources, targets, weights in arcs_of(source, ""):
            np.add.at(matrix, (sources, targets), 1 if weights is None else weights)
        ids = np.arange(source.nodes) if source.ids is None else source.ids
        names = source.labels.names if source.labels else ids
        return names.tolist(), (matrix if source.weighted else 1 * (matrix > 0)).tolist(), source

    return read


@pytest.mark.parametrize("kind", ["graphml", "gml", "net"])
@pytest.mark.parametrize("library", ["networkx", "igraph"])
@pytest.mark.parametrize("directed", [True, False])
def test_what_networkx_and_igraph_write(read, tmp_path, kind, library, directed):
    graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
    graph.add_nodes_from(NAMES)
    for u, v in [(0, 1), *zip(*MATRIX.nonzero(), strict=True)]:
        graph.add_edge(NAMES[u], NAMES[v], weight=float(MATRIX[u, v]))
    path, writer = str(tmp_path / f"g.{kind}"), "write_" + kind.replace("net", "pajek")
    if library == "networkx":
        getattr(networkx, writer)(graph, path)
    else:
        getattr(igraph.Graph.from_networkx(graph, "name"), writer)(path)
    expected = networkx.to_numpy_array(graph)
    names, matrix, source = read(kind)
    assert (names, matrix, source.symmetric) == (NAMES, expected.tolist(), not directed)
    assert read(kind, weighted=False)[1] == (expected > 0).tolist()


@pytest.mark.parametrize("kind", ["graphml", "gml", "net"])
def test_names_that_are_numbers_are_the_ids(read, tmp_path, kind):
    write = getattr(networkx, "write_" + kind.replace("net", "pajek"))
    write(networkx.DiGraph([(2, 0), (0, 2**60 + 1)]), tmp_path / f"g.{kind}")
    source = read(kind)[2]
    assert source.ids.tolist() == [2, 0, 2**60 + 1] and not source.labels
    assert not source.weighted


def test_graphml_of_editors(read):
    text = XML.format("""
      <key id="d0" for="node" yfiles.type="nodegraphics"/><key id="t" attr.name="label"/>
      <key id="w" for="edge" attr.name="Weight"><default>4</default></key>
      <graph edgedefault="directed">
        <edge source="n0" target="n1::n0" directed="false"/>
        <node id="n0"><data key="d0"><y:Shape><y:NodeLabel>Ash<y:Model/></y:NodeLabel></y:Shape>
        </data></node>
        <node id="n1"><graph edgedefault="undirected">
          <node id="n1::n0"><data key="t">Ash</data></node>
          <edge source="n1::n0" target="n1::n0"><data key="w">0x1.8p+0</data></edge>
        </graph></node>
        <edge source="n1" target="n0"><data key="w"> 2 </data></edge>
      </graph>""")
    expected = ["Ash", "n1", "Ash"], [[0, 0, 4], [2, 0, 0], [4, 0, 1.5]]
    assert read("graphml", text)[:2] == read("graphml", text.encode("utf-16"))[:2] == expected
    assert read("graphml", directed=True)[1][2] == [0, 0, 1.5]
    assert read("graphml", undirected=True)[1][0] == [0, 2, 4]


def test_gml_of_editors_and_collections(read):
    gephi = """graph\r\n[ Creator Gephi directed 1
      node [ id Ash label "id 7 [ # x" graphics [ x -1.0E-4 fill "#ff0000" ] ] # a "remark
      node [ id "Box elder" viz.label "c" né "x" ]
      edge [ id 0 source Ash target "Box elder" value 2.0 directed 0 ]
      edge [ id 1 source Ash target Ash value 3.0 directed 1 ] ]"""
    assert read("gml", gephi)[:2] == (["id 7 [ # x", "Box elder"], [[3, 2], [2, 0]])
    collection = """Creator "A. Author" graph [ node [ id 1 label "a" source "list" value 0 ]
      node [ id 2 label "a" ] edge [ source 2 target 1 value 5 ] edge [ source 2 target 1 ] ]"""
    assert read("gml", collection)[:2] == (["a", "a"], [[0, 2], [2, 0]])
    assert read("gml", weighted=True, directed=True)[1] == [[0, 0], [6, 0]]


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        ("*Arcs\n2 1\n\n1 3 0\n*Edges\n% c\n3 2 4 c Blue", [[0, 0, 0], [1, 0, 4], [0, 4, 0]]),
        ('*Arcs :1 "a"\n1 2\n*Arcs :2 "b"\n2: 1 2\n*Edges\n', [[0, 2, 0], [0, 0, 0], [0, 0, 0]]),
        ("*Matrix\n.5 0 0\n+2. 0 0\n-.1E1 0 1e1", [[0.5, 0, 0], [2, 0, 0], [-1, 0, 10]]),
        ("*Arcslist\n1 2 3\n*edgeslist\n3 3", [[0, 1, 1], [0, 0, 0], [0, 0, 1]]),
        ("*Matrix\n0 1 0\n0 0 2\n0 0 0\n*Partition p\n*Vertices 3\n1\n1\n2", np.diag([1, 2], 1)),
    ],
)
def test_pajek_sections(read, links, expected):
    text = f'*Network n\n*Vertices  3\n  1 "a "b" c" 0.1 0.2 ic Red [1-3]\n  2 é\n{links}'
    expected = ['a "b" c', "é", "3"], np.array(expected).tolist()
    assert (
        read("net", gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")))[:2] == expected
    )
    assert read("net", text.encode("cp1252"), encoding="cp1252")[:2] == expected


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("graphml", '<!DOCTYPE g [<!ENTITY e "x">]>' + XML.format(PAIR.format("&e;")), "entities"),
        ("graphml", XML.format(PAIR.format("") * 2), "one graph"),
        ("graphml", XML.format(PAIR.format("<hyperedge/>")), "hyperedges"),
        ("graphml", XML.format(PAIR.format('<edge source="a" target="c"/>')), "ends at 'c'"),
        ("graphml", XML.format(PAIR.format('<node id="a"/>')), "both called 'a'"),
        ("graphml", XML.format("<graph><edge/></graph>"), "directed=True or undirected=True"),
        ("graphml", XML.format(PAIR)[:-5], "line 1"),
        ("gml", "graph [ node [ id 0 ] edge [ source 0 target 0 weight NAN ] ]", "weighted=False"),
        ("gml", "graph [ node [ id 0 ]\nedge [ source 0 target 7 ] ]", "undefined target '7'"),
        ("gml", "graph [ node [ id 0 ] ] graph [ ]", "one graph"),
        ("gml", 'graph [ node [ label "a" ] ]', "no 'id'"),
        ("gml", "graph [ node [ id 0 ]", "found EOF"),
        ("net", b'*Vertices 1\n1 "\xe9"', "line 2.*encoding="),
        ("net", "*Vertices 2\n*Arcs\n1 2 2,5", "1 2 2,5"),
        ("net", "*Vertices 2\n*Arcs\n1 2\nx 1\n2 1", "x 1"),
        ("net", "*Vertices 2\n*Arcs\n1 3", r"ID \(3\)"),
        ("net", "*Vertices 2\n*Arcslist\n1-2\n2 1", "1-2"),
        ("net", "*Vertices 2\n*Arc\n1 2", r"\*arc"),
        ("net", "*Vertices 2\n3 c", "from 1 to 2"),
        ("net", "*Vertices 2\n*Matrix\n1 0\n1", "does not fit"),
        ("net", "*Vertices 2\n*Arcs\n1 2\n*Vertices 3\n*Arcs\n1 2", "one network"),
        ("net", "*Vertices 2000000000", "memory="),
        ("npz", b"PK\3\4", "sparse matrix"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, kind, text, message):
    with pytest.raises(RefmvError, match=f"g.{kind}.*{message}"):
        read(kind, text)


def test_a_command_gives_the_names_and_the_isolated_nodes(tmp_path):
    vertices = "".join(f'{k + 1} "{name}"\n' for k, name in enumerate(NAMES))
    text = f"A title\n\n*Vertices 5\n{vertices}*Arcs\n1 2 1\n1 3 1\n2 3 1\n3 1 1\n4 3 1"
    (tmp_path / "g.net").write_bytes(text.encode())
    rows = [line.split("\t") for line in run("pagerank", tmp_path / "g.net").stdout.splitlines()]
    assert [row[2] for row in rows] == NAMES
    expected = [0.359062, 0.188746, 0.379903, 0.036145, 0.036145]
    assert [float(row[1]) for row in rows] == pytest.approx(expected, abs=2e-6)


def test_a_file_beyond_the_budget_and_a_missing_extra(read, monkeypatch):
    with pytest.raises(RefmvError, match="memory="):
        read("gml", gzip.compress(b" " * 2**20), Workspace(2**20, 1))
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(RefmvError, match=r"needs networkx: pip install 'refmv\[formats\]'"):
        read("gml", "graph [ ]")


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_npz(read, tmp_path, monkeypatch, layout):
    scipy.sparse.save_npz(tmp_path / "g.npz", scipy.sparse.coo_array(MATRIX[:4]).asformat(layout))
    if layout in ("csr", "csc", "coo"):
        monkeypatch.setitem(sys.modules, "scipy.sparse", None)
    assert read("npz")[1] == MATRIX[:4].tolist()
    assert read("npz", weighted=False)[1] == (MATRIX[:4] > 0).tolist()
    with pytest.raises(RefmvError, match="memory="):
        read("npz", workspace=Workspace(100, 1))


@pytest.mark.parametrize(
    "change",
    [
        {"indices": [0, 2]},
        {"indices": [0, -1]},
        {"indices": [0.0, 1.0]},
        {"indptr": [0, 2, 1]},
        {"indptr": [1, 1, 2]},
        {"indptr": [0, 2]},
        {"data": [1.0]},
        {"data": np.array([1, None])},
        {"shape": [2, 2**31]},
        {"shape": 2},
        {"format": "coo"},
        {"format": "bsr"},
        {"format": "lil"},
        {"format": None},
    ],
)
def test_npz_is_checked(read, tmp_path, change):
    arrays = {"format": "csr", "shape": [2, 2], "indptr": [0, 1, 2], "indices": [1, 0]}
    np.savez(tmp_path / "g.npz", **(arrays := arrays | {"data": [1.0, 2.0]}))
    assert read("npz")[1] == [[0, 1], [2, 0]]
    np.savez(tmp_path / "g.npz", **{k: v for k, v in (arrays | change).items() if v is not None})
    with pytest.raises(RefmvError, match=r"g\.npz"):
        read("npz")
