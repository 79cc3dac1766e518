"""Graphs from columns in memory, from Parquet and from folders."""

import subprocess
import sys
import uuid
from decimal import Decimal

import numpy as np
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest

import refmv

NAMED = [("b.org/", "a.org/é"), ("a.org/é", "c.org/"), ("c.org/", "b.org/"), ("b.org/", "c.org/")]
NUMBERED = [(30, -1), (-1, 2**40), (2**40, 30), (30, 2**40)]
WEIGHTS = [0.1, 2.0, 3.0, 1e-9]
COLUMNS = {
    "list": list,
    "tuple": tuple,
    "NumPy": np.array,
    "objects": lambda cells: np.array(cells, object),
    "Arrow": lambda cells: pyarrow.array([cells[1], *cells])[1:],
    "chunks": lambda cells: pyarrow.chunked_array([cells[:1], cells[1:]]),
    "dictionary": lambda cells: pyarrow.array([cells[0] * 2, *cells]).dictionary_encode()[1:],
    "pandas": lambda cells: pandas.Series(cells, index=range(len(cells), 0, -1)),
    "nullable": lambda cells: pandas.Series(cells).convert_dtypes(),
    "categories": lambda cells: pandas.Series(cells, dtype="category"),
    "Polars": polars.Series,
}


def arcs_in(g):
    ids, matrix = g.ids.tolist(), g.to_scipy().tocoo()
    return {(ids[u], ids[v]): w for u, v, w in zip(*matrix.coords, matrix.data, strict=True)}


def table_of(arcs, **more):
    return pyarrow.table({"dst": [v for _, v in arcs], "src": [u for u, _ in arcs], **more})


@pytest.mark.parametrize("arcs", [NAMED, NUMBERED], ids=["names", "integers"])
@pytest.mark.parametrize("kind", COLUMNS)
def test_columns_give_the_graph_of_the_same_text(tmp_path, kind, arcs):
    (tmp_path / "g.tsv").write_text("".join(f"{u}\t{v}\n" for u, v in arcs), "utf-8")
    columns = (COLUMNS[kind](list(cells)) for cells in [*zip(*arcs, strict=True), WEIGHTS])
    g = refmv.from_edges(*columns)
    assert g.ids.tolist() == refmv.load(tmp_path / "g.tsv").ids.tolist()
    assert arcs_in(g) == dict(zip(arcs, WEIGHTS, strict=True))


def test_many_names_of_every_length():
    rng = np.random.default_rng(0)
    names = np.array(["x" * (k % 40) + f"n{k}" for k in range(30_000)])
    sources, targets = names[rng.integers(len(names), size=(2, 70_000))]
    g = refmv.from_edges(sources, targets.tolist())
    assert g.ids.tolist() == sorted({*sources, *targets})
    assert arcs_in(g).keys() == set(zip(sources.tolist(), targets.tolist(), strict=True))


def test_duplicates_zeros_and_both_directions():
    g = refmv.from_edges([1, 1, 2, 3], ["x", "x", 2, "y"], [1, 2, 5, 0], undirected=True)
    assert g.ids.tolist() == ["1", "2", "3", "x", "y"]
    assert arcs_in(g) == {("1", "x"): 3, ("x", "1"): 3, ("2", "2"): 5}
    assert refmv.from_edges([], []).shape == (0, 0)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1, 2], [1]), "2 sources, 1 targets"),
        (([1], [1], [1, 2]), "2 weights"),
        (([1, 2], [1, 2.5]), "index 1: 2.5 is neither an integer nor a string"),
        (([1, 2], ["a", (1, 2)]), "'targets' holds .* neither a number nor a string"),
        (([1, 2], [1, 2], [1, np.inf]), "index 1: 'inf or nan' is not finite"),
        (([1, 2], [1, 2], np.array([1, np.nan])), "index 1: 'inf or nan' is not finite"),
        (([1], [1], ["heavy"]), "'heavy' is not a number"),
        (([1], np.array([5], "datetime64[ns]")), "'targets' holds dates or times"),
        ((pyarrow.array([2**62], pyarrow.duration("s")), [1]), "'sources' holds dates or times"),
        (("source", "target"), "a list or a column"),
        ((np.ones((2, 2)), [1, 2]), "one column"),
    ],
)
def test_bad_columns(columns, message):
    with pytest.raises(refmv.RefmvError, match=message):
        refmv.from_edges(*columns)


@pytest.mark.parametrize("kind", [list, pandas.Series, polars.Series, pyarrow.array])
@pytest.mark.parametrize("ids", [[1, 2, 3], ["a", "b", "c"]])
def test_a_null_means_what_an_empty_cell_does(kind, ids, caplog):
    a, b, c = ids
    g = refmv.from_edges(kind([a, b, c]), kind([b, a, None]), kind([None, 2.0, 3.0]))
    assert arcs_in(g) == {(a, b): 1, (b, a): 2} and g.shape == (2, 2)
    assert "index 2: left out 1 row" in caplog.text


@pytest.mark.parametrize("kind", COLUMNS)
def test_strings_stay_strings(kind):
    g = refmv.from_edges(COLUMNS[kind](["10", "9"]), COLUMNS[kind](["9", "10"]))
    assert g.ids.tolist() == ["10", "9"]


