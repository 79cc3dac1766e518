"""A store keeps its labels, and finds a node by one."""

import gzip
import shutil

import numpy as np
import pytest
from bv_support import SAMPLE
from conftest import missing
from forgery import parts_of, sealed
from support import BIN, ROOT, finish, refusal, run, start

import refmv
from refmv.model.ids import Names
from refmv.model.index import IndexedNames, keys_of
from refmv.readers import suggestions
from refmv.readers.nodes import Finder
from refmv.runtime.workspace import Workspace

URLS = f"{SAMPLE}.urls.gz"
with gzip.open(URLS, "rt") as file:
    PAGES = file.read().split()


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "docs.refmv"
    run("convert", SAMPLE, "--labels", URLS, "--order", "bfs", "-o", path)
    return path


def listed(path, names):
    path.write_text("".join(f"{name}\n" for name in names), "utf-8")
    return path


@pytest.mark.parametrize(
    "command",
    [
        "pagerank --iters 3",
        "pagerank --iters 3 --top 5 --format csv --source library/os.html",
        "pagerank --iters 3 --format jsonl --method plain --reverse",
        "export --format arcs",
        "export --format arcs --group host",
        "links library/os.html --in",
    ],
)
def test_stored_labels_act_as_the_files_do(store, command):
    name, *options = command.split()
    found = run(name, store, *options).stdout
    assert found == run(name, SAMPLE, "--labels", URLS, *options).stdout and ".html" in found


def test_labels_survive_converting_and_saving(store, tmp_path):
    run("convert", store, "--method", "bins", "--reverse", "-o", tmp_path / "again")
    g, copy = refmv.load(SAMPLE, labels=shutil.copy(URLS, tmp_path)), tmp_path / "copy"
    (tmp_path / "python-docs.urls.gz").unlink()
    assert g._links.store.labels is None  # a run's own store does not copy them
    for graph in (g, g.T, refmv.load(store), refmv.load(store).T, refmv.load(tmp_path / "again")):
        graph.save(copy)
        saved = refmv.load(copy)
        assert saved.labels.tolist() == graph.labels.tolist() == PAGES
        assert (saved.to_scipy() != graph.to_scipy()).nnz == 0
        assert np.array_equal(saved.successors(PAGES[77]), graph.successors(77))
    assert refmv.load(SAMPLE).labels is None


@pytest.mark.parametrize("name", ["labelled", "biclique", "ids", "names"])
def test_given_labels_replace_those_of_any_store(store, tmp_path, name):
    path = store if name == "labelled" else ROOT / "tests" / "stores" / "1" / f"{name}.refmv"
    before = refmv.load(path)
    names = [f"é{k}" for k in range(before.shape[0])]
    file = listed(tmp_path / "new", names)
    lines = run("pagerank", path, "--labels", file, "--iters", 1).stdout.splitlines()
    assert [line.split("\t")[2] for line in lines] == names
    refmv.load(path, labels=file).save(tmp_path / "saved")
    run("convert", path, "--labels", file, "-o", tmp_path / "converted")
    for after in map(refmv.load, (tmp_path / "saved", tmp_path / "converted")):
        assert after.labels.tolist() == names and np.array_equal(after.ids, before.ids)
        assert (after.to_scipy() != before.to_scipy()).nnz == 0


def test_a_store_keeps_the_hosts_of_each_domain(tmp_path):
    domains = listed(tmp_path / "domains", ["0\tcom.a\t7", "2\torg.c\t1", "1\tcom.b\t300"])
    graph, store = listed(tmp_path / "arcs", ["0 1", "2 1", "1 0"]), tmp_path / "store"
    run("convert", graph, "--labels", domains, "-o", tmp_path / "first")
    run("convert", tmp_path / "first", "--order", "bfs", "-o", store)
    refmv.load(graph, labels=domains).save(tmp_path / "saved")
    for path in (store, tmp_path / "saved"):
        lines = run("rank", path, "--format", "commoncrawl").stdout.splitlines()
        assert [line.split("\t", 4)[4] for line in lines] == [
            *("#host_rev\t#n_hosts", "com.b\t300", "com.a\t7", "org.c\t1")
        ]
    refmv.load(store, labels=listed(tmp_path / "plain", "xyz")).save(tmp_path / "saved")
    assert "#n_hosts" not in run("rank", tmp_path / "saved", "--format", "commoncrawl").stdout


def test_many_labels_spill_and_give_the_same_store(tmp_path, monkeypatch):
    names = [f"org.site{k}.www" for k in range(150_000)]
    options = "-", "--nodes", len(names), "--labels", listed(tmp_path / "labels", names)
    run("convert", *options, "-o", tmp_path / "large", stdin="0 1\n")
    spills, original = [], Workspace.temporary_file
    monkeypatch.setattr(Workspace, "temporary_file", lambda w: spills.append(w) or original(w))
    run("convert", *options, "-o", tmp_path / "tiny", "--memory", "1M", stdin="0 1\n")
    assert spills and (tmp_path / "tiny").read_bytes() == (tmp_path / "large").read_bytes()
    assert len(np.unique(keys_of(Names.of(names)) >> np.uint64(32))) < len(names)  # some collide
    g = refmv.load(tmp_path / "tiny")
    assert g._nodes.finder.find(names).tolist() == [*range(len(names))]
    assert g._labels.shared() is None
    monkeypatch.setattr(IndexedNames, "chunks", None)
    assert g.predecessors("www.site1.org").tolist() == [0]


