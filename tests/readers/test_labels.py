"""Label files, and finding nodes by id, name or label."""

import gzip
import os

import numpy as np
import pytest
from support import WORKSPACE

import refmv
from refmv import RefmvError
from refmv.model.ids import Names
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers import files
from refmv.readers.labels import with_labels
from refmv.readers.nodes import Finder
from refmv.runtime.workspace import Workspace

URLS = ["http://a.it/", "http://a.it/città", "http://a.it/x?a=1,2;b", "http://b.it/[red]%20"]
PLAIN = "".join(f"{url}\n" for url in URLS)
KEYED = [f"{node}\t{url}\n" for node, url in enumerate(URLS)]


def find_nodes(tokens, nodes, ids, labels):
    return Finder(nodes, ids, labels).find(tokens)


def labels_in(paths, nodes, ids=None, workspace=WORKSPACE):
    return with_labels(Source("g", nodes, ids), paths, Reading(), workspace).labels


@pytest.fixture
def labels(tmp_path):
    def labels(parts, nodes=4, ids=None):
        paths = [tmp_path / f"part{k}" for k in range(len(parts))]
        for path, part in zip(paths, parts, strict=True):
            path.write_bytes(part if isinstance(part, bytes) else part.encode())
        return labels_in(paths, nodes, ids)

    return labels


def zipped(text, encoding="utf-8"):
    return gzip.compress(text.encode(encoding))


FORMS = {
    "plain": [PLAIN],
    "LAW": [zipped(PLAIN)],
    "plain parts": [f"{URLS[0]}\n{URLS[1]}", "", zipped(f"{URLS[2]}\n{URLS[3]}\n")],
    "Windows": [PLAIN.replace("\n", " \r\n").encode("utf-8-sig")],
    "UTF-16": [PLAIN.encode("utf-16")],
    "blank lines": ["\n" + PLAIN + "\n\n"],
    "Common Crawl": [zipped("".join(KEYED[:3])), zipped(KEYED[3])],
    "parts out of order": [zipped("".join(KEYED[2:])), "", zipped("".join(KEYED[:2]))],
    "interleaved parts": ["".join(KEYED[::2]), "".join(KEYED[1::2])],
    "reversed": ["".join(KEYED[::-1])],
    "a column of counts": ["".join(KEYED).replace("\n", "\t12\n")],
    "header and comment": ["# May\nid\tname\n" + "".join(KEYED) + "\n"],
    "ids as floats": ["".join(f"{node:.1e}\t{url}\n" for node, url in enumerate(URLS))],
    "spaces": ["".join(KEYED).replace("\t", " ")],
    "name first": ["".join(f"{url}\t{node}\n" for node, url in enumerate(URLS))],
    "name first, CSV": ["".join(f'"{URLS[node]}",{node}\n' for node in (2, 0, 1, 3))],
    "quoted TSV": ['"id"\t"url"\n' + "".join(f'{k}\t"{url}"\n' for k, url in enumerate(URLS))],
    "node table": [
        ",Note,Label,Id\n" + "".join(f'{k},"a\nb","{URLS[3 - k]}",{3 - k}\n' for k in range(4))
    ],
    "CSV": ["id,url\n" + "".join(f'{node},"{url}"\n' for node, url in enumerate(URLS))],
}


@pytest.mark.parametrize("block_bytes", [7, 2**20])
@pytest.mark.parametrize("form", FORMS)
def test_labels_come_out_right(labels, monkeypatch, form, block_bytes):
    monkeypatch.setattr(files, "BLOCK_BYTES", block_bytes)
    found = labels(FORMS[form])
    assert [chunk.tolist() for chunk in found.chunks(3)] == [URLS[:3], URLS[3:]]
    assert found.take(np.array([3, 1, 3])).tolist() == [URLS[3], URLS[1], URLS[3]]
    assert found.take(np.empty(0, np.int64)).tolist() == []
    assert found.find([URLS[1], "http://a.it", URLS[0]]).tolist() == [1, -1, 0]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("70\ty\n-5\tx\n", np.array([-5, 70])),
        ("name\tlabel\nb\ty\na\tx\n", Names.of("ab")),
        ("y;b\nx;a\n", Names.of("ab")),
        ("Nodes\n\nLabel,Id\ny,b\nx,a\n", Names.of("ab")),
    ],
)
def test_keys_are_the_graphs_own_ids(labels, text, ids):
    assert labels([text], 2, ids).take(np.arange(2)).tolist() == ["x", "y"]


@pytest.mark.parametrize(
    "names",
    [
        ["#1", "10,000 Maniacs", "", "2 Unlimited"],
        ["]", "source", "id", "Page name"],
        ["|", ";|", "%;", "é,source"],
    ],
)
def test_lines_that_only_look_like_comments_ids_or_headers_are_labels(labels, names):
    assert labels(["\n".join(names)]).take(np.arange(4)).tolist() == names


