"""Tables that could mean another graph. Each error names the option that settles it."""

import re
from itertools import accumulate, combinations

import numpy as np

from refmv.kernels.text.lines import NO_INTEGER
from refmv.model.column_names import are_words, may_be_header, plain
from refmv.model.reading import Reading
from refmv.readers.arcs.columns import Columns
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.arcs.listing import Listing
from refmv.readers.tables.delimited import BLANKS, Delimited
from refmv.readers.tables.layout import header_doubt, sample_of
from refmv.readers.tables.numbers import integer, is_number
from refmv.readers.tables.table import Table
from refmv.runtime.spelling import option, shown

_PROMISE = re.compile(r"# *Nodes: \d+ Edges: (\d{1,18})|% (\d{1,18}) \d+ \d+ *$")
_TWO_KINDS = (
    r"(user|customer|reviewer|member|visitor)(id|idx|index)?",
    r"(item|movie|film|product|book|song|track|artist|business|game)(id|idx|index)?",
)


def check_start(table: Delimited, columns: Columns, reading: Reading) -> None:
    """What the first rows show."""
    rows, file = table.rows, table.file
    if not rows or reading.columns:
        return
    between = {row[1] if row[2:] and 2 not in columns.weights else "" for row in rows}
    if between <= {"->", "--", "\u2192", "=>"}:
        raise file.error(f"an arrow between ids; give {option('columns', '1,3')}", table.lines[0])
    unnamed = table.header and all(len(row) == len(table.names) + 1 and row[-1] for row in rows)
    if unnamed and table.header.startswith(b'"'):
        remedy = f"use row.names=FALSE, or give {option('columns', '2,3')}"
        raise file.error(f"the header lacks a column, as when R adds row names; {remedy}")
    if table.names or reading.header is not None:
        return
    numbers = [[*map(integer, row)] for row in rows]
    in_turn = all(row[0] == numbers[0][0] + k for k, row in enumerate(numbers))
    lists = all(len({*row}) == len(row) > 3 and 0 <= min(row) < max(row) < 10**9 for row in numbers)
    if len(rows) > 3 and in_turn and lists:
        raise file.error(f"{table.understood()}; {_lists_or_arcs()}")


def _lists_or_arcs() -> str:
    lists = f"{option('adjacency', True)} if each line is a node and its successors"
    return f"give {lists}, or {option('columns', '1,2')} if only those fields matter"


def check_widths(table: Delimited, columns: Columns, edges: EdgeList, reading: Reading) -> None:
    widths, named, separator = edges.widths, len(table.names), table.dialect.separator
    widest, weighed = max(widths, default=0), columns.weights and reading.weighted is not False
    rows = [*table.rows, *(table.dialect.of_line(line.text) for line in widths.values())]
    spills = separator == "," and any(any(row[named:]) for row in rows)
    if weighed and spills and widest - 1 == named == columns.weights[0] + 1:
        message = f"{widest} fields under a header of {named}; put quotes around a weight"
        raise table.file.error(f"{message} with a decimal comma", widths[widest].number)
    allowed = named if separator != BLANKS and named else 3 * bool(columns.weights)
    if len(widths) > 1 and widest > allowed and not reading.columns and any(map(_is_list, rows)):
        usual, other = sorted(widths, key=widths.__getitem__)[:2]
        fault = f"{other} fields, but line {widths[usual].number} has {usual}"
        remedy = f"quote names that hold separators, or {_lists_or_arcs()}"
        raise table.file.error(f"{fault}; {remedy}", widths[other].number)


def _is_list(row: list[str]) -> bool:
    """Whether its third field could be a node too."""
    if not any(row[2:3]) or row[2].startswith("{"):
        return False
    if row[0].isdigit() and (row[1].isdigit() or row[2].isdigit()):
        return row[2].isdigit()
    return len(row) > 3 or not is_number(row[2])


def check_top(table: Delimited, columns: Columns, listing: Listing) -> None:
    """What the top of the text says of the rest."""
    text, reading, edges = table.text, table.text.reading, listing.edges
    pairs = [*zip(table.cells(columns.source), table.cells(columns.target), strict=True)]
    if reading.header is None and not table.names and pairs[1:]:
        if not reading.columns and _starts_with_counts(table.rows, listing.nodes, edges.lines - 1):
            raise header_doubt(text, table.lines[0], "may count the nodes and arcs")
        if _starts_apart(pairs, table.dialect.separator, edges):
            raise header_doubt(text, table.lines[0], "may be a header")
    if reading.columns:
        return
    ours = re.match(b'"?source"?\ttarget', table.header)  # as above an arc that looks like one
    ends = [name for k, name in enumerate(table.names) if k in columns[:2] and table.header]
    if not (reading.header or ours) and (edges.names.find(ends) >= 0).any():
        raise header_doubt(text, table.skipped, "looks like a header, but names a node")
    for line, comment in text.comments:
        found = _PROMISE.match(comment)
        promised = int(found[1] or found[2]) if found and (found[1] or table.width == 2) else 0
        if promised > edges.lines and promised != 2 * edges.lines:
            remedy = f"get the whole file, or give {option('columns', '1,2')} to read these"
            message = f"it promises {promised:,} arcs, but has {edges.lines:,}; {remedy}"
            raise table.file.error(message, line)


