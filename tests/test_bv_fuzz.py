"""A seeded slice of fuzz_bv.py, in a process of its own so that bounds checks are on."""

import os
import re
import subprocess
import sys
from pathlib import Path

TESTS = Path(__file__).parent


def test_mutated_files_end_in_an_error_or_a_valid_graph(pytestconfig, tmp_path):
    kept = getattr(pytestconfig, "cache", None)  # absent with -p no:cacheprovider
    cache = kept.mkdir("bv") if kept else tmp_path
    result = subprocess.run(
        [sys.executable, TESTS / "fuzz_bv.py", "1500", "--java", "--cache", cache],
        env=os.environ | {"PYTHONPATH": str(TESTS.parent / "data-scripts"), "NUMBA_OPT": "0"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    valid, refused = map(int, re.findall(r"\d+", result.stdout))
    assert valid + refused == 1500 and min(valid, refused) > 100
