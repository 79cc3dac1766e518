"""Names that may be no nodes: nulls, slips, errors, and rows that were taken for comments."""

import re
import unicodedata
from itertools import islice

import numpy as np

from refmv.model.reading import Reading
from refmv.readers.arcs.edge_list import BARE, QUOTED, EdgeList
from refmv.readers.lookup import each_name, find_names
from refmv.readers.tables.fields import Dialect
from refmv.runtime.controls import shown
from refmv.runtime.spelling import option

_ERRORS = ("#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")
_NULLS = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "<NA>", "\\N", "-")
_TOTALS = ("Total", "TOTAL", "Grand Total")
_LIST = re.compile(r"\[('.*'|\".*\"|[-\d][-\d, ]*)\]|\{('.*'|[-\d][-\d, ]*)\}")
_MOST_CHECKED = 2**16


def check_names(edges: EdgeList, reading: Reading) -> None:
    """Of text whose ids are not all integers."""
    names, twice = edges.names.names(), np.flatnonzero(edges.spellings == BARE | QUOTED)[:100]
    for k in (k for k in twice.tolist() if not reading.quotes and not names[k].isdigit()):
        remedy = (
            f"{option('quotes', 'none')} if those are two names, or {option('quotes', 'double')}"
        )
        raise edges.of_name(k, f"comes with and without quotes; give {remedy}")
    if reading.missing != "":
        _refuse_stand_ins(edges, reading)
    if names.data.max(initial=0) >= 128:
        forms = ((k, name, unicodedata.normalize("NFKC", name)) for k, name in each_name(names))
        odd = [*islice(((k, usual) for k, name, usual in forms if usual != name), _MOST_CHECKED)]
        if (twins := find_names([usual for _, usual in odd], names) >= 0).any():
            k, usual = odd[int(twins.argmax())]
            edges.whole.warn(f"{names[k][:60]!a} and {usual[:60]!a} look alike, but are two nodes")


def _refuse_stand_ins(edges: EdgeList, reading: Reading) -> None:
    names, words = edges.names.names(), [*_ERRORS, *_NULLS, *_TOTALS]
    keep = f"{option('missing', '')} if every word is a name"
    numeric = edges.integer_lines >= edges.named_lines and not len(edges.spellings)
    first = [(k, name) for k, name in islice(each_name(names), 1000) if not edges.is_literal(k)]
    only_word = sum(not name.isdigit() for _, name in first) == 1 < len(first)
    for word, k in zip(words, find_names(words, names).tolist(), strict=True):
        if k < 0 or edges.is_literal(k):
            continue
        counts = sum((listed.ends == k).sum(axis=1) for listed in edges if listed.named)
        if word in _TOTALS:
            doubtful = np.sum(counts) == 1 and edges.first_line(k) % 2**40 >= edges.lines
        else:
            doubtful = not np.all(counts) and reading.missing is None
        if doubtful or numeric or only_word or word in _ERRORS:
            kind = "is a spreadsheet's error" if word in _ERRORS else "may be no node"
            raise edges.of_name(
                k, f"{kind}; give {option('missing', word)} to drop its rows, or {keep}"
            )
    for k in (k for k, name in first if _LIST.fullmatch(name)):
        remedy = f"write one row for each item, as pandas' explode does, or give {keep}"
        raise edges.of_name(k, f"shows that its cells are lists; {remedy}")
    # One stray word must not turn a list of integers into a list of names.
    for k in (k for k, name in each_name(names) if not name.isdigit()) if numeric else ():
        remedy = f"correct it ({option('header', True)} skips a first line), or give {keep}"
        raise edges.of_name(k, f"is not an integer, unlike the other ids; {remedy}")


def check_comments(edges: EdgeList, dialect: Dialect, width: int) -> None:
    """`#a b` is an arc that was commented out, unless names such as `#a` seem to be nodes."""
    split = Dialect(dialect.separator, dialect.quotes, comments=False).of_line
    rows = [(line, split(line.text[:10_000])) for line in edges.comments]
    rows = [(line, row) for line, row in rows if len(row) > 1 and width in (0, len(row))]
    if not (rows := [(line, row) for line, row in rows if not row[0].endswith(":")]):
        return
    names = edges.names.names()
    marked = np.isin(names.data[names.offsets[:-1]], [*{ord(row[0][0]) for _, row in rows}])
    bare, others = ([row[k][1 - k :] for _, row in rows] for k in (0, 1))
    strangers = find_names(bare, names) < 0
    known = (find_names(others, names) >= 0) | np.char.isdigit(others) | (len(rows) >= edges.lines)
    suspects = {name for name, suspect in zip(bare, strangers & known, strict=True) if suspect}
    if marked.any() or sum(not name.isdigit() for name in suspects) > 1:
        raise edges.error(
            f"{shown(rows[0][0].text)} may be an arc, not a comment; give "
            f"{option('comments', False)} if it is, and otherwise {option('comments', True)}",
            rows[0][0].number,
        )