@pytest.mark.parametrize("kind", [list, np.array, pandas.Index, polars.Series, pyarrow.array])
@pytest.mark.parametrize("nodes", [[7, 3, 9], [2, 0, 1], ["z", "12", "m"]])
def test_nodes_keep_their_order_and_may_be_isolated(kind, nodes):
    g = refmv.from_edges([nodes[2]], [nodes[0]], nodes=kind(nodes))
    assert g.ids.tolist() == nodes and arcs_in(g) == {(nodes[2], nodes[0]): 1}
    with pytest.raises(refmv.RefmvError, match="which nodes lacks"):
        refmv.from_edges([nodes[2]], [nodes[0]], nodes=kind(nodes[1:]))


def test_no_library_is_imported_unasked():
    code = (
        "import sys, refmv; refmv.from_edges(['a'], ['b']); "
        "print({'pandas', 'polars', 'networkx', 'igraph', 'pyarrow'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("arcs", [NAMED, NUMBERED], ids=["names", "integers"])
def test_parquet(tmp_path, arcs):
    path = tmp_path / "links"
    pyarrow.parquet.write_table(table_of(arcs, weight=WEIGHTS), path, row_group_size=3)
    assert arcs_in(refmv.load(path, weighted=False)) == dict.fromkeys(arcs, 1)
    assert arcs_in(refmv.load(path)) == dict(zip(arcs, WEIGHTS, strict=True))
    assert arcs_in(refmv.load(path, columns=["dst", 2])).keys() == {(v, u) for u, v in arcs}


UUIDS = [uuid.UUID(int=k) for k in (1, 2)]


@pytest.mark.parametrize(
    ("columns", "arcs"),
    [
        ({"a": [Decimal(5)], "b": [Decimal("7.0")]}, {(5, 7): 1}),
        ({"a": ["12"], "b": ["7"]}, {("12", "7"): 1}),
        ({"a": UUIDS[:1], "b": UUIDS[1:]}, {tuple(map(str, UUIDS)): 1}),
        (
            {
                k: pyarrow.array([v.bytes], pyarrow.binary(16))
                for k, v in zip("ab", UUIDS, strict=True)
            },
            {tuple(map(str, UUIDS)): 1},
        ),
        ({"a": [1, 2], "b": [2, 1], "weight": [None, Decimal("0.5")]}, {(1, 2): 1, (2, 1): 0.5}),
        ({"page": [1, 2, 4], "links": [[2, 3], [1], []]}, {(1, 2): 1, (1, 3): 1, (2, 1): 1}),
    ],
)
def test_types_of_parquet(tmp_path, columns, arcs):
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "g.parquet")
    g = refmv.load(tmp_path / "g.parquet")
    assert arcs_in(g) == arcs and g.shape[0] == (4 if "links" in columns else 2)


def test_an_index_is_no_end_and_a_partition_may_be_one(tmp_path):
    frame = pandas.DataFrame(NAMED, columns=["x", "y"], index=[9, 7, 5, 3])
    table = pyarrow.Table.from_pandas(frame)
    pyarrow.parquet.write_table(table.select([2, 0, 1]), tmp_path / "g.parquet")
    pyarrow.parquet.write_to_dataset(table_of(NAMED, n=WEIGHTS), tmp_path / "parts", ["src"])
    for name in ("g.parquet", "parts"):
        assert arcs_in(refmv.load(tmp_path / name)) == dict.fromkeys(NAMED, 1)
    (tmp_path / "parts" / "_delta_log").mkdir()
    with pytest.raises(refmv.RefmvError, match="Delta Lake"):
        refmv.load(tmp_path / "parts")


def test_bad_parquet(tmp_path, monkeypatch):
    path = tmp_path / "g.parquet"
    pyarrow.parquet.write_table(table_of([(1, 2), (None, 3)]), path)
    assert arcs_in(refmv.load(path)) == {(1, 2): 1}
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(refmv.RefmvError, match="not valid Parquet"):
        refmv.load(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(refmv.RefmvError, match=r"refmv\[parquet\]"):
        refmv.load(path)


@pytest.mark.parametrize("form", ["parquet", "header in each", "header in the first", "no header"])
def test_a_folder_of_parts(tmp_path, form):
    for k, arcs in enumerate([NAMED[:3], [], NAMED[3:]]):
        if form == "parquet":
            pyarrow.parquet.write_table(table_of(arcs), tmp_path / f"part-{k}.snappy.parquet")
        else:
            headed = form == "header in each" or (form, k) == ("header in the first", 0)
            rows = [("from", "to")] * headed + arcs
            (tmp_path / f"part-{k}.csv").write_text("".join(f"{u},{v}\n" for u, v in rows), "utf-8")
    for name in ("_SUCCESS", ".part-0.crc", "part-0.crc"):
        (tmp_path / name).write_bytes(b"\0\1")
    assert arcs_in(refmv.load(tmp_path)) == dict.fromkeys(NAMED, 1)
    (tmp_path / "README.md").write_text("two words\n")
    with pytest.raises(refmv.RefmvError, match="not of one table's parts"):
        refmv.load(tmp_path)


def test_an_error_names_its_part(tmp_path):
    (tmp_path / "a.txt").write_text("0 1\n1 2\n2 0\n")
    (tmp_path / "b.txt").write_text("3 0\n3 x\n")
    with pytest.raises(refmv.RefmvError, match=r"b\.txt, line 2: 'x' is not an integer"):
        refmv.load(tmp_path)


def test_a_whole_number_in_a_column_of_floats_may_mean_no_value(tmp_path):
    columns = {"from": [1.0, 2.0, -1.0], "to": [2.0, 1.0, 1.0], "weight": [-1.0, 0.5, 3.0]}
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "g.parquet")
    assert arcs_in(refmv.load(tmp_path / "g.parquet", missing="-1")) == {(1, 2): 1, (2, 1): 0.5}
