"""What a release offered, every later one must. Add to these tables; never change an entry.

The stores hold the sample. `names`, `ids` and `strips` come from edge lists that call node u by
its page name, by 10·u + 7, and by position 17·u, which takes three tiles.
"""

import copy
import gzip
import json
import pickle
import shlex

import networkx
import numpy as np
import pytest
import scipy.sparse
import typer
from bv_support import SAMPLE
from support import METHODS, ROOT, finish, follow, power_iteration, refusal, run, start

import refmv
from refmv.cli.main import application

PAGES = gzip.decompress(SAMPLE.with_suffix(".urls.gz").read_bytes()).decode().splitlines()
IDS = dict.fromkeys(METHODS, range(530)) | {
    "names": PAGES,
    "ids": range(7, 5307, 10),
    "strips": range(0, 9010, 17),
}
COMMON = (
    "--reader --transposed --no-transposed --nodes --undirected --header --no-header "
    "--threads --memory --temp-dir --quiet -q --method --window --strips "
)
OPTIONS = {
    "convert": COMMON + "--output -o --force",
    "stats": COMMON + "--json --plot",
    "pagerank": COMMON + "--iters --tol --damping --preference --source --dangling --labels "
    "--top --format --output -o --mpi",
    "bench": COMMON + "--iters --json --plot",
    "multiply": COMMON + "--left --output -o",
    "export": COMMON + "--format --output -o",
    "fetch": "--output -o --labels --base-url --quiet -q",
}
SHAPING = (
    "--columns --separator --directed --adjacency --bipartite --weighted --reverse --order --both "
)
WALKING = "--iters --tol --damping --preference --source --sources --dangling --top --output -o "
OPTIONS_OF_0_2 = {
    "convert": SHAPING + "--labels --group",
    "pagerank": SHAPING + "--group --sources --each",
    "rank": COMMON
    + SHAPING
    + WALKING
    + "--labels --group --by --node --alpha --samples --format --mpi",
    "links": COMMON + SHAPING + "--labels --group --in --output -o",
    "bench": SHAPING + "--labels --group --vectors",
    "compile": "--quiet -q",
} | dict.fromkeys(["stats", "multiply", "export"], SHAPING + "--labels --group")
VALUES_OF_0_2 = {
    "--columns": "2,1",
    "--separator": "' '",
    "--order": "auto keep bfs",
    "--method": "bins grammar merge k2tree",
    "--labels": "urls",
    "--sources": "one",
    "--by": "pagerank katz eigenvector hub authority harmonic indegree outdegree",
    "--node": "1",
    "--alpha": "0.1",
    "--samples": "2",
    "--vectors": "2",
}
# A value for each option that takes one.
VALUES = {
    "--reader": "builtin",
    "--nodes": "3",
    "--threads": "1",
    "--memory": "64M",
    "--temp-dir": ".",
    "--method": "plain",
    "--window": "3",
    "--strips": "2",
    "--plot": "plot.svg",
    "--iters": "2",
    "--tol": "1e-3",
    "--damping": "0.5",
    "--preference": "vector",
    "--source": "1",
    "--dangling": "drop",
    "--labels": "vector",
    "--top": "1",
    "--output": "out",
    "-o": "other",
}
FORMATS = {"pagerank": "tsv csv jsonl npy ranks", "export": "arcs mtx csr refs"}
CHOICES = {
    "--reader": "auto java builtin",
    "--method": "auto file window biclique plain",
    "--dangling": "preference uniform drop",
}
EXAMPLES = (ROOT / "tests/compatibility/examples.md").read_text("utf-8").split("\n## ")[1:]
STATS = "graph nodes arcs nonzeros ratio dangling chain_depth bytes csr_bytes "
STORE_STATS = STATS + "method window strips bicliques biclique_share"


@pytest.mark.parametrize("name", IDS)
def test_stores_of_format_1_open_whole(name):
    path = ROOT / "tests" / "stores" / "1" / f"{name}.refmv"
    assert path.read_bytes()[8:12] == b"\1\0\0\0"
    g, sample = refmv.load(path), refmv.load(SAMPLE, reader="builtin").to_scipy()
    position = {node: at for at, node in enumerate(g.ids.tolist())}
    order, matrix = [position[node] for node in IDS[name]], g.to_scipy()
    assert g.nnz == 15_519 and (matrix[order][:, order] != sample).nnz == 0
    x = np.arange(g.shape[0])
    assert np.array_equal(g @ x, matrix @ x) and np.array_equal(x @ g, x @ matrix)
    assert np.allclose(refmv.pagerank(g, iters=10).scores, power_iteration(matrix, 10), 1e-9, 0)
    method = json.loads(run("stats", path, "--json").stdout)["method"]
    assert method == (name if name in METHODS else "window")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.txt").write_text("0 1\n1 2\n2 0\n2 1\n")
    (tmp_path / "vector").write_text("1\n2\n3\n")
    return tmp_path


