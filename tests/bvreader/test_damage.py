"""Files that are missing, damaged, edited or at odds with their properties."""

import logging
import random
import re
import tracemalloc
from pathlib import Path

import pytest
from bv_support import random_rows, set_properties, successor_lists
from bv_writer import encode, pack, write_bv
from java_support import both_readers, open_with

from refmv.bvreader import expand, records, stretches
from refmv.bvreader.errors import BVError
from refmv.bvreader.graph import open_bv
from refmv.bvreader.properties import read_properties

ROWS = random_rows(random.Random(1), 60)


@pytest.fixture
def base(tmp_path):
    write_bv(tmp_path / "g", ROWS)
    return tmp_path / "g"


def read(base, reader="builtin"):
    return successor_lists(open_with(base, reader))


@both_readers
@pytest.mark.parametrize("seed", range(24))
def test_offsets_share_the_work_and_stale_ones_are_ignored(base, reader, seed, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "refmv")
    rng, begun, decode = random.Random(seed), [], records._read
    monkeypatch.setattr("refmv.bvreader.graph.READ_AHEAD_BYTES", 0)
    monkeypatch.setattr(stretches, "STRETCH_BYTES", 100)
    monkeypatch.setattr(records, "_read", lambda *given: begun.append(1) or decode(*given))
    rows = random_rows(rng, 300)
    options = {"window": rng.choice([0, 1, 3]), "little_endian": reader != "java" and seed % 4 == 0}
    write_bv(base, rows, offsets=True, **options)
    if stale := seed % 3 == 1:
        rows[rng.randrange(200)] = list(range(0, 300, 7))
        write_bv(base, rows, **options)
    elif stale := seed % 6 == 2:
        base.with_suffix(".offsets").write_bytes(rng.randbytes(seed - 2))
    open_with(base, reader)
    assert successor_lists(open_bv(base, reader, threads=3), rng.choice([10, 1000])) == rows
    assert ("is ignored" in caplog.text) == stale and (stale or len(begun) > 3)


@both_readers
def test_a_file_cut_anywhere_names_the_node_reached(base, reader):
    data, reached = base.with_suffix(".graph").read_bytes(), []
    for size in range(len(data)):
        base.with_suffix(".graph").write_bytes(data[:size])
        with pytest.raises(BVError, match=r"g\.graph (ends at node|.*too few)") as caught:
            read(base, reader)
        reached += map(int, re.findall(r"node (\d+) of 60", str(caught.value)))
    assert reached == sorted(reached) and len(set(reached)) > 40


@both_readers
def test_zeros_from_a_failed_download_are_refused_in_little_memory(base, reader):
    read(base, reader)
    with base.with_suffix(".graph").open("r+b") as file:
        file.truncate(100)
        file.truncate(1 << 28)
    tracemalloc.start()
    try:
        with pytest.raises(BVError, match=r"damaged.*node \d+"):
            read(base, reader)
        assert tracemalloc.get_traced_memory()[1] < 1 << 25
    finally:
        tracemalloc.stop()


@both_readers
def test_only_zeros_may_follow_the_last_node(base, reader):
    graph = base.with_suffix(".graph")
    graph.write_bytes(graph.read_bytes() + bytes(20))
    assert read(base, reader) == ROWS
    graph.write_bytes(graph.read_bytes() + b"\1")
    with pytest.raises(BVError, match="more data follows"):
        read(base, reader)


@both_readers
@pytest.mark.parametrize("change", [-1, 1, 1000])
@pytest.mark.parametrize("key", ["nodes", "arcs", "copiedarcs", "intervalisedarcs", "residualarcs"])
def test_wrong_counts(base, reader, key, change):
    set_properties(base, **{key: int(read_properties(Path(f"{base}.properties"))[key]) + change})
    with pytest.raises(BVError, match=r"g\.properties does not describe it"):
        read(base, reader)


