"""The choices that options offer. The command line imports this, so it stays free of NumPy."""

import os
from collections.abc import Collection, Iterable
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

from refmv.runtime.errors import OptionError

Reader = Literal["auto", "java", "builtin"]
Order = Literal["auto", "keep", "bfs"]
Group = Literal["host", "domain", "tld"]
Dangling = Literal["preference", "uniform", "drop"]

TILE_BITS = 12

T = TypeVar("T")


class Typed(str):
    """A node on a command line, where 7 and "7" are alike, so that an id goes before a label."""


def group_of(given: str | os.PathLike[str] | None) -> str | Path | None:
    """A level of the names, or else a table's path."""
    if given is None or (isinstance(given, str) and given in get_args(Group)):
        return given
    return Path(given)


def typed(arguments: Iterable[str] | None) -> list[Typed]:
    return [*map(Typed, arguments or ())]


def check_count(name: str, value: object) -> None:
    if not isinstance(value, Integral) or int(value) < 0:
        raise OptionError(f"{name} must be a whole number of at least 0, not {value!r}")


def one_of(option: str, value: T, choices: Any) -> T:
    """`choices` is a collection of names, or a Literal."""
    names = list(choices if isinstance(choices, Collection) else get_args(choices))
    if value not in names:
        raise OptionError(f"{option} must be one of {', '.join(names)}, not {value!r}")
    return value
