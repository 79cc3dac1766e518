import os
import random

import numpy as np
import pytest
from forgery import parts_of, sealed
from support import (
    WORKSPACE,
    graph_of,
    matrix_of,
    power_iteration,
    refusal,
    run,
    shaped_rows,
    store_bytes,
)

import refmv
from refmv import RefmvError
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import Method
from refmv.store.store import open_store


@pytest.fixture(scope="module")
def store():
    matrix = matrix_of(shaped_rows(random.Random(2), "web", 24))
    return store_bytes(scipy_source(matrix), Method("window", 7), tile_bits=3)


def test_every_changed_byte_and_every_cut_is_detected(store):
    assert graph_of(store).shape == (24, 24)
    for at in range(len(store)):
        for data in (store[:at], store[:at] + bytes([store[at] ^ 1 << at % 8]) + store[at + 1 :]):
            with pytest.raises(RefmvError, match=r"test\.refmv"):
                graph_of(data)
    with pytest.raises(RefmvError):
        graph_of(store + b"\0")


def test_damage_in_any_block_stops_every_command_before_it_prints(graphs, tmp_path):
    path = tmp_path / "g.refmv"
    run("convert", graphs / "cnr-2000-t", "-o", path)
    whole = path.read_bytes()
    for at in range(100, len(whole), 700_000):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :])
        for command in (["pagerank"], ["stats"], ["multiply"], ["export", "--format", "arcs"]):
            assert "fails its checksum" in refusal(*command, path)


def test_a_store_may_be_replaced_but_not_overwritten(store, tmp_path):
    (path := tmp_path / "g.refmv").write_bytes(store)
    replaced = open_store(path)
    path.unlink()
    path.write_bytes(store)
    replaced.check_unchanged()
    copied, mapped, before = open_store(path, WORKSPACE), open_store(path), path.stat()
    description, sections = parts_of(store)
    path.write_bytes(sealed(description | {"window": 8}, sections))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    for opened in (copied, mapped):
        with pytest.raises(RefmvError, match=r"g\.refmv was overwritten"):
            opened.check_unchanged()
    path.write_bytes(b"")
    assert copied.data.tobytes() == store


def test_a_newer_format_is_refused_by_name(store):
    with pytest.raises(RefmvError, match=r"format 3, which is newer .* upgrade refmv"):
        graph_of(store[:8] + b"\3" + store[9:])


def test_auto_is_no_method_of_a_store(store):
    description, sections = parts_of(store)
    with pytest.raises(RefmvError, match="the method 'auto', which this refmv does not know"):
        graph_of(sealed(description | {"method": "auto"}, sections))


def test_a_pickle_is_not_a_store(tmp_path):
    (tmp_path / "g.refmv").write_bytes(b"\x80\x04]\x94.")
    assert "not a refmv store" in refusal("pagerank", tmp_path / "g.refmv")


@pytest.mark.parametrize("field", ["count", "slot", "term", "sum"])
def test_an_index_out_of_range_under_valid_checksums(store, field):
    description, sections = parts_of(store)
    assert sealed(description, sections) == store
    words = sections["words"].view(np.uint32)
    slots, terms = map(int, words[:2])
    assert slots and terms
    first_term = 4 + slots + -(-slots // 4)
    words[{"count": 1, "slot": 4, "term": first_term, "sum": first_term + terms}[field]] = 60_000
    with pytest.raises(RefmvError, match="tile 0 has impossible contents"):
        graph_of(sealed(description, sections))


@pytest.mark.parametrize(
    "change",
    [
        {"nodes": 2**31 - 1},
        {"nodes": 2**40},
        {"tile_bits": 16},
        {"strips": 2**31},
        {"features": []},
        {"features": ["short_degrees", "shape"], "height": 3, "width": 3},
    ],
)
def test_claimed_sizes_are_held_against_the_file(store, change):
    description, sections = parts_of(store)
    with pytest.raises(RefmvError, match="impossible"):
        graph_of(sealed(description | change, sections))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"features": ["order2"]}, "the feature 'order2'"),
        ({"representation": "trees"}, "the representation 'trees'"),
        ({"method": "best"}, "the method 'best'"),
    ],
)
def test_what_a_later_release_may_add_is_refused_by_name(store, change, message):
    description, sections = parts_of(store)
    with pytest.raises(RefmvError, match=f"{message}, which this refmv does not know; upgrade"):
        graph_of(sealed(description | change, sections))


@pytest.mark.parametrize("place", [0, 24, 2**32 - 1])
def test_an_order_that_is_no_permutation(store, place):
    description, sections = parts_of(store)
    places = np.append(np.arange(23), place).astype(np.uint32)
    with pytest.raises(RefmvError, match="order of the nodes is impossible"):
        graph_of(
            sealed(
                description | {"features": ["short_degrees", "order"]},
                sections | {"places": places},
            )
        )


@pytest.mark.parametrize("field", ["arcs", "start", "column", "row", "mark"])
def test_a_damaged_bin_under_valid_checksums(field):
    description, sections = parts_of(store_bytes(scipy_source(np.ones((4, 4))), Method("bins")))
    halves = sections["words"].view(np.uint16)  # 3 words, then 4 columns and 16 rows
    at, value = {
        "arcs": (0, 18),
        "start": (2, 1),
        "column": (6, 4),
        "row": (11, 4),
        "mark": (11, 1 << 15),
    }[field]
    halves[at] = value
    with pytest.raises(RefmvError, match="bin 0 has impossible contents"):
        graph_of(sealed(description, sections))


@pytest.mark.parametrize(("degree", "size"), [(2**16 - 1, 2), (2**16, 4)])
def test_a_hub_at_the_edge_of_16_bits(degree, size):
    nodes = 2**16 + 9
    hub = list(range(9, 9 + degree))
    matrix = matrix_of([hub if u == 5000 else [5000, u // 3][: u % 3] for u in range(nodes)])
    g, preference = refmv.from_scipy(matrix, weighted=False), np.eye(nodes, 8, -4996)
    assert g._links.store.degrees.itemsize == size and g._links.store.degrees[5000] == degree
    assert np.allclose(refmv.pagerank(g, 5).scores, power_iteration(matrix, 5), 1e-9, 0)
    assert np.abs(refmv.pagerank(g).scores - power_iteration(matrix, 120)).sum() <= 1e-6
    from_hub = power_iteration(matrix, 120, preference=preference[:, 4])
    assert np.abs(refmv.pagerank(g, preference=preference).scores[:, 4] - from_hub).sum() <= 1e-6


@pytest.mark.parametrize("options", [{"iters": 7}, {"tol": 1e-10}])
def test_the_width_of_the_degrees_changes_no_bit(options):
    matrix = matrix_of(shaped_rows(random.Random(3), "web", 900))
    short = store_bytes(scipy_source(matrix), Method("window", 7))
    description, sections = parts_of(short)
    sections["degrees"] = sections["degrees"].view(np.uint16).astype(np.uint32)
    long = sealed(description | {"features": []}, sections)
    assert np.array_equal(*(refmv.pagerank(graph_of(s), **options).scores for s in (short, long)))