@pytest.mark.parametrize("reader", ["builtin", "auto"])
@pytest.mark.parametrize("little_endian", [False, True])
def test_wrong_byte_order(base, reader, little_endian):
    write_bv(base, ROWS, little_endian=little_endian)
    set_properties(base, endianness="big" if little_endian else "little")
    with pytest.raises(BVError, match="does not describe it"):
        read(base, reader)


@both_readers
@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("G5", "more successors than"),
        ("G1 U1", "outside the window"),
        ("G0 G0 G0 G1 U3", "outside the window"),
        ("G1 U0 G0 Z0 G1 U1 G1 G2", "copy blocks"),
        ("G2 U0 G0 Z0 Z0 G1 U1 G0", "copy blocks"),
        ("G1 U0 G1 G0 G0", "intervals"),
        ("G1 U0 G0 Z1 G0 G0 G0", "does not exist"),
        ("G1 U0 G0 Z8 G0 G0 G0", "does not exist"),
        ("G2 U0 G1 G6 G0 G0 G0 G0", "does not exist"),
        ("G1 U0 G0 Z0 G2 U1 G0 G0 Z1 G0 G0", "repeats a successor"),
        ("G3 U0 G1 G0 G0 Z2 G0 G0 G0", "repeats a successor"),
    ],
)
def test_impossible_records(base, reader, fields, message):
    names = {"G": "GAMMA", "U": "UNARY", "Z": "ZETA"}
    bits = "".join(encode(names[field[0]], int(field[1:])) for field in fields.split())
    base.with_suffix(".graph").write_bytes(pack(bits))
    base.with_suffix(".properties").write_text("nodes=4\narcs=3\nwindowsize=2\nminintervallength=2")
    with pytest.raises(BVError, match=message):
        read(base, reader)


@both_readers
@pytest.mark.parametrize("code", ["GAMMA", "DELTA", "ZETA", "NIBBLE"])
@pytest.mark.parametrize("value", [2**32 - 1, 2**32, 2**33, 2**64 - 1, 2**64])
def test_a_code_past_32_bits_does_not_wrap_to_a_small_value(base, reader, code, value):
    def write(residual):
        base.with_suffix(".graph").write_bytes(pack(encode("GAMMA", 1) + encode(code, residual)))

    base.with_suffix(".properties").write_text(
        f"nodes=1\narcs=1\nwindowsize=0\nminintervallength=0\ncompressionflags=RESIDUALS_{code}"
    )
    write(0)
    assert successor_lists(open_with(base, reader)) == [[0]]
    write(value)
    with pytest.raises(BVError, match="damaged"):
        read(base, reader)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes": None}, "no line 'nodes="),
        ({"arcs": "1,000"}, "not a count"),
        ({"nodes": -1}, "not a count"),
        ({"nodes": 2**31}, "limit is 2,147,483,647"),
        ({"nodes": 2**31 - 1}, "too few"),
        ({"arcs": 2**40}, "cannot have"),
        ({"windowsize": 2**16 + 1}, "limit is 65,536"),
        ({"version": 2}, "version"),
        ({"zetak": 0}, "zetak"),
        ({"zetak": 32}, "zetak"),
        ({"endianness": "middle"}, "not big or little"),
        ({"compressionflags": "RESIDUALS_MORSE"}, "RESIDUALS_MORSE"),
        ({"compressionflags": "COLOURS_GAMMA"}, "COLOURS_GAMMA"),
        ({"graphclass": "it.unimi.dsi.webgraph.EFGraph"}, "EFGraph"),
        ({"graphclass": '"it.unimi.dsi.webgraph.BVGraph"'}, "in quotes"),
    ],
)
def test_bad_properties_are_refused_on_opening(base, changes, message):
    set_properties(base, **changes)
    with pytest.raises(BVError, match=message):
        open_bv(base)


def test_a_wrong_stream_length(base):
    set_properties(base, length=5)
    with pytest.raises(BVError, match="stated length"):
        read(base)


