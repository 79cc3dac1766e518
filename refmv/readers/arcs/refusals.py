"""Text that could be read as an edge list, but is none."""

import re
from itertools import chain

from refmv.model.column_names import names_ends
from refmv.readers.tables.layout import Sample
from refmv.readers.tables.numbers import is_number
from refmv.readers.text import SAMPLE_ROWS, Text
from refmv.runtime.spelling import option

_OTHER_FORMATS = {
    "XML or HTML": r"<(\?xml|!doctype|html|gexf)",
    "JSON": r'[\[{]\s*($|["\[{])|\[\d+,',
    "a list of tuples": r"\[?\((\d+|'[^']*'), ?(\d+|'[^']*')[,)]",
    "DOT": r"(strict )?(di)?graph\b[^\[{\t]{0,80}\{(?![\'}])",
    "DIMACS": r"p (sp|edge|col|max) \d+ \d+",
}
_BIT = re.compile(r"[01](\.0*(e\+00)?)?")


def refuse_other_formats(text: Text) -> None:
    reading = text.reading
    opening = next((line for line in text.lines if not re.match(r"c( |$)", line.text)), None)
    if opening is None or reading.columns:
        return
    for name, pattern in _OTHER_FORMATS.items():
        if re.match(pattern, opening.text.lstrip(), re.IGNORECASE) and not reading.separator:
            message = f"this is {name}, which refmv does not read; list its arcs as CSV"
            raise text.file.error(message, opening.number)
    head, *table = (line.text[:10_000].split() for line in text.lines)
    counts = 2 <= len(head) <= 3 and all(map(_is_count, head))
    if counts and reading.header is None and not reading.adjacency:
        _refuse_counted(text, [*map(int, head)], table)


def _is_count(field: str) -> bool:
    return re.fullmatch("[0-9]{1,19}", field) is not None


def _refuse_counted(text: Text, counts: list[int], table: list[list[str]]) -> None:
    """Files whose first line counts what follows."""
    file, lines = text.file, text.lines
    pages = table[: counts[0]]
    numbers = [fields[0] for fields in pages if fields[1:] and not is_number(fields[1])]
    in_turn = any(numbers == [str(k + base) for k in range(len(pages))] for base in (0, 1))
    links = table[counts[0] :]
    if len(counts) == 2 and len(pages) > 1 and in_turn and all(map(is_number, chain(*links))):
        raise file.error(
            f"it lists {counts[0]:,} pages and then their links; keep only the links, as with "
            f"tail -n +{lines[0].number + counts[0] + 1}",
            lines[0].number,
        )
    pairs = len(table) > 1 and all(len(fields) == 2 for fields in table)
    sized = len(counts) == 3 and (counts[2] == len(table) or len(lines) == SAMPLE_ROWS <= counts[2])
    if (len(counts) == 3 and file.suffix == ".mtx") or (sized and pairs and counts[0] == counts[1]):
        kind = "real" if table and len(table[0]) > 2 else "pattern"
        raise file.error(
            "this looks like Matrix Market without its banner; put '%%MatrixMarket matrix "
            f"coordinate {kind} general' above it, or give {option('header', True)} to skip it",
            lines[0].number,
        )


def refuse_matrices(text: Text, sample: Sample, data: list[list[str]]) -> None:
    """A dense matrix, with or without the names of its nodes along the top and the side."""
    rows, header = sample.rows, text.reading.header
    tops = range(min(3, len(rows) - 2) if header is not False else 0)
    if any(_is_labelled(*rows[top:]) for top in tops) or (header is None and _is_dense(data)):
        remedy = f"list its arcs, one a line ({option('columns', '1,2')} if it does)"
        raise text.file.error(f"this looks like an adjacency matrix; {remedy}", sample.lines[0])


def _is_labelled(head: list[str], *table: list[str]) -> bool:
    if not all(len(fields) > 2 for fields in table):
        return False
    names = [fields[0] for fields in table]
    cells = [cell for fields in table for cell in fields[1:] if cell not in ("", "-", "NA")]
    if not all(map(is_number, cells)):
        return False
    words = not any(map(is_number, names))
    across = head[len(head) >= len(table[0]) :]
    if len(table) >= SAMPLE_ROWS - 3:
        across = across[: len(table)]
    if sorted(across) == sorted(names) and len(set(names)) == len(names):
        return words or len(names) > 2
    cornered = head[:1] == [""] and len(head) > 3 and not names_ends(head)
    square = len(across) == len(table)
    return cornered and (words or square) and all(map(_BIT.fullmatch, cells))


def _is_dense(table: list[list[str]]) -> bool:
    size = len(table)
    if size < 3 or any(min(len(fields), SAMPLE_ROWS) != size for fields in table):
        return False
    if not all(map(is_number, chain(*table))):
        return False
    no_loops = all(float(table[k][k].replace(",", ".")) == 0 for k in range(size))
    fractions = any(re.search(r"[.,]\d*[1-9]\d*$", cell) for row in table for cell in row[:2])
    return all(map(_BIT.fullmatch, chain(*table))) or (no_loops and (size > 3 or fractions))