def test_only_a_plain_list_keeps_bytes_that_are_not_utf8(labels):
    found = labels([zipped(PLAIN, "latin-1")])
    assert found.take(np.array([1]))[0] == "http://a.it/citt\\xe0"
    with pytest.raises(RefmvError, match=r"line 2: this is not utf-8 text.* encoding="):
        labels(["".join(KEYED).encode("latin-1")])


@pytest.mark.parametrize(
    ("arcs", "table", "ids"),
    [
        ("1 2\n2 4\n", "0\ta\n1\tb\n2\tc\n4\td\n", [0, 1, 2, 4]),
        ("b,c\nc,d\n", "id,label\nd,d\na,a\nb,b\nc,c\n", [*"abcd"]),
        ("b\tc\nc\td\n", "d\td\na\ta\nb\tb\nc\tc\n", [*"abcd"]),
    ],
)
def test_a_table_declares_nodes_without_arcs(tmp_path, arcs, table, ids):
    (tmp_path / "g").write_text(arcs)
    (tmp_path / "v").write_text(table)
    g = refmv.load(tmp_path / "g", labels=tmp_path / "v")
    assert (g.ids.tolist(), g.labels.tolist()) == (ids, [*"abcd"])
    assert np.argwhere(g.to_scipy().toarray()).tolist() == [[1, 2], [2, 3]]


def test_labels_that_start_as_comments_do_stay_rows(labels):
    text = "# May\nx\t0\n#tag\t1\ny\t2\n%\t3\n".replace("%", "%off")
    assert labels([text]).take(np.arange(4)).tolist() == ["x", "#tag", "y", "%off"]


def test_a_host_is_found_where_the_graph_leaves_out_www():
    hosts = Names.of(["org.a", "org.b", "org.b.www"])
    tokens = ["www.a.org", "org.a.www", "www.b.org", "b.org"]
    assert find_nodes(tokens, 3, hosts, None).tolist() == [0, 0, 2, 1]


def test_names_that_end_in_a_number_are_labels(labels):
    names = ["Apollo,11", "Apollo,12", "Area,51", "Route,66"]
    assert labels(["\n".join(names)]).take(np.arange(4)).tolist() == names


def test_a_folder_of_parts(tmp_path):
    for name, text in {"part-2": URLS[:1], "part-10": URLS[1:], "_SUCCESS": "", ".x": "x"}.items():
        (tmp_path / name).write_text("\n".join(text), "utf-8")
    found = labels_in([tmp_path], 4, None)
    assert found.take(np.arange(4)).tolist() == URLS


def test_copies_go_to_the_temporary_folder(tmp_path):
    (tmp_path / "reversed").write_text("".join(KEYED[::-1]), "utf-8")
    reader, writer = os.pipe()
    with open(reader) as _held:
        with open(writer, "wb") as pipe:
            pipe.write(PLAIN.encode())
        for path in (tmp_path / "reversed", f"/dev/fd/{reader}"):
            with pytest.raises(RefmvError, match=r"temporary file in .*absent"):
                labels_in([path], 4, None, Workspace(16, 1, tmp_path / "absent"))


def test_labels_from_a_pipe_can_be_read_twice(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    reader, writer = os.pipe()
    with open(reader) as _held:
        with open(writer, "wb") as pipe:
            pipe.write(PLAIN.encode())
        found = labels_in([f"/dev/fd/{reader}"], 4, None)
    assert [found.take(np.array([k]))[0] for k in range(4)] == URLS
    assert not os.listdir(tmp_path), "a kill would leave this behind"


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (["a\nb\nc\n"], "3 labels, but the graph has 4 nodes"),
        (["url\n" + PLAIN], "5 labels, but the graph has 4 nodes"),
        (["".join(KEYED[:3])], "3 labels, but"),
        (["".join(KEYED[:3]) + "4\tx\n"], "line 4: '4' is none of the graph's nodes"),
        (["".join(KEYED[:3]) + "1\tx\n"], "'x' is a second label"),
        (["".join(KEYED[:2])] * 2, "a second label"),
        (["".join(KEYED[:3]) + "3\n"], "line 4: expected id<TAB>name"),
        (["".join(KEYED[:3]), "x\n"], "no ids, unlike the other"),
        ([zipped(PLAIN)[:-12]], "cut short"),
    ],
)
def test_refusals(labels, parts, message):
    with pytest.raises(RefmvError, match=rf"part\d.*{message}"):
        labels(parts)


def test_nodes_are_found_by_id_before_label(labels):
    ids = np.array([3, 10, 20, 21])
    found = labels(["10\nx\ntwin\ntwin\n"], ids=ids)
    assert find_nodes(["x", "10", "21", "3"], 4, ids, found).tolist() == [1, 1, 3, 0]
    assert find_nodes(["b", "é"], 3, Names.of("abé"), None).tolist() == [1, 2]
    with pytest.raises(RefmvError, match="several nodes have the label 'twin'"):
        find_nodes(["twin"], 4, ids, found)


@pytest.mark.parametrize("token", ["4", "-1", "x", "", "1.5", "9" * 30])
def test_an_unknown_node_is_named(token):
    with pytest.raises(RefmvError, match=f"no node '{token}'"):
        find_nodes(["0", token], 4, None, None)
