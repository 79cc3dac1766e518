"""data-scripts/tile_graph.py."""

import random

import pytest
from bv_support import random_format, random_rows, successor_lists
from bv_writer import write_bv
from java_support import require_java
from tile_graph import tile, tile_crossed, writing_loader

from refmv.bvreader.graph import open_bv

ROWS = random_rows(random.Random(0), 50)


@pytest.mark.parametrize("copies", [1, 3, 8, 9, 19])
def test_disjoint_copies(tmp_path, copies):
    write_bv(tmp_path / "g", ROWS, **random_format(random.Random(copies), for_jar=False))
    tile(tmp_path / "g", copies, tmp_path / "out")
    expected = [[50 * copy + target for target in row] for copy in range(copies) for row in ROWS]
    assert successor_lists(open_bv(tmp_path / "out", "builtin")) == expected


def test_crossed_arcs_lead_to_the_same_page_of_another_copy(tmp_path):
    require_java(writing_loader)
    write_bv(tmp_path / "g", ROWS)
    for name in ("out", "again"):
        tile_crossed(tmp_path / "g", 10, tmp_path / name, 20, seed=1)
    assert (tmp_path / "out.graph").read_bytes() == (tmp_path / "again.graph").read_bytes()
    rows = successor_lists(open_bv(tmp_path / "out", "builtin"))
    assert [sorted(target % 50 for target in row) for row in rows] == ROWS * 10
    crossing = [target // 50 != node // 50 for node, row in enumerate(rows) for target in row]
    assert 0.15 < sum(crossing) / len(crossing) < 0.25


@pytest.mark.parametrize(("copies", "out"), [(0, "out"), (2**30, "out"), (2, "g")])
def test_refusals(tmp_path, copies, out):
    write_bv(tmp_path / "g", ROWS)
    with pytest.raises(ValueError, match=r"K must|replace the source"):
        tile(tmp_path / "g", copies, tmp_path / out)
    assert successor_lists(open_bv(tmp_path / "g", "builtin")) == ROWS