@pytest.mark.parametrize("command", [name for name in OPTIONS if name != "fetch"])
def test_each_released_option_is_taken(files, monkeypatch, command):
    monkeypatch.setattr("refmv.bench.comparison.medians", lambda runs, _: [1.0] * len(runs))
    monkeypatch.setattr("refmv.bench.comparison.memory_bandwidth", lambda _: 1.0)
    needed = {"multiply": ["vector"], "export": ["--format", "arcs"], "convert": ["--force"]}
    opening = command, "g.txt", *needed.get(command, [])
    for flag in set(OPTIONS[command].split()) - {"--format", "--mpi"}:
        for value in CHOICES.get(flag, VALUES.get(flag, "")).split() or [None]:
            run(*opening, flag, *([] if value is None else [value]))
    for form in FORMATS.get(command, "").split():
        assert run(command, SAMPLE, "--format", form).stdout_bytes


@pytest.mark.parametrize("command", OPTIONS_OF_0_2)
def test_each_option_of_0_2_is_taken(files, command):
    """All commands read a graph by the same code, so `rank` runs those options for all."""
    known = typer.main.get_command(application()).commands[command].params
    flags = set(OPTIONS_OF_0_2[command].split())
    assert flags <= {flag for option in known for flag in option.opts + option.secondary_opts}
    if command != "rank":
        return
    (files / "urls").write_text("http://a.org/\nhttp://a.org/x\nhttp://b.org/\n")
    (files / "one").write_text("1\n")
    for flag in flags - {"--format", "--mpi", "--group"}:
        for value in shlex.split((VALUES | CHOICES | VALUES_OF_0_2).get(flag, "")) or [None]:
            run("rank", "g.txt", flag, *([] if value is None else [value]))
    for form in ("tsv", "csv", "jsonl", "parquet", "commoncrawl"):
        assert run(
            "rank", "g.txt", "--labels", "urls", "--group", "host", "--format", form
        ).stdout_bytes


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.split()[0])
def test_the_released_examples(tmp_path, monkeypatch, page):
    (tmp_path / "refmv").symlink_to(ROOT / "refmv")
    monkeypatch.chdir(tmp_path)
    follow(page)


def test_the_python_calls_of_0_2(files):
    (files / "urls").write_text("http://a.org/\nhttp://a.org/x\nhttp://b.org/\n")
    table = {"columns": [1, 2], "separator": " ", "directed": True, "adjacency": False}
    resources = {"threads": 1, "memory": "64M", "temp_dir": files}
    how = {"order": "bfs", "both": True}
    g = refmv.load(
        "g.txt", **table, **resources, **how, weighted=False, bipartite=False, labels="urls"
    )
    assert refmv.load("g.txt", labels=["urls"], group="host", reverse=True).nnz == 2
    matrix, ends = g.to_scipy(), ([0, 1, 2, 2], [1, 2, 0, 1])
    for same in (
        refmv.from_scipy(matrix, weighted=True, **how),
        refmv.from_edges(sources=ends[0], targets=ends[1], weights=None, undirected=False, **how),
        refmv.from_graph(graph=networkx.DiGraph(matrix), weight=None, **how),
    ):
        assert (same.to_scipy() != matrix).nnz == 0
    assert g.labels[g.successors(node="http://b.org/")].tolist() == [
        "http://a.org/",
        "http://a.org/x",
    ]
    assert g.predecessors(node=1).tolist() == [0, 2]
    x, out = np.array([1, 2, 4]), np.empty(3, np.float32)
    assert g.matvec(x, out) is out and g.rmatvec(x, out=out).tolist() == [4, 5, 2]
    assert g.reach(bits=x, left=True).tolist() == [4, 5, 2]
    named = {"top": 1, "iters": 3, "tol": 1, "damping": 0.5, "dangling": "drop", "threads": 1}
    best = refmv.pagerank(g, 3, 1, 0.5, None, "drop", 1, 1).scores.max()
    for each in (
        refmv.pagerank_each(g, [1], *named.values()),
        refmv.pagerank_each(g, sources=[1], **named),
    ):
        assert [(s, ids.tolist(), scores.tolist()) for s, ids, scores in each] == [(1, [1], [best])]
    assert refmv.pagerank(g, preference=np.eye(3)[:, :2]).scores.shape == (3, 2)
    for result in (
        refmv.katz(g, alpha=0.1, tol=1e-8),
        refmv.eigenvector(g, tol=1e-8),
        refmv.harmonic(g, samples=3),
        refmv.hits(g, tol=1e-8)[1],
    ):
        assert result.top(k=1) == [("http://a.org/x", result.scores[1])] and result.iterations >= 0


