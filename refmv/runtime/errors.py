from collections.abc import Iterator
from contextlib import contextmanager


class RefmvError(Exception):
    """The base of every error about input. Its message names the cause and the remedy."""

    __module__ = "refmv"


class OptionError(RefmvError, ValueError):
    """An option or argument that is wrong whatever the files hold."""


class VectorError(RefmvError, ValueError):
    """A vector or matrix of the wrong shape, or with values that make no sense."""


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