def _starts_with_counts(rows: list[list[str]], nodes: int, arcs: int) -> bool:
    ids = [integer(cell) for row in rows for cell in row[:2]]
    if len(ids) <= 4 or NO_INTEGER in ids or ids[0] < max(nodes - 2, *ids[2:]) or ids[0] == ids[2]:
        return False
    return ids[1] == arcs or (ids[0] == ids[1] and rows[0][2:] == [str(arcs)])


def _starts_apart(pairs: list[tuple[str, str]], separator: str, edges: EdgeList) -> bool:
    """Whether the first row has two words that no other row has, where that is unlikely."""
    head, others = pairs[0], {cell for pair in pairs[1:] for cell in pair} - {""}
    if not are_words(*head) or others & {*head}:
        return False
    looks = [{(c[0].isupper(), c.isalpha(), len(c) > 2) for c in cells} for cells in (head, others)]
    worded = max(map(len, head)) > 3 and (separator != BLANKS or len(pairs) > 20)
    likely = len(pairs) > 3 and (worded or not looks[0] & looks[1])
    if not (likely or may_be_header(*head) or all(re.search("[./@]", cell) for cell in others)):
        return False
    ends = edges.names.find([*head])
    counts = accumulate(int(np.isin(listed.ends, ends).sum()) for listed in edges if listed.named)
    return all(count <= 2 for count in counts)


def check_ends(table: Table, columns: Columns, listing: Listing, reading: Reading) -> None:
    """Of ends that are merely the first two columns."""

    def flag(u: int, v: int) -> str:
        return option("columns", f"{u + 1},{v + 1}")

    chosen = columns.source, columns.target
    if listing.has_a_path():
        names = [name for k, name in enumerate(table.names) if k in chosen]
        if all(any(re.fullmatch(kind, plain(name)) for name in names) for kind in _TWO_KINDS):
            remedy = f"{option('bipartite', True)} to keep them apart, or else {flag(*chosen)}"
            raise table.file.error(f"{' and '.join(map(shown, names))} share ids; give {remedy}")
        return
    unused = [k for k in range(min(table.width, 12)) if k not in (*columns.weights, *table.index)]
    steps = {integer(cell) - k for k, cell in enumerate(table.cells(columns.source))}
    odd = not _are_alike(table.rows, *chosen) or (len(table.rows) > 3 and len(steps) == 1)
    pairs = (pair for pair in combinations(unused, 2) if pair != chosen)
    choices = [flag(*pair) for pair in pairs if _could_be_ends(table.rows, *pair, odd)]
    if isinstance(table, Delimited) and not reading.separator:
        for separator in (mark + table.dialect.separator for mark in "|;,"):
            rows = sample_of(table.text, separator).rows[-len(table.rows) :]
            if len({*map(len, rows)}) == 1 and len(rows[0]) > table.width:
                marks = option("separator", separator.replace("\t", "\\t"))
                wider = combinations(range(min(len(rows[0]), 12)), 2)
                choices += (f"{marks} {flag(*p)}" for p in wider if _could_be_ends(rows, *p, odd))
    if choices:
        fault = f"no node is both a source and a target, and {table.understood()}"
        raise table.file.error(f"{fault}; give {' or '.join(choices[:2])}, or {flag(*chosen)}")


def _could_be_ends(rows: list[list[str]], u: int, v: int, by_looks: bool) -> bool:
    left, right = ({row[k] for row in rows if k < len(row)} - {""} for k in (u, v))
    reals = any(is_number(cell) and integer(cell) == NO_INTEGER for cell in left | right)
    linked = bool(left & right) or (by_looks and _are_alike(rows, u, v))
    return len(left) > 1 and len(right) > 1 and not reals and linked


def _are_alike(rows: list[list[str]], u: int, v: int) -> bool:
    """Whether cells of both columns start with the same pattern of digits, letters and marks."""
    left, right = (
        {re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", row[k][:99]))[:3] for row in rows if row[k:]}
        for k in (u, v)
    )
    return bool(left & right)
