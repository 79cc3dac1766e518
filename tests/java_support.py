"""For tests that need Java and the WebGraph jar."""

import pytest
from conftest import missing

from refmv.bvreader import java
from refmv.bvreader.errors import JavaUnavailable
from refmv.bvreader.graph import open_bv

both_readers = pytest.mark.parametrize("reader", ["builtin", "java"])


def require_java(load=java.record_reader):
    try:
        load()
    except JavaUnavailable as reason:
        missing(str(reason))


def open_with(basename, reader):
    if reader == "java":
        require_java()
    return open_bv(basename, reader)
