"""Notes and progress, which the library reports and a front end may show."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]

note = logging.getLogger("refmv").info
warn = logging.getLogger("refmv").warning


@contextmanager
def silent(description: str, total: float | None) -> Iterator[Advance]:
    yield lambda amount: None


display: ContextVar[Display] = ContextVar("display", default=silent)


def task(description: str, total: float | None) -> AbstractContextManager[Advance]:
    """A stage of `total` units of work; the context gives a function that counts units done."""
    return display.get()(description, total)
