"""A graph from a table of arcs, in one file or in parts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from refmv.model.column_names import named_ends, names_ends
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.arcs import doubts
from refmv.readers.arcs.columns import Columns, choose_columns, find_column
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.arcs.listing import Listing
from refmv.readers.arcs.refusals import refuse_matrices, refuse_other_formats
from refmv.readers.arcs.words import check_comments
from refmv.readers.files import File, Named
from refmv.readers.tables.delimited import BLANKS, Delimited, Lists
from refmv.readers.tables.layout import best_sample, sample_of, table_of
from refmv.readers.tables.opening import open_input
from refmv.readers.tables.table import Table
from refmv.readers.text import Text
from refmv.runtime.spelling import option, shown

Part = Callable[[], Table | Text]
_KONECT = re.compile(r"\s*% *(sym|asym|bip)\b\s*(\w*)")
_TWO_WORDS = re.compile(rb"(?i)(from|source) (node|id)\b")  # `From Node  To Node` has two columns
_DIRECTION = re.compile(
    r"^[#%\s]*(?:(?:an? |this is an? |(?:\w+ )?(?:kind|type|format) ?[:=] *)?(un|)directed\b"
    r"(?: *[:=] *(false|no|0)\b)?)",
    re.IGNORECASE | re.MULTILINE,
)


def read_table(whole: Named, first: Table | Text, others: Sequence[Part], file: File) -> Source:
    """The first part shows the layout, and `file` has the options."""
    reading = file.reading
    table, undirected, third_weighs = _as_table(first, reading), False, False
    if isinstance(table, Delimited):
        reading, undirected, third_weighs = _declared(table, reading)
    else:
        options = ("transposed", "nodes", "directed", "columns", "bipartite", "adjacency")
        reading.allow(options, whole.name, table.form)
        if table.width < 2 and table.rows:
            raise whole.error("a graph needs two columns or more; add the other end of each arc")
    lists = isinstance(table, Lists)
    columns = Columns() if lists else choose_columns(table, reading, third_weighs)
    if isinstance(table, Delimited) and not lists:
        doubts.check_start(table, columns, reading)
    edges = EdgeList(whole, file.workspace, None if reading.nodes is None else range(reading.nodes))
    for part in (lambda: table, *others):
        _read_part(_like(part(), table, reading), table, columns, edges, reading)
    if isinstance(table, Delimited) and reading.comments is None:
        check_comments(edges, table.dialect, 0 if lists else table.width)
    listing = Listing(edges, reading)
    listing.undirected |= undirected
    if isinstance(table, Delimited) and not lists:
        doubts.check_top(table, columns, listing)
    one_kind = not (reading.bipartite or undirected or edges.undirected_arcs)
    if columns.guessed and edges.arcs and one_kind:
        doubts.check_ends(table, columns, listing, reading)
    used = "adjacency lists" if lists else columns.describe(table.names, edges.has_weights)
    spare = table.width > 2 and not lists and not edges.has_weights and not reading.weighted
    return listing.source(reading, f"{table.form}, {used}{', unweighted' * spare}")


def _read_part(
    part: Table, first: Table, columns: Columns, edges: EdgeList, reading: Reading
) -> None:
    if not part.rows and not isinstance(part, Delimited):
        return
    if first.names and part.names != first.names:
        names = [first.names[k] for k in columns.used if k < len(first.names)]
        if absent := [name for name in names if name not in part.names]:
            message = f"it lacks the column {shown(absent[0])} of the other parts; remove it"
            raise part.file.error(message)
        source, target, *more = map(part.names.index, names)
        count = len(columns.weights)
        columns = Columns(source, target, tuple(more[:count]), tuple(more[count:]))
    if isinstance(part, Delimited) and part.text.file.with_ends and {*columns[:2]} != {0, 1}:
        part = _like(open_input(part.text.file.with_ends(*columns[:2])), part, reading)
    edges.read(part, columns, reading.weighted)
    if isinstance(part, Delimited):
        doubts.check_widths(part, columns, edges, reading)


def _is_header(reading: Reading, fields: list[str], rows: Sequence[list[str]]) -> bool:
    if wanted := [column for column in reading.columns or () if isinstance(column, str)]:
        return all(find_column(name, fields) is not None for name in wanted)
    return names_ends(fields, rows)


def _as_table(text: Table | Text, reading: Reading) -> Table:
    if isinstance(text, Table):
        return text
    refuse_other_formats(text)
    if reading.adjacency:
        return _lists(text, reading.separator or _list_separator(text))
    known = partial(_is_header, reading)
    positions = [column - 1 for column in reading.columns or () if isinstance(column, int)]
    if reading.separator:
        sample = sample_of(text, reading.separator)
    else:
        sample = best_sample(text, known, max([1, *positions]) + 1)
    table = table_of(sample, known, positions[:2] if len(positions) > 1 else (0, 1))
    if not reading.columns:
        refuse_matrices(sample, table.rows)
    if table.dialect.separator == BLANKS and _TWO_WORDS.match(table.header):
        table.names = []
    return table


def _list_separator(text: Text) -> str:
    lines = [line.text for line in text.lines[bool(text.reading.header) :]]
    if all(re.fullmatch(r"[-0-9 \t,;|:]+", line) for line in lines):
        return BLANKS + "".join(mark for mark in ",;|:" if any(mark in line for line in lines))
    separator = best_sample(text, lambda *_: False).dialect.separator
    if all(re.match(r"[^\s:]+:(\s|$)", line) for line in lines):
        return ":" + (BLANKS if separator == "\t" else separator)
    return separator


def _lists(text: Text, separator: str) -> Lists:
    sample = sample_of(text, separator)
    table = Lists(text.file, sample.form, text.reading.missing, text=text, dialect=sample.dialect)
    table.skipped = sample.lines[0] if text.reading.header and sample.lines else 0
    return table


def _like(part: Table | Text, first: Table, reading: Reading) -> Table:
    """A part is laid out like the first, but may lack the header or order it differently."""
    if isinstance(part, Table):
        return part
    if not isinstance(first, Delimited):
        if part.lines:
            raise part.file.error(f"it is not {first.form}, as the other parts are; remove it")
        return Table(part.file, "")
    if isinstance(first, Lists):
        return _lists(part, first.dialect.separator)

    def known(fields: list[str], rows: Sequence[list[str]]) -> bool:
        return sorted(fields) == sorted(first.names) or _is_header(reading, fields, rows)

    table = table_of(sample_of(part, first.dialect.separator), known)
    if not first.names and named_ends(table.names, table.rows) not in (None, (0, 1)):
        raise part.file.error("it has a header, unlike the other parts; give them the same one")
    table.names = table.names or first.names
    return table


def _declared(table: Delimited, reading: Reading) -> tuple[Reading, bool, bool]:
    """What its comments say: of two sides, that it is undirected, and that it has weights."""
    opening = "\n".join(line.text for line in table.text.comments)
    if konect := _KONECT.match(opening):
        if konect[1] == "bip" and reading.nodes is not None:
            message = f"it declares a bipartite graph, to which {option('nodes')} does not apply"
            raise table.file.error(message)
        reading = replace(reading, bipartite=reading.bipartite or konect[1] == "bip")
        weighs = re.fullmatch("(multi)?(pos)?(weighted|signed)|positive|dynamic", konect[2])
        return reading, konect[1] == "sym", weighs is not None and table.width > 2
    said = _DIRECTION.search(opening)
    if not (said or reading.directed or reading.undirected) and "undirected" in opening.lower():
        remedy = f"give {option('undirected', True)} or {option('directed', True)}"
        raise table.file.error(f"its comments mention 'undirected'; {remedy}")
    undirected = said is not None and bool(said[1]) != bool(said[2])
    return reading, undirected, table.text.file.suffix == ".ncol"
