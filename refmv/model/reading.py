"""The options that say how to read a graph. The command line imports this, so it needs no NumPy."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, Literal

from refmv.model.options import Reader, one_of
from refmv.runtime.errors import OptionError
from refmv.runtime.spelling import option

Quotes = Literal["double", "backslash", "none"]

_OF_ANY_TABLE = ("encoding", "quotes", "comments", "missing", "sheet")
_EXCLUSIVE = [
    ("directed", "undirected"),
    ("adjacency", "columns"),
    ("bipartite", "nodes"),
]


@dataclass(frozen=True)
class Reading:
    """Each field is the option of that name. None leaves a guess to the reader."""

    reader: str = "auto"
    transposed: bool | None = None
    weighted: bool | None = None
    """None keeps the weights that the input declares."""
    nodes: int | None = None
    undirected: bool = False
    directed: bool = False
    header: bool | None = None
    columns: Sequence[str | int] | None = None
    separator: str | None = None
    adjacency: bool = False
    bipartite: bool = False
    encoding: str | None = None
    quotes: str | None = None
    comments: bool | None = None
    missing: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        one_of("reader", self.reader, Reader)
        for one, other in _EXCLUSIVE:
            if {one, other} <= {*self.given()}:
                raise OptionError(f"give {option(one)} or {option(other)}, not both")
        if self.quotes is not None:
            one_of("quotes", self.quotes, Quotes)
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                b"a".decode(self.encoding, "replace")
            except (LookupError, TypeError, ValueError) as error:
                raise OptionError(
                    f"{option('encoding')} takes a name such as utf-8, cp1252 or shift_jis, not "
                    f"{self.encoding!r}"
                ) from error
        for name in ("missing", "sheet"):
            if not isinstance(value := getattr(self, name), str | None):
                raise OptionError(f"{option(name)} takes a string, not {value!r}")
        nodes = self.nodes
        if nodes is not None and not (hasattr(nodes, "__index__") and 0 <= nodes < 2**31):
            raise OptionError(
                f"nodes must be a whole number from 0 to {2**31 - 1:,}, not {nodes!r}"
            )
        if self.columns is not None:
            object.__setattr__(self, "columns", _columns(self.columns))
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator(self.separator))

    def allow(self, options: Iterable[str], file: str, kind: str) -> None:
        """Refuse any other option than these and those that every format takes."""
        for name in self.given():
            if name not in (*options, "reader", "weighted", "undirected", *_OF_ANY_TABLE):
                raise OptionError(f"{file} is {kind}, to which {option(name)} does not apply")

    def of_side_files(self) -> "Reading":
        return Reading(**{name: getattr(self, name) for name in _OF_ANY_TABLE})

    def given(self) -> list[str]:
        """The options that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return [
            f.name for f, v in values if (v is not None if f.default is None else v != f.default)
        ]


def _columns(given: Any) -> tuple[str | int, ...]:
    """Names, and positions from 1."""
    listed = given.split(",") if isinstance(given, str) else given
    columns: list[Any] = []
    for column in listed if isinstance(listed, Iterable) else ():
        column = column.strip() if isinstance(column, str) else column
        counts = isinstance(column, Integral | str) and re.fullmatch(r"-?[0-9]{1,9}", str(column))
        columns.append(int(column) if counts else column)
    valid = all(c > 0 if type(c) is int else c and isinstance(c, str) for c in columns)
    if not valid or len(columns) not in (2, 3) or len(set(columns)) < len(columns):
        raise OptionError(
            f"{option('columns')} takes SOURCE,TARGET or SOURCE,TARGET,WEIGHT: different columns, "
            f"by name or by position from 1, not {given!r}"
        )
    return tuple(columns)


def _separator(given: Any) -> str:
    separator = given.replace("\\t", "\t") if isinstance(given, str) else ""
    if not separator.isascii() or not re.fullmatch(r'[^0-9A-Za-z"\r\n\0]+', separator):
        raise OptionError(
            f"{option('separator')} takes ASCII characters other than letters, digits and quotes, "
            f"such as ',' or '\\t' for a tab, not {given!r}"
        )
    return "".join(dict.fromkeys(separator))
