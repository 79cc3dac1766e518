"""What the fuzzers share: bounds checks, caps on time and memory, and blind mutation.

PYTHONPATH=data-scripts python tests/fuzz_bv.py CASES [SEED] [--cache DIR]
"""

import argparse
import os
import resource
import signal
import sys
import tempfile
from pathlib import Path

import psutil

SECONDS_PER_CASE = 60  # the first ones compile
DATA_BYTES = 2 << 30  # over half goes to compiling
NUMBERS = [0, 1, 2, 3, 7, 31, 32, 64, 1000, 65536, 2**31 - 1, 2**31, 2**32, 2**63, 10**40, -1]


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


def timed(cases):
    for case in range(cases):
        signal.alarm(SECONDS_PER_CASE)  # unhandled, so it ends a stuck kernel too
        yield case
    signal.alarm(0)


def main(fuzz):
    """`fuzz` must import refmv itself, since Numba reads its settings on import."""
    parser = argparse.ArgumentParser(description=sys.modules[fuzz.__module__].__doc__)
    parser.add_argument("cases", type=int)
    parser.add_argument("seed", type=int, nargs="?", default=0)
    parser.add_argument("--cache", help="a folder that keeps the compiled code between runs")
    given = parser.parse_args()
    if sys.platform == "linux":
        limit = psutil.Process().memory_info().data + DATA_BYTES
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread's buffers would count
    with tempfile.TemporaryDirectory() as folder:
        cache = Path(given.cache or folder, "bounds-checked")  # the usual cache has no checks
        os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(cache))
        counts = fuzz(Path(folder), given.cases, given.seed)
    print(f"{counts['valid']} valid, {counts['refused']} refused")
