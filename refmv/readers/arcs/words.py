"""Names that may be no nodes: nulls, slips, errors, and rows that were taken for comments."""

import re
import unicodedata
from itertools import compress, islice

import numpy as np

from refmv.model.reading import Reading
from refmv.readers.arcs.edge_list import BARE, QUOTED, EdgeList
from refmv.readers.tables.delimited import Dialect
from refmv.runtime.spelling import option, shown

_ERRORS = ("#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")
_NULLS = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "<NA>", "\\N", "-")
_TOTALS = ("Total", "TOTAL", "Grand Total")
_LIST = re.compile(r"\[('.*'|\".*\"|[-\d][-\d, ]*)\]|\{('.*'|[-\d][-\d, ]*)\}")


def check_names(edges: EdgeList, reading: Reading) -> None:
    """Of text whose ids are not all integers."""
    names, twice = edges.names.names(), np.flatnonzero(edges.spellings == BARE | QUOTED)[:100]
    for k in (k for k in twice.tolist() if not reading.quotes and not names[k].isdigit()):
        remedy = f"{option('quotes', 'none')} for two names, or {option('quotes', 'double')}"
        raise edges.of_name(k, f"comes with and without quotes; give {remedy}")
    if reading.missing != "":
        _refuse_stand_ins(edges, reading)
    if names.data.max(initial=0) >= 128:
        forms = ((k, name, unicodedata.normalize("NFKC", name)) for k, name in enumerate(names))
        odd = [*islice(((k, usual) for k, name, usual in forms if usual != name), 2**16)]
        if (twins := edges.names.find([usual for _, usual in odd]) >= 0).any():
            k, usual = odd[int(twins.argmax())]
            edges.whole.warn(f"{names[k][:60]!a} and {usual[:60]!a} look alike, but are two nodes")


def _refuse_stand_ins(edges: EdgeList, reading: Reading) -> None:
    names, words = edges.names.names(), [*_ERRORS, *_NULLS, *_TOTALS]
    keep = f"{option('missing', '')} if every word is a name"
    numeric = edges.lines >= 2 * edges.named_lines and not len(edges.spellings)
    first = [(k, name) for k, name in islice(enumerate(names), 1000) if not edges.is_literal(k)]
    only_word = sum(not name.isdigit() for _, name in first) == 1 < len(first)
    for word, k in zip(words, edges.names.find(words).tolist(), strict=True):
        if k < 0 or edges.is_literal(k):
            continue
        counts = sum((listed.ends == k).sum(axis=1) for listed in edges if listed.named)
        if word in _TOTALS:
            doubtful = np.sum(counts) == 1 and edges.first_use(k)[1] >= edges.lines
        else:
            doubtful = not np.all(counts) and reading.missing is None
        if doubtful or numeric or only_word or word in _ERRORS:
            kind = "is a spreadsheet's error" if word in _ERRORS else "may be no node"
            remedy = f"give {option('missing', word)} to drop its rows, or {keep}"
            raise edges.of_name(k, f"{kind}; {remedy}")
    for k in (k for k, name in first if _LIST.fullmatch(name)):
        remedy = f"write one row for each item, as pandas' explode does, or give {keep}"
        raise edges.of_name(k, f"shows that its cells are lists; {remedy}")
    # One stray word must not turn a list of integers into a list of names.
    for k in (k for k, name in enumerate(names) if not name.encode().isdigit()) if numeric else ():
        remedy = f"correct it ({option('header', True)} skips a first line), or give {keep}"
        raise edges.of_name(k, f"is not an integer, unlike the other ids; {remedy}")


def check_comments(edges: EdgeList, dialect: Dialect, width: int) -> None:
    """`#a b` is an arc that was commented out, unless names such as `#a` seem to be nodes."""
    split = Dialect(dialect.separator, dialect.quotes, comments=False).of_line
    rows = [(split(line.text[:10_000]), file, line) for file, line in edges.comments]
    rows = [(r, f, n) for r, f, n in rows if r[1:] and width in (0, len(r)) and r[0][-1:] != ":"]
    for _, file, line in rows[:1]:
        names, marks = edges.names.names(), [*{ord(row[0][0]) for row, *_ in rows}]
        bare, others = ([row[k][1 - k :] for row, *_ in rows] for k in (0, 1))
        known = (edges.names.find(others) >= 0) | np.char.isdigit(others)
        suspect = (edges.names.find(bare) < 0) & (known | (len(rows) >= edges.lines))
        suspects = {name for name in compress(bare, suspect) if not name.isdigit()}
        if len(suspects) > 1 or np.isin(names.data[names.offsets[:-1]], marks).any():
            remedy = f"{option('comments', False)} if it is, or else {option('comments', True)}"
            message = f"{shown(line.text)} may be an arc, not a comment; give {remedy}"
            raise file.error(message, line.number)
