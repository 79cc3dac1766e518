"""The separator, titles and header of a text table. Nothing else guesses them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from refmv.kernels.text.lines import CONTINUED
from refmv.readers.tables.delimited import BLANKS, Delimited, Dialect
from refmv.readers.tables.numbers import is_number
from refmv.readers.text import SAMPLE_ROWS, Text
from refmv.runtime.progress import detail
from refmv.runtime.spelling import option, shown

SEPARATORS = ("\t", ";", ",", "|", BLANKS)

Known = Callable[[list[str], Sequence[list[str]]], bool]
"""Whether a row, among these, has the names that such a table gives its columns."""

_CALLED = {BLANKS: "blanks", "\t": "tabs", ",": "commas", ";": "semicolons"}
_NEXT_URL = re.compile(r"[\t ,;|]https?://")
_QUOTED_NUMBER = re.compile(rb'(?m)(^|\t)"[-+.0-9]')
_QUOTED_WORDS = re.compile(r'("[A-Za-z][\w.]*"\t?)+')  # as R writes a header
_HINT = re.compile('"?sep=([\t;,|])"?')  # as Excel reads it
_RULE = re.compile(r"[ |+]*:?---[-:|+,;\t ]*")  # under a header, in Markdown and from SQL shells
_MOST_TITLES = 5
_MOST_CELLS = 10_000


def sample_of(text: Text, separator: str) -> Delimited:
    """With every line as a row."""
    dialect = Dialect(separator, text.reading.quotes, text.reading.comments is not False)
    widths, cells, _ = dialect.split(text.start, strict=False)
    at = np.flatnonzero((widths > 0) | (widths < CONTINUED))[:SAMPLE_ROWS]
    stops, rows = widths.clip(0).cumsum(), []
    data, (_, starts, ends) = cells.spans().data.data, cells.spans()
    for k, width, stop in zip(at.tolist(), widths[at].tolist(), stops[at].tolist(), strict=True):
        part = slice(stop - width, min(stop, stop - width + _MOST_CELLS))
        spans = zip(starts[part].tolist(), ends[part].tolist(), strict=True)
        rows.append([bytes(data[start:end]).decode() for start, end in spans])
        if width < 0:  # reading it will say what is wrong
            rows[-1] = text.start.line(k + 1).split(separator[0], _MOST_CELLS)
    form = f"separated by {_CALLED.get(separator, repr(separator))}"
    form = "a workbook" if text.file.suffix == ".xlsx" else form
    table = Delimited(text.file, form, text.reading.missing, [], rows, text=text, dialect=dialect)
    return replace(table, lines=(at + 1).tolist(), broken=int((widths[at] < 0).sum()))


def best_sample(text: Text, known: Known, width: int = 2) -> Delimited:
    """By the separator that makes the best table with `width` columns."""
    present = (mark for mark in SEPARATORS if mark == "\t" or mark.encode() in text.start.data)
    samples = [sample_of(text, separator) for separator in present]
    if text.lines and (hint := _HINT.fullmatch(text.lines[0].text)):
        return sample_of(text, hint[1])
    tabbed = all(len(row) > 1 for row in samples[0].rows[len(samples[0].rows) // 2 :])

    def merit(sample: Delimited) -> tuple[int, ...]:
        rows, separator = sample.rows, sample.dialect.separator
        wide = [row for row in rows if _filled(row) >= 2]
        numeric = sum(all(map(is_number, row if tabbed else row[:2])) for row in wide)
        # Below a title, every row splits.
        to_the_end = bool(wide) and wide == rows[-len(wide) :] and 2 * len(wide) >= len(rows)
        regular = to_the_end and len(set(map(len, wide))) == 1
        if separator == BLANKS and not numeric:
            regular = regular and not any(row[0].endswith((",", ";")) for row in wide)
        most = 2 * len(wide) > len(rows) or to_the_end
        # URLs may hold commas and semicolons, which must not beat the mark between two URLs.
        joined = sum(bool(_NEXT_URL.search(cell)) for row in rows for cell in row[:2] if not tabbed)
        numbers = numeric > 0 and 2 * numeric >= len(wide) + tabbed and most
        enough = width == 2 or any(len(row) >= width for row in rows)
        named = most and any(len(row) > 1 and known(row, rows) for row in rows[:1])
        of_networkx = not tabbed and {(len(row), row[-1][:1]) for row in wide} == {(3, "{")}
        named = (named and separator != BLANKS) or of_networkx
        fits = not (tabbed and sample.broken > samples[0].broken)
        return enough, fits, named, numbers, regular, most, bool(wide), -sample.broken, -joined

    return max(samples, key=merit)


def table_of(sample: Delimited, known: Known, ends: Sequence[int] = (0, 1)) -> Delimited:
    """`ends` are the two columns whose cells best show what is no row."""
    text, reading, top, headed = sample.text, sample.text.reading, 0, False
    hinted = bool(text.lines and _HINT.fullmatch(text.lines[0].text))
    lines, rows = sample.lines[hinted:], sample.rows[hinted:]
    ruled = [k for k in range(len(rows[1:4])) if _is_ruled(rows, k, text.start.line(lines[k + 1]))]
    if rows and reading.header is not False:
        body = replace(sample, lines=lines, rows=rows)
        top, headed = (ruled[0], True) if ruled else _top(body, known, ends)
    below = top + headed * (1 + bool(ruled))
    for line in (above := sample.lines[: hinted + below]):
        detail(text.file.at(f"skipped {shown(text.start.line(line))} as a title or header", line))
    names, data = rows[top] if headed else [], rows[below:]
    if not headed and data and reading.header is not False:
        names = _commented_header(text, sample.dialect, data, known)
    table = replace(sample, names=names, rows=data, lines=lines[below:])
    table.skipped = lines[below] - 1 if data and "\n" in "".join(names) else max(above, default=0)
    table.index = [0] if len(names) > 2 and names[0] in ("", "Unnamed: 0") else []
    if headed and not any(map(is_number, names)):
        table.header = text.start.line(lines[top]).encode()
    return table


def _is_ruled(rows: list[list[str]], k: int, below: str) -> bool:
    """Whether row k is the first with several cells, and has dashes under each of its words."""
    fits = _RULE.fullmatch(below) and len(re.findall("-+", below)) == _filled(rows[k]) > 1
    return bool(fits) and all(_filled(r) < 2 for r in rows[:k]) and not any(map(is_number, rows[k]))


def header_doubt(text: Text, line: int, doubt: str) -> Exception:
    remedy = f"{option('header', True)} to skip it, or {option('header', False)} if it is a row"
    return text.file.error(f"{shown(text.start.line(line))} {doubt}; give {remedy}", line)


def _commented_header(
    text: Text, dialect: Dialect, rows: list[list[str]], known: Known
) -> list[str]:
    """As SNAP and Netzschleuder write it, not always with the separator of the rows."""
    for _, comment in reversed(text.comments[-SAMPLE_ROWS:]):
        words = re.sub(r"\A[#%\s]+(\w+:\s)?", "", comment)
        for separator in (dialect.separator, "\t", ", "):
            names = replace(dialect, separator=separator).of_line(words)
            if len(names) == len(rows[0]) and known(names, rows):
                return names
    return []


def _top(sample: Delimited, known: Known, ends: Sequence[int]) -> tuple[int, bool]:
    """How many rows are titles, and whether the next is a header."""
    text, lines, rows = sample.text, sample.lines, sample.rows
    least = min(_filled(rows[-1]), 2)
    named = [_filled(row) >= least and known(row, rows) for row in rows[: _MOST_TITLES + 3]]
    pairs = [[row[k] for k in ends if k < len(row)] for row in rows]
    numeric = [len(pair) == 2 and all(map(is_number, pair)) for pair in pairs]
    quoted = sample.dialect.separator == "\t" and _QUOTED_NUMBER.search(text.start.data)
    contrasts = not quoted or _QUOTED_WORDS.fullmatch(text.start.line(lines[0]))
    words = numeric.index(True) if True in numeric and contrasts else 0
    # Above integers, a few rows of words cannot be data; but `0 x` could be a slip.
    few = 0 < words <= min(sum(numeric), _MOST_TITLES) + 1 and 2 * sum(numeric) > len(rows) - words
    firsts = (cell for pair in pairs[:words] for cell in pair[:1] + pairs[words - 1])
    if few and not any(map(is_number, firsts)):
        if any(named[:words]) and not named[words - 1]:
            raise text.file.error("a second header row; remove it", lines[words - 1])
        return (words - 1, True) if _filled(rows[words - 1]) >= 2 else (words, False)

    def is_title(k: int) -> bool:
        if named[k] or is_number(next(filter(None, rows[k]), "")):
            return False
        apart = lines[k + 1] > lines[k] + 1 + "".join(rows[k]).count("\n")
        if any(named[k + 1 : k + 3]):
            return _filled(rows[k]) < _filled(rows[-1]) or apart or len(rows[k]) != len(rows[-1])
        short = len(rows[k]) < len(rows[-1]) and sample.dialect.separator != BLANKS
        if short and (len(pairs[k]) < 2 or _filled(rows[k + 1]) < 2):
            return True
        if _filled(rows[k]) < 2:
            return _filled(rows[-1]) >= 2 and bool(rows[k][0])
        return apart and all(len(rows[k]) != len(row) for row in rows[k + 1 :])

    top = 0
    while top < min(len(rows) - 1, _MOST_TITLES) and is_title(top):
        top += 1
    if top + 1 < len(rows) and named[top + 1] and not named[top]:
        if not text.reading.header:
            raise header_doubt(text, lines[top + 1], "may be a header below a title")
        return top + 1, True
    certain = bool(text.reading.header) or named[top]
    return top, certain or bool(contrasts and _stands_out(rows[top:], pairs[top:]))


def _stands_out(rows: list[list[str]], pairs: list[list[str]]) -> bool:
    """Whether the first row has a word above a column of numbers, or nothing above an index."""
    head, *below = rows
    if head == ["", "0"] or (len(head) > 2 and not head[0] and all(head[1:])):
        return True
    recurs = any(cell in pairs[0] for pair in pairs[1:] for cell in pair)
    if recurs or _filled(head) < 2 or any(map(is_number, pairs[0])):
        return False
    for k, name in enumerate(head):
        cells = [row[k] for row in below if any(row[k : k + 1])]
        if name and cells and not is_number(name) and all(map(is_number, cells)):
            return True
    return False


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))
