"""Our readers against the format's own implementations, in Java and in Rust."""

import random
from itertools import chain

import numpy as np
import pytest
from bv_support import (
    JAR_CODES,
    random_format,
    random_rows,
    rust_lists,
    set_properties,
    successor_lists,
)
from bv_writer import write_bv
from java_support import require_java
from tile_graph import store_with_jar, writing_loader

from refmv.bvreader.graph import open_bv


def store(base, rows, **options):
    require_java(writing_loader)
    lengths, successors = np.array([len(row) for row in rows]), np.fromiter(chain(*rows), np.int64)
    store_with_jar(base, len(rows), [(lengths, successors)], **options)


def jar_options(rng):
    options = random_format(rng, for_jar=True)
    codes = options.pop("codes")
    del options["little_endian"]
    if codes.get("RESIDUALS") == "GOLOMB":
        options["zeta_k"] = 3  # the jar does not record any other modulus
    return options | {"flags": [f"{field}_{code}" for field, code in codes.items()]}


@pytest.mark.parametrize("seed", range(40))
def test_graphs_that_the_jar_writes(tmp_path, seed):
    rng = random.Random(seed)
    rows = random_rows(rng, rng.randrange(1, 300))
    store(tmp_path / "g", rows, **jar_options(rng))
    for reader in ("java", "builtin"):
        assert successor_lists(open_bv(tmp_path / "g", reader)) == rows


RUST_CODES = ["UNARY", "GAMMA", "DELTA", "OMEGA"]
RUST_CODES += [f"ZETA{k}" for k in range(1, 8)] + [f"PI{k}" for k in range(1, 5)]


@pytest.mark.parametrize("code", RUST_CODES)
def test_rust_reads_our_files_as_we_do(tmp_path, code):
    rng, base = random.Random(code), tmp_path / "g"
    rows = random_rows(rng, 200)
    codes = dict.fromkeys([*JAR_CODES, "INTERVALS"], code)
    write_bv(base, rows, codes=codes, min_interval=rng.choice([0, 2, 4]), offsets=True)
    flags = "|".join(f"{field}_{code}" for field in codes if field != "BLOCK_COUNT")
    set_properties(base, version=1, endianness="big", zetak=None, compressionflags=flags)
    assert rust_lists(base) == successor_lists(open_bv(base, "builtin")) == rows