def test_a_window_of_rows_too_large_for_the_file(base, monkeypatch):
    monkeypatch.setattr(expand, "WINDOW_CUTS", 10)
    monkeypatch.setattr(expand, "WINDOW_CUTS_PER_BYTE", 0)
    with pytest.raises(BVError, match="smaller window"):
        list(open_bv(base, "builtin").rows(8))


@both_readers
@pytest.mark.parametrize(
    "changes",
    [
        {"graphclass": "class it.unimi.dsi.webgraph.BVGraph"},
        {"graphclass": "it.unimi.dsi.big.webgraph.BVGraph"},
        {"maxrefcount": 2**64 - 1, "endianness": "big"},
        {"compressionflags": "RESIDUALS_ZETA | OFFSETS_DELTA"},
        dict.fromkeys(["graphclass", "version", "windowsize", "minintervallength", "zetak"]),
    ],
)
def test_properties_of_other_writers(base, reader, changes):
    set_properties(base, **changes)
    assert read(base, reader) == ROWS


def test_in_a_rust_file_the_code_of_blocks_also_counts_them(base):
    write_bv(base, ROWS, codes={"BLOCKS": "DELTA", "BLOCK_COUNT": "DELTA"})
    set_properties(base, compressionflags="BLOCKS_DELTA", endianness="big")
    assert read(base) == ROWS


@both_readers
def test_zetak_alone_gives_the_code_of_a_rust_files_residuals(base, reader):
    write_bv(base, ROWS, zeta_k=5)
    set_properties(base, compressionflags="", endianness="big")
    assert read(base, reader) == ROWS


def test_a_file_that_is_overwritten_after_opening(base):
    graph = open_bv(base, "builtin")
    write_bv(base, ROWS[::-1])
    with pytest.raises(BVError, match="overwritten while it was in use"):
        successor_lists(graph)


@both_readers
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", [" \r\n", "\t\r", "\n\n"])
def test_properties_saved_by_an_editor(base, reader, encoding, ending):
    path = base.with_suffix(".properties")
    text = path.read_text().replace("=", " = ") + "# café\n"
    path.write_bytes(text.replace("\n", ending).encode(encoding))
    assert read(base, reader) == ROWS


def test_property_syntax(tmp_path):
    path = tmp_path / "p"
    path.write_text("! x=1\n a:1\nb 2\nc=3\\\n  4\nd=\\u0041\\:\\\\\ne\\ f=1\na=5\ng")
    assert read_properties(path) == {
        "a": "5",
        "b": "2",
        "c": "34",
        "d": "A:\\",
        "e f": "1",
        "g": "",
    }


def test_a_graph_lists_the_files_that_no_output_may_replace(base):
    assert set(open_bv(base).files) == set(base.parent.iterdir())


def test_a_labelled_graph_leads_to_the_graph_under_it(base):
    wrapper = base.with_name("labelled.properties")
    start = "graphclass=it.unimi.dsi.webgraph.labelling.BitStreamArcLabelledImmutableGraph\n"
    for target in ("g", base):
        wrapper.write_text(f"{start}underlyinggraph={target}")
        assert read(wrapper.with_suffix("")) == ROWS
    assert wrapper in open_bv(wrapper.with_suffix("")).files
    wrapper.write_text(f"{start}underlyinggraph=labelled")
    with pytest.raises(BVError, match="circle"):
        open_bv(wrapper.with_suffix(""))


@pytest.mark.parametrize(
    ("gone", "message"),
    [
        ([".graph"], r"g\.graph is missing"),
        ([".properties"], r"has no g\.properties"),
        ([".graph", ".properties"], "Neither"),
    ],
)
def test_missing_files(base, gone, message):
    for suffix in gone:
        base.with_suffix(suffix).unlink()
    with pytest.raises(BVError, match=message):
        open_bv(base)


@pytest.mark.parametrize("text", ["3 2\n2\n1 3\n2\n", "% note\r\n3 2 0\r\n2\r\n1 3\r\n2\r\n"])
def test_metis_text(tmp_path, text):
    (tmp_path / "m.graph").write_text(text)
    with pytest.raises(BVError, match="METIS"):
        open_bv(tmp_path / "m")
