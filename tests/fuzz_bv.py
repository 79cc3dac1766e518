"""Mutates BV files of our own. Each must end in BVError or a valid graph.

PYTHONPATH=data-scripts python tests/fuzz_bv.py CASES [SEED] [--java] [--cache DIR]
"""

import argparse
import os
import random
import re
import resource
import signal
import sys
import tempfile
from collections import Counter
from pathlib import Path

SECONDS_PER_CASE = 60  # the first ones compile
DATA_BYTES = 1 << 30
NUMBERS = [0, 1, 2, 3, 7, 31, 32, 64, 1000, 65536, 2**31 - 1, 2**31, 2**32, 2**63, 10**40, -1]
WORDS = ["", "little", "big", "\\", "\\u", "\\ud800", "\0", "g", "1e3", "RESIDUALS_", "|", "_"]
KEYS = ["nodes", "arcs", "windowsize", "minintervallength", "zetak", "length", "version"]
WRAPPER = "graphclass=it.unimi.dsi.webgraph.labelling.BitStreamArcLabelledImmutableGraph"


def mutate_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 8])):
        at, length = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 5, 9, 40])
        match rng.randrange(8):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + length]
            case 2:
                data[at:at] = rng.randbytes(length)
            case 3:
                data[at : at + length] = rng.choice([b"\0", b"\xff", b"\x55"]) * length
            case _ if at < len(data):
                data[at] ^= 1 << rng.randrange(8)
    return bytes(data)


def mutate_properties(rng, text, flags):
    match rng.randrange(6):
        case 0:
            return mutate_bytes(rng, text.encode())
        case 1:
            text = text.replace(rng.choice(text.splitlines()), "")
        case 2:
            text += f"compressionflags={'|'.join(rng.sample(flags, rng.randrange(3)))}\n"
        case 3:
            key = rng.choice([*KEYS, "endianness", "endianness", f"{WRAPPER}\nunderlyinggraph"])
            text += f"{key}={rng.choice(WORDS)}\n"
        case _:
            text += f"{rng.choice(KEYS)}={rng.choice(NUMBERS)}\n"
    return text.encode()


def fuzz(folder, cache, cases, seed, with_java):
    # Numba reads its settings on import, and its usual cache holds code without bounds checks.
    os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(cache / "bounds-checked"))
    from bv_support import ALL_CODES, checked_chunks, random_format, random_rows
    from bv_writer import DEFAULT_CODES, write_bv

    from refmv.bvreader import expand, records
    from refmv.bvreader.errors import BVError
    from refmv.bvreader.graph import open_bv

    def outcome(reader):
        try:
            graph = open_bv(folder / "g", reader)
            chunks = checked_chunks(graph, chunk_cuts)
        except BVError:
            return None
        terms = sum(len(d.plus_indices) + len(d.minus_indices) for d in graph.differences())
        assert graph.summary().nonzeros == terms
        return b"".join(rows.cuts.tobytes() for rows in chunks)

    flags = [f"{field}_{code}" for field in DEFAULT_CODES for code in ALL_CODES]
    rng, counts = random.Random(seed), Counter()
    for case in range(cases):
        signal.alarm(SECONDS_PER_CASE)  # unhandled, so it ends a stuck kernel too
        if case % 50 == 0:
            rows = random_rows(rng, rng.choice([1, 4, 20, 80]))
            write_bv(folder / "g", rows, rng=rng, **random_format(rng, rng.random() < 0.6))
            stream, text = (folder / "g.graph").read_bytes(), (folder / "g.properties").read_text()
            if rng.random() < 0.7:  # without the optional totals, damage gets further
                text = re.sub(r"(?m)^\w+arcs=.*\n", "", text)
        target = rng.choice(["stream"] * 6 + ["properties"] * 3 + ["both"])
        (folder / "g.graph").write_bytes(
            stream if target == "properties" else mutate_bytes(rng, stream)
        )
        (folder / "g.properties").write_bytes(
            text.encode() if target == "stream" else mutate_properties(rng, text, flags)
        )
        records.TAPE_VALUES = rng.choice([6, 64, 4096])
        expand.CHUNK_ROWS, chunk_cuts = rng.choice([3, 1000]), rng.choice([8, 1000])
        try:
            result = outcome("builtin")
            if with_java:
                assert outcome("auto") == result, "the readers disagree"
        except Exception as error:
            error.add_note(f"case {case} of seed {seed}")
            raise
        counts["refused" if result is None else "valid"] += 1
    signal.alarm(0)
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=int)
    parser.add_argument("seed", type=int, nargs="?", default=0)
    parser.add_argument("--java", action="store_true", help="the jar must give the same outcomes")
    parser.add_argument("--cache", help="a folder that keeps the compiled code between runs")
    given = parser.parse_args()
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (DATA_BYTES, DATA_BYTES))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread's buffers would count
    with tempfile.TemporaryDirectory() as folder:
        cache = Path(given.cache or folder)
        counts = fuzz(Path(folder), cache, given.cases, given.seed, given.java)
    print(f"{counts['valid']} valid, {counts['refused']} refused")


if __name__ == "__main__":
    main()
