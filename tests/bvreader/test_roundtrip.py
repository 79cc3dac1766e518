"""Graphs written by our plain writer come back the same, however they are coded and chunked."""

import os
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from bv_support import (
    ALL_CODES,
    JAR_CODES,
    SAMPLE,
    checked_chunks,
    random_format,
    random_rows,
    set_properties,
    split,
    successor_lists,
)
from bv_writer import DEFAULT_CODES, encode, pack, write_bv
from java_support import both_readers, open_with

from refmv.bvreader import differences, expand, records
from refmv.bvreader.differences import Summary


def expected_differences(rows, distances):
    """(plus, minus, referenced row) for each row, by the paper's rule."""
    result = []
    for node, (row, distance) in enumerate(zip(rows, distances, strict=True)):
        source = rows[node - distance] if distance else []
        plus, minus = sorted(set(row) - set(source)), sorted(set(source) - set(row))
        shorter = len(plus) + len(minus) < len(row)
        result.append((plus, minus, node - distance) if shorter else (row, [], -1))
    return result


def found_differences(graph):
    found = []
    for part in graph.differences():
        assert part.first == len(found)
        plus = split(part.plus_indptr, part.plus_indices)
        found += zip(plus, split(part.minus_indptr, part.minus_indices), part.ref, strict=True)
    return found


@pytest.mark.parametrize(
    ("code", "value", "bits"),
    [
        ("GAMMA", 3, "00100"),
        ("ZETA", 1, "1010"),
        ("ZETA", 7, "0100000"),
        ("NIBBLE", 8, "00011000"),
    ],
)
def test_the_writer_follows_the_published_codes(code, value, bits):
    assert encode(code, value) == bits


@both_readers
@pytest.mark.parametrize("seed", range(60))
def test_random_graphs_references_and_chunks(tmp_path, monkeypatch, reader, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(records, "TAPE_VALUES", rng.choice([1, 7, 50, 1 << 18]))
    monkeypatch.setattr(expand, "CHUNK_ROWS", rng.choice([1, 5, 1 << 16]))
    monkeypatch.setattr(differences, "CHUNK_ENTRIES", rng.choice([1, 30, 1 << 21]))
    monkeypatch.setattr("refmv.bvreader.graph.READ_AHEAD_BYTES", rng.choice([0, 1 << 30]))
    rows = random_rows(rng, rng.randrange(1, 200))
    distances = write_bv(tmp_path / "g", rows, rng=rng, **random_format(rng, reader == "java"))
    graph = open_with(tmp_path / "g", reader)

    chunk_cuts = rng.choice([1, 10, 100, 1 << 20])
    assert successor_lists(graph, chunk_cuts) == rows
    assert [r for chunk in graph.rows(chunk_cuts) for r in chunk.refs] == distances
    expected = expected_differences(rows, distances)
    assert found_differences(graph) == expected
    depths = []
    for _, _, source in expected:
        depths.append(depths[source] + 1 if source >= 0 else 0)
    assert graph.summary() == Summary(
        nonzeros=sum(len(plus) + len(minus) for plus, minus, _ in expected),
        chain_depth=max(depths),
        empty_rows=rows.count([]),
        empty_columns=len(rows) - len(set().union(*rows)),
    )


@pytest.mark.parametrize("little_endian", [False, True])
@pytest.mark.parametrize("code", ALL_CODES)
def test_every_code_in_every_field(tmp_path, code, little_endian):
    rows = random_rows(random.Random(code), 150)
    codes = dict.fromkeys(DEFAULT_CODES, code)
    write_bv(tmp_path / "g", rows, window=3, codes=codes, zeta_k=5, little_endian=little_endian)
    assert successor_lists(open_with(tmp_path / "g", "builtin")) == rows


@pytest.mark.parametrize(
    ("reader", "code", "k"),
    [
        *(("builtin", code, 3) for code in ALL_CODES if code not in ("UNARY", "GOLOMB")),
        *(("java", code, 3) for code in JAR_CODES["RESIDUALS"] if code != "GOLOMB"),
        *((reader, "ZETA", k) for reader in ("builtin", "java") for k in (1, 7, 16, 31)),
        *((reader, "GOLOMB", 10**8) for reader in ("builtin", "java")),
    ],
)
def test_gaps_of_every_width_in_the_largest_graph(tmp_path, reader, code, k):
    nodes = 2**31 - 1
    rows = [row for bit in range(2, 31) for row in ([2**bit], [0, 2**bit + 1])]
    rows += [[nodes - 1], [0, nodes - 1], list(range(nodes - 5, nodes))]
    write_bv(tmp_path / "g", rows + [[]] * 16, window=0, codes={"RESIDUALS": code}, zeta_k=k)
    set_properties(tmp_path / "g", nodes=nodes)
    with open(tmp_path / "g.graph", "r+b") as file:
        file.seek(-1, os.SEEK_END)
        file.write(b"\xff" * (1 << 16))  # empty rows, enough to fill the first chunk
        file.truncate(nodes // 8 + 1)  # sparse, and never read
    chunk = next(open_with(tmp_path / "g", reader).rows()).slice(0, len(rows))
    assert split([0, *chunk.lengths().cumsum()], chunk.columns()) == rows


@both_readers
@pytest.mark.parametrize("rows", [[], [[]], [[0]], [[]] * 70, [[1], []]], ids=len)
def test_smallest_graphs(tmp_path, reader, rows):
    write_bv(tmp_path / "g", rows)
    graph = open_with(tmp_path / "g", reader)
    assert successor_lists(graph) == rows
    assert graph.summary().nonzeros == graph.arcs


@both_readers
def test_a_chain_of_a_million_full_rows_has_a_trillion_arcs(tmp_path, reader):
    nodes = 10**6
    degree = encode("GAMMA", nodes)
    first = degree + "1" + "".join(encode("GAMMA", x) for x in (1, 0, nodes - 4))
    (tmp_path / "g.graph").write_bytes(pack(first + (degree + "01" + "1") * (nodes - 1)))
    (tmp_path / "g.properties").write_text(f"nodes={nodes}\narcs={nodes**2}\n")
    graph = open_with(tmp_path / "g", reader)
    assert graph.summary() == Summary(nodes, nodes - 1, 0, 0)
    assert all((chunk.lengths() == nodes).all() for chunk in checked_chunks(graph))


@both_readers
def test_passes_on_several_threads_at_once(reader):
    graph = open_with(SAMPLE, reader)
    with ThreadPoolExecutor(4) as pool:
        passes = list(pool.map(lambda _: successor_lists(graph, 500), range(8)))
    assert passes == [successor_lists(graph)] * 8
