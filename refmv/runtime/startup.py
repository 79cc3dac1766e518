"""Imports that a command can do without."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

needless: list[str] = []
"""Modules that Numba tries to import as it loads its first kernel. Only a command names any."""


@contextmanager
def without_needless_imports() -> Iterator[None]:
    hidden = [name for name in needless if name not in sys.modules]
    needless.clear()
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None fails an import
    try:
        yield
    finally:
        for name in hidden:
            sys.modules.pop(name, None)
