"""Vectors and preference files."""

import gzip
import io
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from support import WORKSPACE, run, scores_in

from refmv import RefmvError
from refmv.model.ids import Names
from refmv.model.index import IndexedNames
from refmv.model.reading import Reading
from refmv.readers import vectors
from refmv.readers.files import File
from refmv.readers.node_tables import side_file
from refmv.readers.nodes import Finder
from refmv.readers.values import read_values

VALUES = [0.5, 0.0, 12.25]


@pytest.fixture
def save(tmp_path):
    def save(content, name="v.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def read_vectors(path, length):
    return vectors.Vectors(File.of(path, Reading(), WORKSPACE), length)


def read_preference(path, nodes, ids, labels, partial=False):
    return read_values(side_file(path, Reading(), WORKSPACE), Finder(nodes, ids, labels), partial)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def read(path, length=3):
    return [vector.tolist() for vector in read_vectors(path, length)]


@pytest.mark.parametrize(
    "content",
    [
        "0.5 0 12.25",
        "0.5,0,12.25\r\n",
        "[5e-1, 0, +12.25]\n",
        "0,5;0;12,25;\n",
        "0,5\t0\t12,25\n",
        '"0,5","0","12,25"\n',
        "0.5\n\n0\n# last\n12.25\n",
        "weight\n0,5\n0\n12,25\n",
        "a,b,c\n0.5,0,12.25\n",
        "0.5\r\n0\r\n12.25\r\n".encode("utf-16"),
        "\ufeff0.5 0 12.25\n",
        gzip.compress(b"0.5 0 12.25\n", mtime=0),
        npy(VALUES),
        npy(np.array(VALUES, ">f4").reshape(3, 1)),
        gzip.compress(npy([VALUES]), mtime=0),
    ],
    ids=lambda content: repr(content[:24]),
)
def test_one_vector_as_people_save_it(save, content):
    assert read(save(content)) == [VALUES]
    assert read_preference(save(content), 3, None, None).tolist() == VALUES


@pytest.mark.parametrize("content", ["1 2 3\n4 5 6\n", npy(np.array([[1, 4], [2, 5], [3, 6]]).T)])
def test_each_row_is_a_vector(save, content):
    assert read(save(content)) == [[1, 2, 3], [4, 5, 6]]


def test_every_float_is_read_exactly(save):
    values = [0.1 + 0.2, 5e-324, -1.7976931348623157e308, np.inf, np.nan]
    np.testing.assert_array_equal(read(save(" ".join(map(repr, values))), 5), [values])


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize("length", [1, 3])
def test_each_line_of_a_pipe_is_yielded_before_the_next_is_read(monkeypatch, end, length):
    arrived = bytearray()

    def readinto1(buffer):
        assert arrived, "this read would wait for the next line"
        size = len(arrived)
        buffer[:size], arrived[:] = bytes(arrived), b""
        return size

    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=SimpleNamespace(readinto1=readinto1)))
    stream = read_vectors(None, length)
    for value in range(3):
        arrived += b" ".join([b"%d" % value] * length) + end
        assert next(stream).tolist() == [value] * length


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no vector"),
        ("1 2 3\n1 2\n", "line 2: 2 numbers, but the graph has 3 nodes"),
        ("1\n2\n", "2 numbers, but"),
        ("1\n2\n3\n4\n", "more than 3 numbers"),
        ("1 x 3\n", "line 1: 'x' is not a number"),
        ("#N/A,2,3\n4,5,6\n", "line 1: '#N/A' is not a number"),
        ("1,,3\n", "line 1: '' is not a number"),
        ("1 1_0 3\n", "line 1: '1_0' is not a number"),
        ("1 1e999 3\n", "line 1: '1e999' is not finite"),
        ("1\n1,000\n3\n", "line 2: the comma in '1,000' may mark decimals or thousands"),
        ("0.5;1,5;3\n", "line 1: the comma in '1,5'"),
        (npy([1, 2]), r"shape is \(2,\)"),
        (npy(VALUES)[:-1], "not a valid .npy"),
        (npy(VALUES)[:20], "not a valid .npy"),
        (npy([1j, 2, 3]), "complex128"),
        (npy(np.array([1, 2, None])), "object"),
    ],
    ids=lambda content: repr(content[:24]),
)
def test_bad_vectors(save, content, message):
    with pytest.raises(RefmvError, match=rf"v\.txt.*{message}"):
        read(save(content))


def test_the_limit_on_a_line_grows_with_the_graph(save, monkeypatch):
    monkeypatch.setattr(vectors, "MAX_LINE_BYTES", 100)
    assert read(save("1.5 " * 1000), 1000) == [[1.5] * 1000]
    with pytest.raises(RefmvError, match="line 1: longer than the limit of 292 bytes"):
        read(save("1.5 " * 1000))


