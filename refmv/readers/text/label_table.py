"""Whether a file of labels is a table, and which of its columns hold the ids and the labels."""

import re
from collections.abc import Callable
from typing import NamedTuple

from refmv.model.ids import Ids, Names
from refmv.readers.columns import plain
from refmv.readers.nodes import Finder
from refmv.readers.text.fields import BLANKS, Row, split
from refmv.readers.text.file import TextFile
from refmv.readers.text.sample import Sample
from refmv.runtime.controls import shown

_MOST_TITLES = 2
_KEYS = ("id", "nodeid", "vertexid", "node", "vertex", "index", "idx", "key")
_LABELS = ("label", "name", "url", "title", "host", "domain", "page")
_INTEGER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")
_COUNTING = (["0", "1"], ["1", "2"])


class LabelTable(NamedTuple):
    separator: str
    skipped: int = 0  # the last line above the data
    key: int = 0
    label: int = 1
    width: int = 2
    quoted: bool = True  # in most TSV, quotes belong to the label


def guess_table(file: TextFile, sample: Sample, nodes: int, ids: Ids) -> LabelTable | None:
    """None for one name a line. Names may well hold a number or a separator, though not all."""
    named, finder = isinstance(ids, Names), Finder(nodes, ids, None)

    def are_nodes(cells: list[str]) -> list[bool]:
        return [*(finder.look_up(cells) >= 0).tolist()]

    for separator in "\t,;|":
        rows = sample.rows(separator)
        table = [split(row.text, separator) or row.text.split(separator) for row in rows]
        if found := _columns(table, separator == "\t", named, are_nodes):
            top, key, label, width = found
            quoted = separator != "\t" or all(row.text.endswith('"') for row in rows)
            quoted |= key > 0 and any(row.text.startswith('"') for row in rows)
            return LabelTable(separator, _skip(file, rows[:top]), key, label, width, quoted)
    rows = sample.rows()
    keys = [row.text.split()[0] if row.text.split()[1:] else "" for row in rows]
    top = next((k for k, key in enumerate(keys) if _INTEGER.fullmatch(key)), len(keys))
    counted = keys[top : top + 2] in _COUNTING and all(map(_INTEGER.fullmatch, keys[top:]))
    if counted and top <= _MOST_TITLES:
        return LabelTable(BLANKS, _skip(file, rows[:top]))
    return None


def _skip(file: TextFile, rows: list[Row]) -> int:
    for row in rows:
        file.note(f"skipped {shown(row.text)} as a header", row.line)
    return rows[-1].line if rows else 0


def _columns(
    table: list[list[str]], tabs: bool, named: bool, are_nodes: Callable[[list[str]], list[bool]]
) -> tuple[int, int, int, int] | None:
    """The first row of data, the columns of the key and the label, and the most fields."""
    if not any(len(fields) > 1 for fields in table):
        return None

    def cells(column: int, top: int = 0) -> list[str]:
        return [row[column] if len(row) > max(column, 1) else "" for row in table[top:]]

    def hits(column: int, top: int = 0) -> list[bool]:
        if named:
            return are_nodes(cells(column, top))
        return [_INTEGER.fullmatch(cell) is not None for cell in cells(column, top)]

    for top, fields in enumerate(table[: _MOST_TITLES + 1], 1):
        names = [*map(plain, fields)]
        labels = [names.index(name) for name in _LABELS if name in names]
        keys = [names.index(name) for name in _KEYS if name in names] + labels[::-1] * named
        for key in keys if len(names) > 1 else ():
            others = [k for k in labels if k != key]
            found = hits(key, top)
            if others and (2 * sum(found) > len(found) or not found):
                return top, key, 1 if key == 0 and tabs and 1 in others else others[0], len(names)

    first, second = hits(0), hits(1)
    # A second column of numbers that are no nodes, or that repeat, is part of the label.
    known = [cell for cell, node in zip(cells(1), are_nodes(cells(1)), strict=True) if node]
    name_first = sum(second) > sum(first) and 2 * len({*known}) > sum(second)
    key, keyed = (1, second) if name_first else (0, first)
    if True not in keyed:
        return (0, 0, 1, 2) if named and tabs else None  # so that an error names the bad key
    top = keyed.index(True)
    usual = 2 * sum(keyed[top:]) > len(keyed[top:]) if tabs else all(keyed[top:])
    enough = sum(keyed) > (not tabs) and sum(keyed) >= top
    if top > _MOST_TITLES or not (usual and enough):
        return (0, key, 1 - key, 2) if named and tabs else None
    return top, key, 1 - key, max(2, len(table[top - 1]) if top else 2)