def test_the_hash_is_the_documented_one():
    mixed = 0xCBF29CE484222325
    for byte in "café".encode():
        mixed = (mixed ^ byte) * 0x100000001B3 % 2**64
    assert keys_of(Names.of(["café"]), 7).tolist() == [(mixed ^ mixed >> 32) % 2**31 << 32 | 7]


def test_a_graph_without_nodes(tmp_path):
    empty = listed(tmp_path / "empty", [])
    run("convert", empty, "--nodes", 0, "--labels", empty, "-o", tmp_path / "g")
    assert refmv.load(tmp_path / "g").labels.tolist() == []
    assert "no node 'a'" in refusal("links", tmp_path / "g", "a")


def forged(store, path, section, kind, change):
    description, sections = parts_of(store.read_bytes())
    sections[section] = change(sections[section].view(kind))
    path.write_bytes(sealed(description, sections))
    return path


FORGERIES = [
    ("label_index", np.uint64, lambda keys: keys | np.uint64(1 << 31)),
    ("label_index", np.uint64, lambda keys: keys[::-1]),
    ("label_index", np.uint64, lambda keys: keys[1:]),
    ("label_offsets", np.int64, lambda offsets: np.where(offsets == offsets[9], -5, offsets)),
    ("labels", np.uint8, lambda text: text | 128),
    ("labels", np.uint8, lambda text: text[1:]),
]


@pytest.mark.parametrize("forgery", FORGERIES)
def test_forged_labels_are_refused(store, tmp_path, forgery):
    assert "is damaged" in refusal("links", forged(store, tmp_path / "g", *forgery), PAGES[9])


def test_a_forged_index_never_gives_a_wrong_node(store, tmp_path):
    path = forged(store, tmp_path / "g", "label_index", np.uint64, lambda keys: keys ^ np.uint64(1))
    assert "no node" in refusal("links", path, PAGES[9])


def test_under_mpi(store, tmp_path):
    if not (BIN / "mpiexec").exists():
        missing("no mpiexec: pip install mpich")
    options = "--sources", listed(tmp_path / "seeds", PAGES[8:11]), "--iters", 3, "--top", 4

    def ranks(path, status):
        launcher = BIN / "mpiexec", "-n", 2
        return finish(start("pagerank", path, *options, "--mpi", launcher=launcher), status)

    assert ranks(store, 0)[0] == run("pagerank", store, *options).stdout
    assert ranks(forged(store, tmp_path / "g", *FORGERIES[0]), 1)[1].count("is damaged") == 1


HOSTS = ["org.example.www", "a.b", "b.a", "4.3.2.1", "https://www.python.org/", "12", "x", "x"]


@pytest.fixture
def finder(tmp_path):
    from refmv.model.reading import Reading
    from refmv.model.source import Source
    from refmv.readers.labels import with_labels

    ids, workspace = np.arange(10, 90, 10) + 2, Workspace(1 << 20, 1)
    labels = with_labels(
        Source("g", 8, ids), [listed(tmp_path / "hosts", HOSTS)], Reading(), workspace
    ).labels
    return Finder(8, ids, labels)


def test_a_host_is_found_in_either_spelling_and_the_exact_one_first(finder):
    tokens = ["www.example.org", "org.example.www", "b.a", "a.b", "1.2.3.4", "12", "\udcff"]
    assert finder.look_up(tokens).tolist() == [0, 0, 2, 1, -1, 0, -1]
    assert finder.find_values([12, "12", np.uint8(22), "22"]).tolist() == [0, 5, 1, 1]
    with pytest.raises(refmv.RefmvError, match="several nodes have the label 'x'"):
        finder.find(["x"])


@pytest.mark.parametrize(
    ("token", "meant"),
    [
        ("www.exmaple.org", "org.example.www"),
        ("https://Example.org/about", "org.example.www"),
        ("python.org", "https://www.python.org/"),
        ("xx", "x"),
    ],
)
def test_a_slip_is_mended_without_comparing_names(finder, monkeypatch, token, meant):
    monkeypatch.setattr(suggestions, "_COMPARED", 0)
    assert f"did you mean {meant!r}" in finder.no_such_node(token)


def test_other_suggestions(finder, store):
    assert finder.no_such_node("45").endswith("the nearest id is 42")
    assert finder.no_such_node("zzzzzz").endswith("give an id or a label exactly")
    assert "did you mean 'library/os.html'" in refusal("pagerank", store, "--source", "os.html")
    assert "the nearest id is 529" in refusal("links", store, 530)