def test_the_options_that_need_a_launcher_or_a_server_are_known(files):
    """test_mpi.py and test_fetch.py run them."""
    assert "takes a store" in finish(start("pagerank", "g.txt", "--mpi"), status=2)[1]
    for flags in ("-o d -q", "--output d --quiet --labels"):
        assert "base URL" in refusal("fetch", "g", "--base-url", "x", *flags.split(), status=2)


def test_every_option_is_in_the_manual():
    pages = "".join(page.read_text() for page in (ROOT / "docs" / "reference").glob("*.md"))
    for name, command in typer.main.get_command(application()).commands.items():
        flags = {flag for p in command.params for flag in p.opts + p.secondary_opts}
        assert f"refmv {name}" in pages
        assert not [flag for flag in flags if flag[0] == "-" and flag not in pages]


def test_the_released_python_calls(files):
    dense = np.array([[0, 1, 0], [0, 0, 1], [1, 1, 0]])
    g = refmv.load(path="g.txt")
    only_keywords = {"window": 2, "strips": 1, "undirected": False, "header": False}
    in_order = {"method": "window", "reader": "auto", "transposed": True, "nodes": 3}
    for same in (
        refmv.load("g.txt", *in_order.values(), **only_keywords).T,
        refmv.load("g.txt", **in_order).T,
        refmv.from_scipy(matrix=scipy.sparse.csr_array(dense)),
        g,
    ):
        assert isinstance(same, refmv.Graph) and (same.to_scipy().toarray() == dense).all()
    assert (g.shape, g.nnz, g.dtype, g.ids.tolist()) == ((3, 3), 4, np.float64, [0, 1, 2])
    x = np.array([1, 2, 4])
    assert (g @ x).tolist() == g.matvec(x=x).tolist() == [2, 4, 3]
    assert (x @ g).tolist() == g.rmatvec(x=x).tolist() == [4, 5, 2]
    g.save(path="g.refmv")
    assert refmv.load("g.refmv").nnz == 4

    given = {
        "iters": 3,
        "tol": 1,
        "damping": 0.5,
        "preference": x,
        "dangling": "drop",
        "threads": 1,
    }
    expected = power_iteration(g.to_scipy(), 3, 0.5, x, "drop")
    for result in (refmv.pagerank(g, *given.values()), refmv.pagerank(g=g, **given)):
        assert isinstance(result, refmv.PageRankResult) and result.iterations == 3
        assert np.allclose(result.scores, expected)
    usual = refmv.pagerank(g)
    assert np.abs(usual.scores - power_iteration(g.to_scipy(), 200)).sum() <= usual.error_bound
    assert 1e-8 < usual.error_bound <= 1e-6
    made = (
        refmv.PageRankResult(x, 2, 0.5),
        refmv.PageRankResult(scores=x, iterations=2, error_bound=0.5),
    )
    assert all((r.scores is x, r.iterations, r.error_bound) == (True, 2, 0.5) for r in made)
    with pytest.raises(refmv.RefmvError):
        refmv.load("missing")


def test_keys_of_stats():
    for options, keys in (([], STATS), (["--method", "biclique"], STORE_STATS)):
        assert set(json.loads(run("stats", SAMPLE, "--json", *options).stdout)) >= set(keys.split())


@pytest.mark.parametrize("protocol", [4, 5])
def test_a_used_graph_and_its_scores_survive_pickling_and_copying(tmp_path, protocol):
    (tmp_path / "g.txt").write_text("10 20\n10 30\n30 10\n")
    (tmp_path / "labels.txt").write_text("10\ta\n20\tb\n30\tc\n")
    refmv.load(tmp_path / "g.txt", labels=tmp_path / "labels.txt").save(tmp_path / "g.refmv")
    labelled = refmv.load(tmp_path / "g.txt", labels=tmp_path / "labels.txt")
    for g in (labelled, labelled.T, refmv.load(tmp_path / "g.refmv")):
        product, result = g @ [1, 2, 4], refmv.pagerank(g)
        for twin in (pickle.loads(pickle.dumps(g, protocol)), copy.deepcopy(g), copy.copy(g)):
            assert np.array_equal(twin @ [1, 2, 4], product) and twin.ids.tolist() == [10, 20, 30]
            assert refmv.pagerank(twin).top(3) == result.top(3)
        assert pickle.loads(pickle.dumps(result, protocol)).top(3) == result.top(3)
