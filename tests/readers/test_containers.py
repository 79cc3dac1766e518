"""Compressed files, archives and workbooks."""

import io
import sys
import tarfile
import zipfile

import openpyxl
import pytest
from xopen import xopen

import refmv

ARCS = "1 2\n2 3\n3 1\n3 2\n"
MATRIX = "%%MatrixMarket matrix coordinate pattern general\n3 3 4\n" + ARCS
PUBLISHED = {
    "SNAP": {"g/README.txt": "Read me", "g/g_edges.csv": ARCS, "g/g_target.csv": "id,x\n1,2\n"},
    "KONECT": {"g/README.g": "a b", "g/meta.g": "a: b", "g/ent.g.name": "x y", "g/out.g": ARCS},
    "SuiteSparse": {"g/g_coord.mtx": "", "g/g.mtx": MATRIX, "g/g_nodename.txt": "a b"},
    "Network Repository": {"readme.html": "<html>", "g.edges": ARCS, "g.node_labels": "1 2"},
    "macOS": {"../g.txt": ARCS, "__MACOSX/._g.txt": "\0\5"},
}


def archive(path, members):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, text in members.items():
                zipped.writestr(name, text)
        return path
    with xopen(path, "wb", threads=0) as file, tarfile.open(fileobj=file, mode="w|") as tarred:
        for name, text in members.items():
            (member := tarfile.TarInfo(name)).size = len(text)
            tarred.addfile(member, io.BytesIO(text.encode()))
    return path


def matrix_in(path, **options):
    return refmv.load(path, **options).to_scipy().toarray().tolist()


EXPECTED = [[0, 1, 0], [0, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize("suffix", ["zip", "tar", "tar.gz", "tar.bz2", "tar.zst"])
@pytest.mark.parametrize("site", PUBLISHED)
def test_archives_as_they_are_published(tmp_path, monkeypatch, site, suffix):
    path = archive(tmp_path / f"g.{suffix}", PUBLISHED[site])
    assert matrix_in(path) == EXPECTED
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    assert matrix_in("-") == EXPECTED
    assert [*tmp_path.iterdir()] == [path]


@pytest.mark.parametrize("suffix", ["zip", "tar.xz"])
def test_an_archive_must_be_whole_and_hold_one_graph(tmp_path, suffix):
    path = archive(tmp_path / f"g.{suffix}", {"0.edges": ARCS, "7.edges": ARCS})
    with pytest.raises(refmv.RefmvError, match=r"holds '0\.edges', '7\.edges'"):
        refmv.load(path)
    path.write_bytes(archive(path, {"g.txt": ARCS}).read_bytes()[:-30])
    with pytest.raises(refmv.RefmvError, match="damaged or cut short"):
        refmv.load(path)


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst"])
def test_compression_is_told_by_content(tmp_path, suffix):
    with xopen(path := tmp_path / "g.txt", "wt", format=suffix, threads=0) as file:
        file.write(ARCS)
    assert matrix_in(path) == EXPECTED
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(refmv.RefmvError, match="damaged or cut short"):
        refmv.load(path)


def workbook(path, merged=(), **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return path


LINKS = [["Links of May"], [], ["Target", "Source", "Weight"], ["#b", 12, 0.5], [12, "#b", 2]]


def test_a_workbook_reads_as_its_csv(tmp_path):
    labels = workbook(tmp_path / "v.xlsx", nodes=[["Id", "Label"], [12, "x; y"], ["#b", "z"]])
    g = refmv.load(workbook(tmp_path / "g.xlsx", links=LINKS), labels=labels)
    assert (g.ids.tolist(), g.labels.tolist()) == (["#b", "12"], ["z", "x; y"])
    assert g.to_scipy().toarray().tolist() == [[0, 2], [0.5, 0]]


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    rows = [[], ["Links of May"], [], ["Source", "Target", "Weight"], ["a", "b", 2], [None, "c"]]
    rows += [[None, "d", 3], ["b", "a", 4], ["c", None, 5]]
    merged = "B2:D3", "B5:B7", "D5:D6", "C8:C9", "A1:A9", "F4:F12"
    g = refmv.load(workbook(tmp_path / "g.xlsx", merged, links=[[None, *row] for row in rows]))
    assert g.ids.tolist() == ["a", "b", "c", "d"]
    assert g.to_scipy().toarray()[:3].tolist() == [[0, 2, 2, 3], [4, 0, 0, 0], [5, 0, 0, 0]]


@pytest.mark.parametrize("order", ["STWN", "NWST", "TNSW"])
def test_a_row_whose_ends_are_both_merged_is_no_further_arc(tmp_path, order):
    columns = {
        "S": ["Source", None, "a", None, None, None, "b"],
        "T": ["Target", None, "b", None, None, "c", "a"],
        "W": ["Weight", None, 2, None, None, None, 3],
        "N": ["Note", "(free text)", "x", "y", None, None, "z"],
    }
    s, t, w = ("ABCD"[order.index(key)] for key in "STW")
    merged = [f"{c}1:{c}2" for c in (s, t, w)] + [f"{s}3:{s}6", f"{t}3:{t}5", f"{w}3:{w}6"]
    rows = zip(*map(columns.get, order), strict=True)
    g = refmv.load(workbook(tmp_path / "g.xlsx", merged, links=rows))
    assert g.to_scipy().toarray().tolist() == [[0, 2, 2], [3, 0, 0], [0, 0, 0]]


def test_a_merged_label_names_each_of_its_nodes(tmp_path):
    (tmp_path / "g").write_text("0 1\n1 2\n")
    rows = [["Id", "Label"], [0, "x"], [1], [2, "y"]]
    labels = workbook(tmp_path / "v.xlsx", ["B2:B3"], nodes=rows)
    assert refmv.load(tmp_path / "g", labels=labels).labels.tolist() == ["x", "x", "y"]


def test_a_sheet_with_one_column_is_a_plain_list(tmp_path):
    (tmp_path / "g").write_text(ARCS)
    labels = workbook(tmp_path / "v.xlsx", names=[["a, b"], [7], ["#c"]])
    assert refmv.load(tmp_path / "g", labels=labels).labels.tolist() == ["a, b", "7", "#c"]


def test_workbooks_that_are_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path / "g.xlsx", notes=[["hello"]], links=LINKS)
    with pytest.raises(refmv.RefmvError, match=r"'notes', 'links'; choose one with sheet="):
        refmv.load(path)
    assert refmv.load(path, sheet="links").nnz == 2
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(refmv.RefmvError, match="limit of 50,000,000 cells"):
        refmv.load(path)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(refmv.RefmvError, match=r"refmv\[formats\]"):
        refmv.load(path)
