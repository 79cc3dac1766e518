"""A seeded slice of fuzz_text.py, in a process of its own so that bounds checks are on."""

import os
import re
import subprocess
import sys
from pathlib import Path


def test_mutated_files_end_in_an_error_or_a_valid_result():
    result = subprocess.run(
        [sys.executable, Path(__file__).with_name("fuzz_text.py"), "1500"],
        env=os.environ | {"NUMBA_OPT": "0"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    valid, refused = map(int, re.findall(r"\d+", result.stdout))
    assert valid + refused == 1500 and min(valid, refused) > 300
