"""What is particular to grammar, merge and k2tree. test_conformance.py has the rest."""

import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse
from forgery import parts_of, sealed
from support import graph_of, matrix_of, packed, shaped_rows, store_bytes

import refmv
from refmv.kernels.pages import grammar
from refmv.readers.matrices import scipy_source
from refmv.representations.methods import Method
from refmv.representations.pages import portions


def terms_of(dense, method):
    g = packed(scipy.sparse.csr_array(dense.T), method)
    return g._links.store.matrices[0].counts["nonzeros"]


def test_rules_nest_and_one_that_is_used_once_is_inlined():
    dense = np.zeros((40, 40))
    dense[:10, :20] = dense[:5, 20:30] = 1
    assert terms_of(dense, "grammar") == 20 + (1 + 10) + 10


def test_each_rule_is_a_most_frequent_pair(monkeypatch):
    found, write_terms = [], grammar._write_terms
    monkeypatch.setattr(grammar, "_write_terms", lambda *a: found.append(a[2]) or write_terms(*a))
    for seed in range(20):
        rows = [row for row in shaped_rows(random.Random(seed), "web", 60) if row]
        indptr = np.cumsum([0, *map(len, rows)])
        grammar.re_pair(indptr, np.concatenate(rows).astype(np.int32), 60)
        for symbol, pair in enumerate(map(tuple, found.pop().reshape(-1, 2).tolist()), 60):
            counts = Counter(pair for row in rows for pair in pairwise(row))
            assert counts[pair] == max(counts.values()) > 1
            for row in (row for row in rows if pair in pairwise(row)):
                at = row.index(pair[0])
                row[at : at + 2] = [symbol]
        assert max(Counter(pair for row in rows for pair in pairwise(row)).values(), default=1) == 1


def test_sixteen_rows_share_an_entry_and_a_full_square_is_one_node():
    dense = np.zeros((64, 64))
    dense[32:, :32] = 1
    assert terms_of(dense, "merge") == 2 * 32
    assert terms_of(dense, "k2tree") == 12 - 5 + 1


@pytest.mark.parametrize("method", ["grammar", "merge"])
def test_a_tile_that_is_packed_in_parts(method, monkeypatch):
    monkeypatch.setattr(portions, "PORTION_CUTS", 14)
    matrix, x = matrix_of(shaped_rows(random.Random(3), "web", 90)), np.arange(90.0)
    g, bits = packed(matrix, method, tile_bits=5), np.uint64(1) << np.arange(90, dtype="u8") % 64
    assert (g.to_scipy() != matrix).nnz == 0 and np.array_equal(x @ g, x @ matrix)
    expected = [np.bitwise_or.reduce(bits[row]) for row in matrix.T.tolil().rows]
    assert np.array_equal(g.reach(bits, left=True), expected)


@pytest.mark.parametrize("method", ["merge", "k2tree"])
def test_weights_and_strips_are_refused_with_a_method_that_takes_them(method, tmp_path):
    (path := tmp_path / "g.tsv").write_text("0 1 2.5\n1 0 1\n")
    for options in ({"weighted": True}, {"weighted": False, "strips": 2}):
        with pytest.raises(refmv.RefmvError, match="use method='window'"):
            refmv.load(path, method, **options)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("merge", [1, 1, 0, 1 << 16 | 1]),  # a group past the tile
        ("merge", [0, 2, 0, 1 << 16 | 1]),  # more entries than words
        ("merge", [0, 1, 2, 2 << 16 | 1]),  # a run past the last column
        ("merge", [0, 1, 3, 1]),  # an empty run
        ("merge", [0, 1, 0, 1 << 16 | 8]),  # a flag past the last row
        ("k2tree", [1, 2, 0x11]),  # a tile past the last
        ("k2tree", [0, 2, 0x13]),  # a level that is cut short
        ("k2tree", [0, 1, 0]),  # a full square that is larger than the matrix
        ("k2tree", [0, 2, 0x22]),  # an arc past the last column
        ("k2tree", [0, 2, 0x44]),  # and past the last row
    ],
)
def test_impossible_words_under_valid_checksums(method, words):
    store = store_bytes(scipy_source(matrix_of([[0], [], []])), Method(method), tile_bits=2)
    description, sections = parts_of(store)
    assert sections["words"].nbytes == 4 * len(words)
    with pytest.raises(refmv.RefmvError, match="tile 0 has impossible contents"):
        graph_of(sealed(description, sections | {"words": np.array(words, np.uint32)}))
