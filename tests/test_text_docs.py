"""The manual's shell examples run, in order, and give the right results."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

MANUAL = Path(__file__).parents[1] / "docs" / "text-input.md"


def test_the_examples_run(tmp_path):
    script = "".join(re.findall(r"(?s)```sh\n(.*?)```", MANUAL.read_text("utf-8")))
    result = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    rows = [line.split() for line in result.stdout.splitlines()]
    scores = {node: float(score) for node, score in rows[:3]}
    assert scores == pytest.approx({"0": 0.184417, "1": 0.341171, "5": 0.474412}, abs=2e-6)
    assert [row[0] for row in rows[3:5]] == ["b.org/", "a.org/about"]
    assert [row[2] for row in rows[5:11]] == ["news", "about", "home", "home", "news", "about"]
    assert [[*map(float, row)] for row in rows[11:]] == [[2, 5, 1], [0, 1, 0.5]]
