"""Random graphs and formats for the BV tests, and a checked way to read them back."""

import re
import struct
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from bv_writer import DEFAULT_CODES

SAMPLE = Path(__file__).parents[1] / "refmv" / "sample" / "python-docs"
JAR_CODES = {
    "OUTDEGREES": ["GAMMA", "DELTA"],
    "REFERENCES": ["UNARY", "GAMMA", "DELTA"],
    "BLOCK_COUNT": ["UNARY", "GAMMA", "DELTA"],
    "BLOCKS": ["GAMMA", "DELTA"],
    "RESIDUALS": ["ZETA", "GAMMA", "DELTA", "NIBBLE", "GOLOMB"],
}
ALL_CODES = ["UNARY", "GAMMA", "DELTA", "ZETA", "NIBBLE", "GOLOMB", "OMEGA"]
ALL_CODES += [f"ZETA{k}" for k in range(1, 8)] + [f"PI{k}" for k in range(1, 5)]


def random_rows(rng, nodes):
    """Rows with what BV exploits: likeness to recent rows, runs, and emptiness."""
    rows = []
    for _ in range(nodes):
        row = set()
        if rng.random() < 0.85:
            if rows and rng.random() < 0.7:
                keep = rng.choice([0.5, 0.9, 1])
                row = {target for target in rng.choice(rows[-5:]) if rng.random() < keep}
            for _ in range(rng.randrange(4)):
                start = rng.randrange(nodes)
                row.update(range(start, min(start + rng.choice([1, 1, 2, 4, 9]), nodes)))
        rows.append(sorted(row))
    return rows


def random_format(rng, for_jar):
    """Options of write_bv."""
    choices = JAR_CODES if for_jar else dict.fromkeys(DEFAULT_CODES, ALL_CODES)
    return {
        "window": rng.choice([0, 1, 2, 7, 8, 100]),
        "min_interval": rng.choice([0, 1, 2, 4, 7]),
        "max_chain": rng.choice([1, 3, 2**31 - 1]),
        "zeta_k": rng.randint(1, 7),
        "codes": {
            field: rng.choice(codes) for field, codes in choices.items() if rng.random() < 0.5
        },
        "little_endian": not for_jar and rng.random() < 0.5,
    }


def checked_chunks(graph, chunk_cuts=1 << 20):
    """All of a graph's chunks, held against everything that `Rows` promises."""
    chunks = list(graph.rows(chunk_cuts))
    node = 0
    for rows in chunks:
        assert rows.first == node and len(rows) > 0
        assert len(rows.cuts) <= chunk_cuts or len(rows) == 1
        assert rows.indptr[0] == 0 and rows.indptr[-1] == len(rows.cuts)
        assert not (rows.indptr % 2).any() and (rows.cuts <= graph.nodes).all()
        owners = np.repeat(np.arange(len(rows)), np.diff(rows.indptr))
        assert (np.diff(owners << 32 | rows.cuts) > 0).all()
        assert ((rows.refs >= 0) & (rows.refs <= node + np.arange(len(rows)))).all()
        node += len(rows)
    assert node == graph.nodes
    assert sum(int(rows.lengths().sum()) for rows in chunks) == graph.arcs
    return chunks


def split(indptr, values):
    return [values[low:high].tolist() for low, high in pairwise(indptr)]


def successor_lists(graph, chunk_cuts=1 << 20):
    return [
        row
        for rows in checked_chunks(graph, chunk_cuts)
        for row in split([0, *rows.lengths().cumsum()], rows.columns())
    ]


def set_properties(basename, **changes):
    """A value of None removes the key."""
    path = Path(f"{basename}.properties")
    values = dict(line.split("=", 1) for line in path.read_text().splitlines()) | changes
    path.write_text("".join(f"{k}={v}\n" for k, v in values.items() if v is not None))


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
    from conftest import missing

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
