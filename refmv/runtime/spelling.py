"""How messages spell an option, as its reader would type it, and a user's text."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager

_FLAGS = {"output": "-o", "source_file": "--sources"}
_NEGATIONS = {"weighted": "--unweighted"}
_as_flags = False  # not a context variable, since any thread may raise an error


def option(keyword: str, value: object = ...) -> str:
    """`option("header", False)` is `header=False` in Python, and `--no-header` in a command."""
    if not _as_flags:
        return f"{keyword}=" + ("" if value is ... else repr(value))
    name = keyword.replace("_", "-")
    if value is False:
        return _NEGATIONS.get(keyword, f"--no-{name}")
    flag = _FLAGS.get(keyword, f"--{name}")
    return flag if value is ... or value is True else f"{flag} {shlex.quote(str(value))}"


def shown(text: str) -> str:
    """Input as a message may quote it: short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@contextmanager
def as_flags() -> Iterator[None]:
    global _as_flags
    before, _as_flags = _as_flags, True
    try:
        yield
    finally:
        _as_flags = before
