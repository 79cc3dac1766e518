import json
import os
from pathlib import Path

import pytest

GRAPHS = Path(os.environ.get("REFMV_GRAPHS", Path(__file__).parents[2] / "shared" / "graphs"))


def pytest_collection_modifyitems(items):
    """The fuzzers compile on their own, so they run while another worker fills the usual cache."""
    items.sort(key=lambda item: item.path.name != "test_fuzz.py")


def missing(reason):
    """Skip on a user's machine; fail in CI, where nothing may go untested."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def graphs():
    if not (GRAPHS / "facts.json").exists():
        missing("no real graphs: set REFMV_GRAPHS to their folder")
    return GRAPHS.resolve()


@pytest.fixture(scope="session")
def facts(graphs):
    return json.loads((graphs / "facts.json").read_text())
