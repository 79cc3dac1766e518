"""Which columns of a table hold the source, the target, the weight and the direction."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from refmv.model.column_names import named_ends, plain
from refmv.model.reading import Reading
from refmv.readers.tables.numbers import is_number
from refmv.readers.tables.table import Table
from refmv.runtime.spelling import option, shown

_DECLARED = re.compile(r"(edge|arc|link)?weights?(float|double|int|long)?")
_WEIGHT = re.compile(r"(edge|arc|link)?(value|count|w|wt)")
_LIKE_A_WEIGHT = re.compile(r".*(weight|rating|score|strength|count|amount|freq|links).*|n")
_NO_WEIGHT = re.compile(r"|.*(id|index|key|code|status|year|date|time|timestamp|timeset)|ts")
_GROUPING = re.compile(r"[,' \xa0]")
_ATTRIBUTES = re.compile(r"\{('.*|)\}")


class Columns(NamedTuple):
    """Positions from 0."""

    source: int = 0
    target: int = 1
    weights: tuple[int, ...] = ()  # a complex weight takes two
    directions: tuple[int, ...] = ()  # says "Undirected" of some rows, as Gephi's does
    guessed: bool = False  # the ends are merely the first two

    @property
    def used(self) -> list[int]:
        return [self.source, self.target, *self.weights, *self.directions]

    def describe(self, names: Sequence[str], weighted: bool) -> str:
        used = [self.source, self.target, *self.weights[:weighted]]
        said = [shown(names[k]) if any(names[k : k + 1]) else k + 1 for k in used]
        return f"columns {said[0]} and {said[1]}" + "".join(f", weights in {k}" for k in said[2:])


def choose_columns(table: Table, reading: Reading, third_weighs: bool = False) -> Columns:
    """`third_weighs` if the format says so."""
    given = [_position(table, column) for column in reading.columns or ()]
    if len(set(given)) < len(given):
        raise table.file.error(f"{option('columns')} names one column twice; give different ones")
    named = given[:2] or named_ends(table.names, table.rows)
    own = [k for k in range(table.width) if k not in table.index]
    source, target = named or (own[:2] if len(own) > 1 else (0, 1))
    names = dict(enumerate(map(plain, table.names)))
    others = {k: name for k, name in names.items() if k not in (source, target, *given[2:])}
    weights = given[2:] or [k for k, name in others.items() if _DECLARED.fullmatch(name)]
    bare = not names and source + target == 1
    if not weights and bare and (third_weighs or any(map(_ATTRIBUTES.fullmatch, table.cells(2)))):
        weights = [2]
    if not weights and reading.weighted:
        after = range(max(source, target) + 1, table.width)
        weights = _named_weights(table, others) if names else _numeric(table, after)
        weights = weights or ([2] if bare and table.width < 3 else [])
    types = [k for k, name in others.items() if name in ("type", "edgetype", "direction")]
    types = [k for k in types if k not in weights and not reading.directed]
    return Columns(source, target, tuple(weights[:1]), tuple(types[:1]), not named)


def find_column(name: str, names: Sequence[str]) -> int | None:
    if name in names:
        return names.index(name)
    folded = [other.casefold() for other in names]
    return folded.index(name.casefold()) if name.casefold() in folded else None


def _position(table: Table, column: str | int) -> int:
    if isinstance(column, int):
        if column > table.width > 0:
            remedy = f"check {option('columns')} and {option('separator')}"
            raise table.file.error(f"there is no column {column}, only {table.width}; {remedy}")
        return min(column, 2**20) - 1
    if (found := find_column(column, table.names)) is None:
        known = f"it has {shown(', '.join(table.names))}" if table.names else "it has no header"
        remedy = f"correct {option('columns')}"
        raise table.file.error(f"no column is called {shown(column)}: {known}; {remedy}")
    return found


def _numeric(table: Table, columns: Sequence[int]) -> list[int]:
    return [k for k in columns if any(is_number(_GROUPING.sub("", c)) for c in table.cells(k))]


def _named_weights(table: Table, others: dict[int, str]) -> list[int]:
    if named := [k for k, name in others.items() if _WEIGHT.fullmatch(name)]:
        return named
    numeric = _numeric(table, [k for k in others if k not in table.index])
    likely = [k for k in numeric if _LIKE_A_WEIGHT.fullmatch(others[k])]
    found = likely or [k for k in numeric if not _NO_WEIGHT.fullmatch(others[k])]
    if len(found) > 1:
        choices = " or ".join(shown(table.names[k]) for k in found[:3])
        raise table.file.error(f"the weight may be {choices}; name it third in {option('columns')}")
    return found
