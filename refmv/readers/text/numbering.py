"""From the ids of an edge list to the positions of its nodes."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.model.ids import Ids, Names
from refmv.model.name_table import site_order
from refmv.model.rows import MAX_NODES
from refmv.readers.text.edge_list import EdgeList
from refmv.readers.text.fields import CELL_ERRORS
from refmv.readers.text.integers import Integers, Ranking, rank_integers
from refmv.readers.text.lookup import NO_INTEGER, find_names, in_pieces, integer
from refmv.readers.text.spool import Listed
from refmv.runtime.controls import shown
from refmv.runtime.threads import ordered_map

_DIGITS = re.compile(r"[0-9]+")
_TOTALS = ("Total", "TOTAL", "Grand Total")
_MISSING = ("NA", "N/A", "NaN", "nan", "NULL", "null", "None", "<NA>", "\\N")
_AT_ONCE = 2**16


class Numbering(NamedTuple):
    nodes: int
    ids: Ids
    of_integers: Callable[[Integers], U32]
    of_names: U32

    def place(self, edges: EdgeList) -> Iterator[Listed]:
        """What the spool holds, with positions for its ends."""

        def placed(listed: Listed) -> Listed:
            ends = self.of_names[listed.ends] if listed.named else self.of_integers(listed.ends)
            return listed._replace(ends=ends)

        return ordered_map(placed, edges.spool, edges.threads)


def number_nodes(edges: EdgeList) -> Numbering:
    values = _names_as_integers(edges)
    if values is None:
        numbering = _by_name(edges)
    elif edges.allowed is not None:
        start = edges.allowed.start

        def shift(batch: Integers) -> U32:
            return (batch - start if start else batch).astype(np.uint32, copy=False)

        numbering = Numbering(len(edges.allowed), None, shift, shift(values))
    else:
        ids, rank = _rank(edges, values)
        positions = len(ids) == 0 or (ids[0] == 0 and ids[-1] == len(ids) - 1)
        of_names = rank(values) if len(values) else np.empty(0, np.uint32)
        numbering = Numbering(len(ids), None if positions else ids, rank, of_names)
    if numbering.nodes > MAX_NODES:
        raise edges.whole.error(f"more than the limit of {MAX_NODES:,} nodes; split the graph")
    return numbering


def _rank(edges: EdgeList, values: I64) -> Ranking:
    low, high, more = edges.low, edges.high, [values] if len(values) else []
    if more:
        low, high = min(low, int(values.min())), max(high, int(values.max()))
    batches = chain((listed.ends for listed in edges.spool if not listed.named), more)
    bitmap_bytes = max(2**20, min(edges.workspace.memory // 4, 8 * edges.lines))
    return rank_integers(batches, min(low, 2**63 - 1) if edges.lines else 0, high, bitmap_bytes)


def _each(names: Names) -> Iterator[tuple[int, str]]:
    parts = (names.slice(at, at + _AT_ONCE).tolist() for at in range(0, len(names), _AT_ONCE))
    return enumerate(chain.from_iterable(parts))


def _names_as_integers(edges: EdgeList) -> I64 | None:
    """The values of ids such as 12.0 and 1e+05, or None if the ids are names."""
    values = np.empty(len(edges.names), np.int64)
    for k, name in _each(edges.names.names()):
        value = integer(name, padded=edges.allowed is not None)
        if edges.allowed is not None and value not in edges.allowed:
            raise edges.not_allowed(name, edges.first_line(k))
        if value == NO_INTEGER:
            return None
        if abs(value) >= 10**11 and int(Decimal(name).as_tuple().exponent) > 0:
            message = f"{shown(name)} has lost digits, as in a spreadsheet; write ids in full"
            raise edges.error(message, edges.first_line(k))
        values[k] = value
    return values


def _by_name(edges: EdgeList) -> Numbering:
    _check_names_are_meant(edges)
    _note_lookalikes(edges)
    table, rank, numbers = edges.names, None, [np.empty(0, np.uint32)]
    if edges.integer_lines:
        ids, rank = _rank(edges, np.empty(0, np.int64))
        for at in range(0, len(ids), _AT_ONCE):
            numbers.append(table.add(Names.of(map(str, ids[at : at + _AT_ONCE].tolist()))))
    order = site_order(table.names())
    positions = np.empty_like(order)
    positions[order] = np.arange(len(order), dtype=np.uint32)
    by_rank = positions[np.concatenate(numbers)]
    names = table.names().take(order.astype(np.int64))
    return Numbering(
        len(order), names, lambda batch: by_rank[rank(batch) if rank else batch], positions
    )


def _check_names_are_meant(edges: EdgeList) -> None:
    """One stray word must not turn a list of integers into a list of names."""
    names = edges.names.names()
    if row := edges.commented_arc:
        message = "may be a comment or an arc; put a space after the mark, or quote the name"
        raise edges.error(f"{shown(row.text)} {message}", row.line)
    found = find_names([*CELL_ERRORS, *_TOTALS, *_MISSING], in_pieces(names))
    errors, totals, missing = np.split(found, np.cumsum([len(CELL_ERRORS), len(_TOTALS)]))
    if (at := int(errors.max())) >= 0:
        message = f"{shown(names[at])} is a spreadsheet's error, not a node; correct the cell"
        raise edges.error(message, edges.first_line(at))
    if (at := int(totals.max())) >= 0 and edges.first_line(at) >= edges.lines:
        message = f"{shown(names[at])} is read as a node; if this row is a sum, remove it"
        edges.warn(message, edges.first_line(at))
    if (at := int(missing.max())) >= 0:
        message = f"{shown(names[at])} is read as a node; if it means no value, drop those rows"
        edges.warn(message, edges.first_line(at))
    words = (k for k, name in _each(names) if not _DIGITS.fullmatch(name))
    word = next(words, None)
    if word is None:
        edges.note("ids with leading zeros or of 2^63 and more are read as names, so 07 is not 7")
    elif edges.integer_lines >= edges.named_lines:
        raise edges.error(
            f"{shown(names[word])} is not an integer, unlike the other ids; correct the line "
            "(--header skips a first line), or put a letter before each id to make it a name",
            edges.first_line(word),
        )
    elif edges.integer_lines or names[word].replace(".", "", 1).isdigit():
        message = f"{shown(names[word])} is not an integer, so all ids are read as names"
        edges.note(message, edges.first_line(word))


def _note_lookalikes(edges: EdgeList) -> None:
    """Names are compared exactly, which surprises where the difference cannot be seen."""
    names = edges.names.names()
    if names.data.max(initial=0) < 128:
        return
    forms = ((k, name, unicodedata.normalize("NFKC", name).strip()) for k, name in _each(names))
    odd = list(islice(((k, usual) for k, name, usual in forms if usual != name), _AT_ONCE))
    twins = find_names([usual for _, usual in odd], in_pieces(names))
    if (twins >= 0).any():
        k, usual = odd[int((twins >= 0).argmax())]
        message = f"{names[k][:60]!a} and {usual[:60]!a} look alike, but are read as two nodes"
        edges.warn(message, edges.first_line(k))