@pytest.mark.parametrize(
    "text",
    [
        "0\t0.5\n2\t12.25\n",
        "2 12.25\r\n\r\n0 .5",
        "0\t0,5\n2\t12,25\n",
        "Seeds of May\n\nnode;weight\n0;0,5\n2;12,25\n",
        'node,weight\n0,"0,5"\n2,"12,25"\n',
        "0,0.5\n1,0\n2,12.25\n",
        "A title\n\n0\t0.5\n2\t12.25\n",
        ",0\n0,0.5\n2,12.25\n",
        "0.0\t0.5\n2e+00\t12.25\n",
        "weight,node\n0.5,0\n12.25,2\n",
        "node,score,label\n0,0.5,a\n2,12.25,c\n",
        "a.org\t0.5\n2\t12.25\n",
        "a.org\t0,5\nNew York\t12,25\n",
    ],
)
def test_preferences_by_node(save, text):
    labels = IndexedNames(Names.of(["a.org", "b.org", "New York"]))
    assert read_preference(save(text), 3, None, labels).tolist() == VALUES


@pytest.mark.parametrize("ids", [np.array([-1, 5, 2**40]), Names.of(["a", "7", "é"])])
def test_preferences_use_the_graphs_own_ids(save, ids):
    assert (
        read_preference(save(f"{ids[2]}\t12.25\n{ids[0]}\t0.5\n"), 3, ids, None).tolist() == VALUES
    )


@pytest.mark.parametrize("values", [VALUES, [1 / 3] * 3, [0.1, 0.2, 0.7], [0, 0, 1], [1 / 7] * 999])
def test_doubles_are_a_preference_under_any_name(save, values):
    path = save(np.array(values, ">f8").tobytes(), "preference.bin")
    assert read_preference(path, len(values), None, None).tolist() == values


@pytest.mark.parametrize("content", [b"0.5 0.0 12.250000000000\n", "0.5 0 12.25".encode("utf-16")])
def test_text_of_eight_bytes_a_node_is_text(save, content):
    assert len(content) == 24
    assert read_preference(save(content), 3, None, None).tolist() == VALUES


def test_scores_in_csv_read_back_though_names_look_like_formulas(save, tmp_path):
    graph, scores = save('@home -1x\n-1x =a\n=a @home\n=a "+b,c"\n', "g.txt"), tmp_path / "a.csv"
    run("pagerank", graph, "-o", scores)
    assert "'@home" in scores.read_text()
    start = run("pagerank", graph, "--preference", scores, "--iters", 0).stdout
    assert scores_in(start) == pytest.approx(scores_in(run("pagerank", graph).stdout))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(("array", "two_axes"), [(VALUES, False), ([VALUES], True)])
def test_an_array_keeps_its_axes_however_it_comes(save, monkeypatch, pack, array, two_axes):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(npy(array)))))
    for path in (save(pack(npy(array))), None):
        given = read_vectors(path, 3)
        assert (given.two_axes, given.regular) == (two_axes, path is not None)
        assert [vector.tolist() for vector in given] == [VALUES]


def test_a_line_of_millions_of_fields_is_not_split(save):
    path = save("1 " * 2_000_000)
    for reader in (read, lambda path: read_preference(path, 3, None, None)):
        with pytest.raises(RefmvError, match="line 1: more than"):
            reader(path)


def test_a_slip_in_the_first_row_does_not_make_it_a_header(save):
    with pytest.raises(RefmvError, match="line 1: 'x' is not a number"):
        read_preference(save("a;x\nb;1\n"), 2, Names.of("ab"), None)


def test_earlier_scores_may_name_other_nodes_and_go_by_label(save):
    labels = IndexedNames(Names.of("abc"))
    path = save("0\t12.25\tc\n1\t7\tgone\n2\t0.5\ta\n")
    assert read_preference(path, 3, None, labels, partial=True).tolist() == VALUES
    with pytest.raises(RefmvError, match="names none of the graph's nodes"):
        read_preference(save("7\t1\n"), 3, None, None, partial=True)


def test_ranks_files(save):
    path = save(np.array(VALUES, ">f8").tobytes(), "v.ranks")
    assert read_preference(path, 3, None, None).tolist() == VALUES
    with pytest.raises(RefmvError, match=r"4 nodes need a \.ranks file of 32 bytes"):
        read_preference(path, 4, None, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# nothing\n", "no weights"),
        ("0\t1\n1\t-1\n", "line 2: the weight is '-1'"),
        ("1\nnan\n1\n", "entry 1 is nan"),
        ("0\t0\n", "all weights are zero"),
        ("0\t1\n3\t1\n", "line 2: the graph has no node '3'"),
        ("0\t1\n0\t2\n", "line 2: a second weight for '0'"),
        ("0\t1\n1\t1\n2\n", "line 3: expected node<TAB>weight"),
        ("0,0,5\n1,0,5\n", "expected node<TAB>weight, but its rows read as '0'"),
        ("0,5\n1,5\n2,5\n", "line 1: '0,5' may be a node and its weight, or a decimal comma"),
        ("node,weight\n0,\n1,\n2,\n", "line 2: the weight is missing"),
        ("0\t1,000\n", "line 1: .* decimals or thousands"),
        ("1\n2\n", "2 numbers, but the graph has 3 nodes"),
        (npy([1, np.inf, 1]), "entry 1 is inf"),
        (npy([VALUES] * 2), "2 vectors"),
    ],
    ids=lambda content: repr(content[:24]),
)
def test_bad_preferences(save, content, message):
    with pytest.raises(RefmvError, match=rf"v\.txt.*{message}"):
        read_preference(save(content), 3, None, None)
