"""Seeded slices of the fuzzers, each in a process of its own so that bounds checks are on."""

import os
import re
import subprocess
import sys

import pytest
from java_support import require_java
from support import ROOT


@pytest.mark.parametrize(("parser", "least"), [("bv", 100), ("text", 300), ("store", 300)])
def test_mutated_files_end_in_an_error_or_a_valid_result(pytestconfig, tmp_path, parser, least):
    if parser == "bv":
        require_java()
    kept = getattr(pytestconfig, "cache", None)  # absent with -p no:cacheprovider
    cache = kept.mkdir("fuzz") if kept else tmp_path
    result = subprocess.run(
        [sys.executable, ROOT / "tests" / f"fuzz_{parser}.py", "1500", "--cache", cache],
        env=os.environ | {"PYTHONPATH": str(ROOT / "data-scripts"), "NUMBA_OPT": "0"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    valid, refused = map(int, re.findall(r"\d+", result.stdout))
    assert valid + refused == 1500 and min(valid, refused) > least
