"""Which columns of a table hold the source, the target, the weight and the direction."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from refmv.model.reading import Reading
from refmv.readers.text.fields import is_number
from refmv.readers.text.file import TextFile
from refmv.runtime.controls import shown

Table = Sequence[Sequence[str]]

NOUN = "(node|vertex|page|url|uri|id|name|host|domain|site|user|link|label|title|index|article)"
_SOURCE = re.compile(
    rf"{NOUN}*(source|src|from|start|origin|citing|referr?er|follower|parent){NOUN}*"
    rf"|({NOUN}+[1a])"
)
_TARGET = re.compile(
    rf"{NOUN}*(target|tgt|trg|dst|dest|destination|to|end|cited|followe[ed]|child){NOUN}*"
    rf"|({NOUN}+[2b])"
)
_WEIGHT = re.compile(r"(edge|arc|link)?(weights?|value|count|w|wt)")
_LIKE_A_WEIGHT = re.compile(r".*(weight|rating|score|strength|count|amount|freq|links).*|n")
_NO_WEIGHT = re.compile(r"|.*(id|index|key|code|status|year|date|time|timestamp|timeset)|ts")
_THING = re.compile(r"(item|movie|film|product|book|song|track|artist|tag|category|business)(id)?")
_RELATION = re.compile(r"friend|manager|parent|child|neighbo|follow|other|link|send|rec[ei]|ref")


class Columns(NamedTuple):
    """Positions from 0."""

    source: int = 0
    target: int = 1
    weights: range = range(2, 3)  # a complex weight takes two
    direction: int = -1  # says "Undirected" of some rows, as Gephi's does
    names: Sequence[str] = ()

    def describe(self, weighted: bool) -> str:
        used = [self.source, self.target, *self.weights[:weighted]]
        said = [shown(self.names[k]) if any(self.names[k : k + 1]) else k + 1 for k in used]
        return f"columns {said[0]} and {said[1]}" + "".join(f", weights in {k}" for k in said[2:])


def choose_columns(file: TextFile, names: Sequence[str], table: Table, reading: Reading) -> Columns:
    """`names` is the header, if any, and `table` has the first rows below it."""
    given = [_position(file, column, names, table) for column in reading.columns or ()]
    if len(set(given)) < len(given):
        raise file.error("--columns names one column twice; give different ones")
    indexed = len(names) > 2 and not names[0]  # as pandas and R write row numbers
    source, target = given[:2] or named_ends(names, table) or (int(indexed), indexed + 1)
    others = {k: plain(name) for k, name in enumerate(names) if k not in (source, target)}
    if given[2:] or (given and not reading.weighted):
        weights = given[2:]
    elif not names:
        weights = [2] if source + target == 1 else []
    elif reading.weighted:
        weights = _weight_columns(file, names, others, table)
    else:
        weights = [k for k, name in others.items() if _WEIGHT.fullmatch(name)]
    if given[2:] and not reading.weighted:
        file.warn("--columns names a weight, but only --weighted keeps it")
    types = [k for k, name in others.items() if name in ("type", "edgetype", "direction")]
    direction = types[0] if types and not reading.directed else -1
    chosen = range(weights[0], weights[0] + 1) if weights else range(0)
    return Columns(source, target, chosen, direction, names)


def find_column(name: str, names: Sequence[str]) -> int | None:
    if name in names:
        return names.index(name)
    folded = [other.casefold() for other in names]
    return folded.index(name.casefold()) if name.casefold() in folded else None


def _position(file: TextFile, column: str | int, names: Sequence[str], table: Table) -> int:
    if isinstance(column, int):
        width = max(map(len, [names, *table]))
        if column > width > 0:
            remedy = "check --columns and --separator"
            raise file.error(f"there is no column {column}, only {width}; {remedy}")
        return column - 1
    if (found := find_column(column, names)) is None:
        known = f"it has {shown(', '.join(names))}" if names else "it has no header"
        raise file.error(f"no column is called {shown(column)}: {known}; correct --columns")
    return found


def _weight_columns(
    file: TextFile, names: Sequence[str], others: dict[int, str], table: Table
) -> list[int]:
    for pattern in (re.compile("weight"), _WEIGHT):
        if named := [k for k, name in others.items() if pattern.fullmatch(name)]:
            return named
    numeric = [k for k in others if any(map(is_number, _cells(table, k)))]
    likely = [k for k in numeric if _LIKE_A_WEIGHT.fullmatch(others[k])]
    found = likely or [k for k in numeric if not _NO_WEIGHT.fullmatch(others[k])]
    if len(found) > 1:
        first, second = (shown(names[k]) for k in found[:2])
        file.warn(f"took {first} for the weight, and not {second}; --columns chooses")
    return found


def _cells(table: Table, column: int) -> set[str]:
    return {fields[column] for fields in table if column < len(fields)} - {""}


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:100].lower())


def named_ends(fields: Sequence[str], table: Table = ()) -> tuple[int, int] | None:
    """The columns that a header calls the source and the target.

    Of several, the first two that are called alike or share a value: a title is not a URL.
    """
    names = [plain(field) if "/" not in field else "" for field in fields]
    sources = [k for k, name in enumerate(names) if _SOURCE.fullmatch(name)][:10]
    targets = [k for k, name in enumerate(names) if _TARGET.fullmatch(name)][:10]

    def match(ends: tuple[int, int]) -> bool:
        left, right = (re.findall(NOUN, names[k]) for k in ends)
        return left == right or bool(_cells(table, ends[0]) & _cells(table, ends[1]))

    return max(product(sources, targets), key=match, default=None)


def name_two_things(columns: Columns) -> bool:
    """Whether the header has ends such as userId and movieId."""
    ends = [name for k, name in enumerate(columns.names) if k in columns[:2]]
    left, right = names = [*map(plain, ends)] if len(ends) == 2 else ["", ""]
    if named_ends(ends) or any(map(_RELATION.search, names)):
        return False
    both_ids = all(re.fullmatch("[a-z]{3,}id", name) for name in names)
    unlike = left[:3] != right[:3] and left[-6:] != right[-6:]
    return unlike and (both_ids or any(map(_THING.fullmatch, names)))
