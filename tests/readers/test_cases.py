"""Files in the layouts of other tools, each with its right scores."""

import re
from pathlib import Path

import pytest
from support import refusal, run, scores_in

import refmv

CASES = Path(__file__).parents[1] / "cases"
T = [0.372527, 0.195824, 0.394149, 0.037500]
U = [0.366736, 0.245928, 0.245928, 0.141408]
W = [0.353288, 0.237697, 0.371515, 0.037500]
RATINGS = [0.324561, 0.175439, 0.175439, 0.324561]


def rank(name, *options):
    return run("pagerank", CASES / name, "--tol", 1e-9, *options)


def warnings_in(result):
    return [line for line in result.stderr.splitlines() if line.startswith("refmv: warning:")]


@pytest.mark.parametrize(
    ("command", "scores"),
    [
        ("title-first.csv", T),
        ("title-first.csv --columns 2,3", T),
        ("nx-attributes.txt", T),
        ("nx-attributes.txt --weighted", T),
        ("undirected-type.csv --unweighted", U),
        ("undirected-type.csv", [0.415870, 0.199977, 0.144659, 0.239494]),
        ("snap-undirected.txt", U),
        (r"year-pipe-tab.tsv --separator |\t --columns 2,3", T),
        (r"year-pipe-tab.tsv --separator |\t --columns 2,3,4", W),
        ("cited-first.csv", T),
        ("url-referer.csv", T),
        ("commented-header.csv", T),
        ("third-column-zero.txt", T),
        ("hashtags.tsv --no-comments", T),
        ("null-target.csv --missing NULL", T),
        ("numbered-rows.tab --columns 2,4", T),
        ("kind-then-count.tsv --weighted", W),
        ("quoted-title.tsv --quotes none", [T[k] for k in (1, 0, 2, 3)]),
        ("arcs.jsonl", T),
        ("isolated.net", [0.359062, 0.188746, 0.379903, 0.036145, 0.036145]),
        ("ratings.csv --bipartite", RATINGS),
        ("ratings.csv --bipartite --weighted", [0.358213, 0.141787, 0.172825, 0.327175]),
        ("anchor-newline.csv", T),
        ("anchor-newline.csv --columns source,destination", T),
        ("optional-weight.ncol --unweighted", T),
        ("optional-weight.ncol", [0.393982, 0.149128, 0.419390, 0.037500]),
        ("adjacency.txt --adjacency", [0.245928, 0.366736, 0.245928, 0.141408]),
        ("konect-bipartite.txt", RATINGS),
        ("konect-bipartite.txt --bipartite", RATINGS),
        ("edge-list.graph", [0.184417, 0.341171, 0.474412]),
        ("no-banner.mtx --header", T),
    ],
)
def test_right_scores_without_a_warning(command, scores):
    result = rank(*command.split())
    assert scores_in(result.stdout) == pytest.approx(scores, abs=1e-6)
    assert not warnings_in(result)


def test_rows_without_an_arc_add_no_nodes():
    result = rank("neo4j-all.csv")
    assert scores_in(result.stdout) == pytest.approx(T, abs=1e-6)
    assert re.search("line 2: left out 4 rows.* lack a source", *warnings_in(result))


@pytest.mark.parametrize(
    ("command", "nodes", "arcs"),
    [
        ("stray-quote.tsv --quotes none", {"Alder", '"Birch', 'Cedar_12"', "Elm"}, 4),
        ("backslash-quotes.csv --quotes backslash", {'say "a", twice', *"bcd"}, 5),
        ("cp1251.csv --encoding cp1251", {"Архив", "Блог", "Вход", "Гости"}, 5),
    ],
)
def test_names_as_an_option_settles_them(command, nodes, arcs):
    name, flag, value = command.split()
    g = refmv.load(CASES / name, **{flag[2:]: value})
    assert ({*g.ids.tolist()}, g.nnz) == (nodes, arcs)


@pytest.mark.parametrize("text", ["", "source,target\n", "# Nodes: 0\n"])
def test_a_file_without_arcs_gets_a_warning(tmp_path, text):
    (tmp_path / "g.csv").write_text(text)
    assert "no arcs" in warnings_in(rank(tmp_path / "g.csv"))[0]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("labelled-matrix-01.csv", "adjacency matrix"),
        ("labelled-matrix.csv", "adjacency matrix"),
        ("adjacency.txt", "--adjacency"),
        ("hashtags.tsv", "line 1: .*--no-comments"),
        ("stray-quote.tsv", "line 2: .*--quotes none"),
        ("quoted-title.tsv", "--quotes none"),
        ("backslash-quotes.csv", "line 2: .*--quotes backslash"),
        ("cp1251.csv", "line 2: .*--encoding"),
        ("null-target.csv", "line 7: .*--missing NULL"),
        ("list-cell.csv", "cells are lists"),
        ("numbered-rows.tab", "'901' . 'doc:a'.*--columns 2,4"),
        ("ratings.csv", "'userId' and 'movieId' .* --bipartite"),
        ("year-pipe-tab.tsv", r"--separator '\|\\t' --columns 2,3"),
        ("no-banner.mtx", "without its banner"),
        ("pages-then-links.dat", "4 pages and then their links"),
    ],
)
def test_clean_errors(name, cause):
    assert re.search(f"{name}.*{cause}", refusal("pagerank", CASES / name))


def test_the_remedies_work(tmp_path):
    path = tmp_path / "mended"
    banner = re.search("'(%%.*)' above", refusal("pagerank", CASES / "no-banner.mtx"))[1]
    path.write_text(f"{banner}\n{(CASES / 'no-banner.mtx').read_text()}")
    assert len(scores_in(rank(path).stdout)) == 5
    first = re.search(r"tail -n \+(\d+)", refusal("pagerank", CASES / "pages-then-links.dat"))[1]
    lines = (CASES / "pages-then-links.dat").read_text().splitlines(keepends=True)
    path.write_text("".join(lines[int(first) - 1 :]))
    assert scores_in(rank(path).stdout) == pytest.approx(T, abs=1e-6)


@pytest.mark.parametrize(
    ("graph", "table", "scores", "labels"),
    [
        ("arcs.tsv", "index-name-first.tsv", T, [f"{host}.example.org" for host in "abcd"]),
        ("commented-header.csv", "commented-nodes.csv", T, ["Alder", "Birch", "Cedar", "Deodar"]),
        ("undirected-type.csv", "node-table.csv", U, ["Ann A", "Bob B", "Cy C", "Dee D"]),
    ],
)
def test_label_tables_in_any_row_order(tmp_path, graph, table, scores, labels):
    first, *rest = (CASES / table).read_text().splitlines(keepends=True)
    (tmp_path / table).write_text("".join([first, *rest[::-1]]))
    for folder in (CASES, tmp_path):
        output = rank(graph, "--unweighted", "--labels", folder / table).stdout
        assert scores_in(output) == pytest.approx(scores, abs=1e-6)
        assert [line.split("\t")[2] for line in output.splitlines()] == labels


def test_one_line_says_what_was_read():
    assert (
        "undirected-type.csv: separated by commas, columns 'Source' and 'Target', weights in "
        "'Weight', undirected, first arc 'ann' -> 'bob'; 4 nodes and 4 edges\n"
    ) in rank("undirected-type.csv").stderr


def test_a_node_count_is_refused_for_a_file_that_declares_two_sides():
    with pytest.raises(refmv.RefmvError, match=r"konect-bipartite\.txt.* declares a bipartite"):
        refmv.load(CASES / "konect-bipartite.txt", nodes=6)
