"""Times a command's first run, with an empty cache of kernels, against importing Numba.

python data-scripts/time_first_run.py pagerank GRAPH
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROUNDS = 3


def timed(command, cache):
    """The seconds that pass, and those of CPU, workers included."""
    before, start = os.times(), time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run(command, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def main():
    command = [Path(sys.executable).with_name("refmv"), *sys.argv[1:]]
    commands = {
        "import numba": [sys.executable, "-c", "import numba"],
        "first run": command,
        "second run": command,
    }
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append([timed(each, cache) for each in commands.values()])
    unit = median(times[0][0] for times in rounds)
    for name, times in zip(commands, zip(*rounds, strict=True), strict=True):
        wall, cpu = map(median, zip(*times, strict=True))
        print(f"{name:13}{wall:6.2f} s{cpu:7.2f} s of CPU{wall / unit:6.1f} times the import")


if __name__ == "__main__":
    main()
