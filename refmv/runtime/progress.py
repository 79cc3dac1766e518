"""Notes and progress, which the library reports and a front end may show."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from refmv.runtime.controls import visible

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]


def _escape(record: logging.LogRecord) -> bool:
    record.msg, record.args = visible(record.getMessage()), ()
    return True


logger = logging.getLogger("refmv")
logger.addFilter(_escape)
detail, note, warn = logger.debug, logger.info, logger.warning


@contextmanager
def silent(description: str, total: float | None) -> Iterator[Advance]:
    yield lambda amount: None


display: ContextVar[Display] = ContextVar("display", default=silent)


def task(description: str, total: float | None) -> AbstractContextManager[Advance]:
    """A stage of `total` units of work; the context gives a function that counts units done."""
    return display.get()(description, total)
