"""The manual's examples run, in order, and give the right results."""

import re

import numpy as np
import pytest
from support import ROOT, follow

import refmv
from refmv.kernels.pages.encoding import decode_pages


def examples(page, language):
    return "".join(re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / page).read_text("utf-8")))


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    (tmp_path / "refmv").symlink_to(ROOT / "refmv")
    monkeypatch.chdir(tmp_path)


def output_of(page):
    return "".join(follow((ROOT / page).read_text("utf-8"))[0])


def test_commands():
    lines = output_of("docs/reference/commands.md").splitlines()
    assert lines[0] == "node,score,label" and "python-docs.refmv" in lines
    assert lines[-1] == "5.0 3.0 0.0"


def test_python():
    names = {}
    exec(examples("docs/reference/python.md", "python"), names)
    dense = names["g"].to_scipy().toarray()
    left, _, right = np.linalg.svd(dense)
    assert np.allclose(names["hubs"], abs(left[:, 0])) and np.allclose(
        names["authorities"], abs(right[0])
    )
    katz = np.linalg.solve(np.eye(530) - names["alpha"] * dense.T, np.ones(530))
    assert np.allclose(names["katz"], katz) and katz.min() >= 1


def test_rankings():
    names = {}
    exec(examples("docs/reference/rankings.md", "python"), names)
    near = np.linalg.matrix_power(names["g"].to_scipy().toarray() + np.eye(530), 2)[[338, 472]]
    assert np.array_equal(names["within_two_clicks_of_both"], np.flatnonzero(near.all(axis=0)))


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    pages = [ROOT / "README.md", ROOT / "CHANGELOG.md", *(ROOT / "docs").rglob("*.md")]
    links = {
        page: {
            (page.parent / link).resolve()
            for link in re.findall(r"]\(([^):#]+)[)#]", page.read_text("utf-8"))
        }
        for page in pages
    }
    assert not [link for found in links.values() for link in found if not link.exists()]
    assert links[pages[0]] >= {page.resolve() for page in pages[1:]}


def test_text_input():
    rows = [line.split() for line in output_of("docs/reference/text-input.md").splitlines()]
    nodes = "a.org b.org 0 1 5 a b c left:1 left:2 right:1 right:2 a.org b.org"
    scores = [0.397400, 0.387790, 0.184417, 0.341171, 0.474412, 1 / 3, 1 / 3, 1 / 3]
    scores += [0.324561, 0.175439, 0.175439, 0.324561, 0.461105, 0.441939]
    assert " ".join(row[0] for row in rows[:14]) == nodes
    assert [float(row[1]) for row in rows[:14]] == pytest.approx(scores, abs=2e-6)
    assert [row[2] for row in rows[14:20]] == ["news", "about", "home", "home", "news", "about"]
    assert [[*map(float, row)] for row in rows[20:]] == [[2, 5, 1], [0, 1, 0.5]]


def test_the_page_that_the_map_works_through():
    text = (
        (ROOT / "docs" / "map.md").read_text("utf-8").split("worked through")[1].split("\n## ")[0]
    )
    rows = re.findall(r"(?m)^\| \d \| ([^|]*)\|[^|]*\| (\d+) \|", text)
    dense = np.zeros((6, 6))
    for node, (sources, _) in enumerate(rows):
        dense[[*map(int, re.findall(r"\d", sources))], node] = 1
    g = refmv.from_scipy(dense)
    [(_, _, terms, sums, _)] = decode_pages(g._links.store.matrices[0].tiles.words)
    pairs = re.findall(r"\((\d+), (\d+)\)", text)
    assert [int(end) for pair in pairs for end in pair] == [*terms, *sums]
    assert (np.arange(1, 7) @ g).tolist() == [int(entry) for _, entry in rows]
