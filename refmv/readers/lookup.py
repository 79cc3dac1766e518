"""Finding nodes by their ids or names."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain

import numpy as np

from refmv.kernels.arrays import I64
from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.ids import Names
from refmv.readers.tables.table import Column

_DIGITS = re.compile(r"[0-9]{1,18}")
# As NumPy, pandas and R write whole numbers. 007 may be a name, and 1.000 a thousand.
_WHOLE = re.compile(
    r"(?![1-9]\d{0,2}\.000\Z)[+-]?(0|[1-9]\d{0,18})(\.\d{0,30})?([eE][+-]?\d\d?)?", re.ASCII
)


def each_name(names: Names) -> Iterator[tuple[int, str]]:
    parts = (names.slice(at, at + 1000).tolist() for at in range(0, len(names), 1000))
    return enumerate(chain.from_iterable(parts))


def find_names(wanted: Sequence[str], names: Names) -> I64:
    """The position of each among distinct names, or -1. Only those that start alike are read."""
    keys = [name.encode(errors="surrogatepass") for name in wanted]
    at = np.flatnonzero(np.isin(np.diff(names.offsets), [len(key) for key in keys if key]))
    at = at[np.isin(names.data[names.offsets[at]], [key[0] for key in keys if key])]
    asked = {*wanted}
    found = {name: at[k] for k, name in each_name(names.take(at)) if name in asked}
    return np.array([found.get(name, -1) for name in wanted], np.int64)


def integer(token: str, padded: bool = True) -> int:
    """The value of an id such as 12, 12.0 or 1e+05, or NO_INTEGER. If `padded`, 012 is 12 too."""
    if padded and _DIGITS.fullmatch(token):
        return int(token)
    if not _WHOLE.fullmatch(token):
        return NO_INTEGER
    value = int(number := Decimal(token))
    return value if value == number and abs(value) < 2**63 else NO_INTEGER


def integers(tokens: Iterable[str]) -> I64:
    return np.array([integer(token) for token in tokens], np.int64)


def integers_in(column: Column) -> I64:
    values = column.integers.copy()
    at = np.flatnonzero(values == NO_INTEGER)
    values[at] = integers(column.pick(at).strings())
    return values


def find_integers(values: I64, nodes: int, ids: I64 | None) -> I64:
    """The position of each id, or -1."""
    if ids is None or nodes == 0:
        return np.where((values >= 0) & (values < nodes), values, -1)
    positions = np.minimum(ids.searchsorted(values), nodes - 1)
    # Only a miss can be due to the order, and a graph from memory may have its ids in any.
    if (ids[positions] != values).any() and (ids[1:] < ids[:-1]).any():
        order = ids.argsort()
        positions = order[np.minimum(ids.searchsorted(values, sorter=order), nodes - 1)]
    return np.where(ids[positions] == values, positions, -1)
