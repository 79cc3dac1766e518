"""Our readers against the format's own implementations, in Java and in Rust."""

import random
import re
import struct
from itertools import chain

import numpy as np
import pytest
from bv_support import JAR_CODES, random_format, random_rows, set_properties, successor_lists
from bv_writer import write_bv
from conftest import missing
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


def write_pointers(webgraph, base, offsets):
    """The .ef file that webgraph-rs needs and its Python package cannot write.

    It is an Elias-Fano list in epserde's layout, here with all 32 bits of each offset in the
    low half. The two hashes of its Rust type come from the package's own error messages.
    """

    def words(data):
        return struct.pack("<Q", -(-len(data) // 8)) + data + bytes(-len(data) % 8)

    count = len(offsets)
    assert count <= 2048  # one entry of the selection inventory
    body = struct.pack("<5Q", count, offsets[-1], 32, 0, offsets[-1])
    body += words(struct.pack(f"<{count}I", *offsets) + bytes(8))
    body += struct.pack("<3Q", 32, 2**32 - 1, count)
    body += words((2**count - 1).to_bytes(count // 8 + 9, "little")) + struct.pack("<Q", count + 1)
    body += words(struct.pack("<Q32HQ", 0, *range(0, 2048, 64), count + 1)) + words(b"")
    hashes = b""
    for _ in range(3):
        header = b"epserde " + struct.pack("<HHB64sQ3s", 2, 0, 8, hashes, 3, b"any")
        base.with_suffix(".ef").write_bytes(header + body)
        try:
            return webgraph.BvGraph(str(base))
        except Exception as error:
            hashes += bytes.fromhex(re.search(r"expected: 0x(\w{64})", str(error))[1])
    pytest.fail("this release of webgraph lays out .ef files differently")


def rust_lists(base):
    try:
        import webgraph
    except ImportError:
        missing("the webgraph package is not installed")
    graph = write_pointers(webgraph, base, record_offsets(base))
    return [list(graph.successors(node)) for node in range(graph.num_nodes())]


def record_offsets(base):
    """Prefix sums of the gamma codes in the .offsets file."""
    bits = "".join(f"{byte:08b}" for byte in base.with_suffix(".offsets").read_bytes())
    position, gaps = 0, []
    while (one := bits.find("1", position)) >= 0:
        position = 2 * one - position + 1
        gaps.append(int(bits[one:position], 2) - 1)
    return np.cumsum(gaps).tolist()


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
