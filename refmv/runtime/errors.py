from collections.abc import Iterator
from contextlib import contextmanager

from refmv.runtime.controls import visible


class RefmvError(Exception):
    """The base of every error about input. Its message names the cause and the remedy."""

    __module__ = "refmv"

    def __str__(self) -> str:
        return visible(Exception.__str__(self))


class OptionError(RefmvError, ValueError):
    """An option or argument that is wrong whatever the files hold."""


class VectorError(RefmvError, ValueError):
    """A vector or matrix of the wrong shape, or with values that make no sense."""


class UnknownNode(RefmvError, KeyError):
    """An id or label that the graph lacks."""


@contextmanager
def as_refmv_errors() -> Iterator[None]:
    """Give the faults of the file system the one public type."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise RefmvError(f"{place}{error.strerror or error}") from error
