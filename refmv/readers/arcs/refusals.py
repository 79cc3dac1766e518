"""Text that could be read as an edge list, but is none."""

import re
from itertools import chain

from refmv.model.column_names import names_ends
from refmv.readers.tables.delimited import Delimited
from refmv.readers.tables.numbers import is_number
from refmv.readers.text import SAMPLE_ROWS, Text
from refmv.runtime.spelling import option

_OTHER_FORMATS = {
    "XML or HTML": r"<(\?xml|!doctype|html|gexf)",
    "JSON": r'[\[{]\s*($|["\[{])|\[\d+,',
    "a list of tuples": r"\[?\((\d+|'[^']*'), ?(\d+|'[^']*')[,)]",
    "DOT": r"(strict )?(di)?graph\b[^\[{\t]{0,80}\{(?![\'}])",
    "GDF": "nodedef>",
    "DIMACS": r"p (sp|edge|col|max) \d+ \d+",
}
_TGF = re.compile(rb"(?>\d+ +[^\d\s].*\n)++# *\n")
_BIT = re.compile(r"[01](\.0*(e\+00)?)?")


def refuse_other_formats(text: Text) -> None:
    file, reading = text.file, text.reading
    line, start = next((line for line in text.lines if not re.match("c( |$)", line.text)), (0, ""))
    if not line or reading.columns:
        return
    kinds = [kind for kind, sign in _OTHER_FORMATS.items() if re.match(sign, start.lstrip(), re.I)]
    kinds += ["TGF"] if file.suffix == ".tgf" or _TGF.match(text.start.data) else []
    if kinds and not reading.separator:
        raise file.error(f"this is {kinds[0]}, which refmv does not read; save it as CSV", line)
    head, *table = (line.text[:10_000].split() for line in text.lines)
    counts = [int(field) for field in head if re.fullmatch("[0-9]{1,19}", field)]
    if not 2 <= len(head) == len(counts) <= 3 or reading.header is not None or reading.adjacency:
        return
    pages, links = table[: counts[0]], table[counts[0] :]
    numbers = [fields[0] for fields in pages if fields[1:] and not is_number(fields[1])]
    in_turn = any(numbers == [str(k + base) for k in range(len(pages))] for base in (0, 1))
    if len(counts) == 2 and len(pages) > 1 and in_turn and all(map(is_number, chain(*links))):
        remedy = f"keep only the links, as with tail -n +{line + counts[0] + 1}"
        raise file.error(f"it lists {counts[0]:,} pages and then their links; {remedy}", line)
    pairs = len(table) > 1 and {*map(len, table)} == {2} and counts[0] == counts[1]
    sized = counts[-1] == len(table) or len(text.lines) == SAMPLE_ROWS <= counts[-1]
    if len(counts) == 3 and (file.suffix == ".mtx" or (sized and pairs)):
        kind = "real" if table and len(table[0]) > 2 else "pattern"
        banner = f"%%MatrixMarket matrix coordinate {kind} general"
        remedy = f"put '{banner}' above it, or give {option('header', True)} to skip it"
        raise file.error(f"this looks like Matrix Market without its banner; {remedy}", line)


def refuse_matrices(sample: Delimited, data: list[list[str]]) -> None:
    """A dense matrix, with or without the names of its nodes along the top and the side."""
    rows, header = sample.rows, sample.text.reading.header
    tops = range(min(3, len(rows) - 2) if header is not False else 0)
    if any(_is_labelled(*rows[top:]) for top in tops) or (header is None and _is_dense(data)):
        remedy = f"list its arcs, one a line ({option('columns', '1,2')} if it does)"
        raise sample.file.error(f"this looks like an adjacency matrix; {remedy}", sample.lines[0])


def _is_labelled(head: list[str], *table: list[str]) -> bool:
    cells = [cell for fields in table for cell in fields[1:] if cell not in ("", "-", "NA")]
    if min(map(len, table)) < 3 or not all(map(is_number, cells)):
        return False
    names, across = [fields[0] for fields in table], head[len(head) >= len(table[0]) :]
    across = across[: len(table)] if len(table) >= SAMPLE_ROWS - 3 else across
    words, square = not any(map(is_number, names)), len(across) == len(table)
    if square and sorted(across) == sorted({*names}):
        return words or len(names) > 2
    cornered = head[:1] == [""] and len(head) > 3 and not names_ends(head)
    return cornered and (words or square) and all(map(_BIT.fullmatch, cells))


def _is_dense(table: list[list[str]]) -> bool:
    size, widths = len(table), {min(len(fields), SAMPLE_ROWS) for fields in table}
    if size < 3 or widths != {size} or not all(map(is_number, chain(*table))):
        return False
    no_loops = all(float(table[k][k].replace(",", ".")) == 0 for k in range(size))
    fractions = any(re.search(r"[.,]\d*[1-9]\d*$", cell) for row in table for cell in row[:2])
    return all(map(_BIT.fullmatch, chain(*table))) or (no_loops and (size > 3 or fractions))
