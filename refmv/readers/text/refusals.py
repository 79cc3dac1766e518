"""Text that could be read as an edge list, but is none."""

import re
from collections.abc import Sequence
from itertools import chain

from refmv.model.reading import Reading
from refmv.readers.columns import named_ends
from refmv.readers.text.fields import SAMPLE_ROWS, Row, is_number
from refmv.readers.text.file import TextFile

_OTHER_FORMATS = {
    "XML or HTML": r"<(\?xml|!doctype|html|graphml|gexf)",
    "JSON": r'[\[{]\s*($|["\[{])|\[\d+,',
    "a list of tuples": r"\[?\((\d+|'[^']*'), ?(\d+|'[^']*')[,)]",
    "Pajek": r"\*(vertices|network)\b",
    "GML or DOT": r'(strict )?(di)?graph\b[^\[{]{0,80}[\[{](?![\'}])|creator "',
    "DIMACS": r"p (sp|edge|col|max) \d+ \d+",
}
_CONVERT = "which refmv does not read; convert it to an edge list or to Matrix Market"
_BIT = re.compile(r"[01](\.0*(e\+00)?)?")


def refuse_other_formats(file: TextFile, lines: Sequence[Row], reading: Reading) -> None:
    opening = next((row for row in lines if not re.match(r"c( |$)", row.text)), None)
    if opening is None or reading.columns:
        return
    for name, pattern in _OTHER_FORMATS.items():
        if re.match(pattern, opening.text.lstrip(), re.IGNORECASE) and not reading.separator:
            raise file.error(f"this is {name}, {_CONVERT}", opening.line)
    head, *table = (row.text.split() for row in lines)
    if not 2 <= len(head) <= 4 or not all(map(_is_count, head)):
        return
    counts, whole = [*map(int, head)], len(lines) < SAMPLE_ROWS
    if reading.header is None and not reading.adjacency:
        _refuse_counted(file, lines, counts, table)
    if not all(map(_is_count, chain(*table))):
        return
    if file.suffix in (".graph", ".metis") and len(table) <= counts[0]:
        entries = [int(field) for field in chain(*table)]
        in_range = any(counts[2:]) or all(0 < entry <= counts[0] for entry in entries)
        ragged = len({*map(len, table)}) > 1
        if in_range and (ragged or (whole and len(entries) == 2 * counts[1] > 0)):
            raise file.error(f"this looks like METIS text, {_CONVERT}")
    if len({len(head), *map(len, table)}) > 3 and not reading.adjacency:
        raise file.error(
            "its lines are lists; give --adjacency if each is a node and its successors. "
            f"Lists below a line of counts are METIS text, {_CONVERT}"
        )


def _is_count(field: str) -> bool:
    return re.fullmatch("[0-9]{1,19}", field) is not None


def _refuse_counted(
    file: TextFile, lines: Sequence[Row], counts: list[int], table: list[list[str]]
) -> None:
    """Files whose first line counts what follows."""
    pages = table[: counts[0]]
    numbers = [fields[0] for fields in pages if fields[1:] and not is_number(fields[1])]
    in_turn = any(numbers == [str(k + base) for k in range(len(pages))] for base in (0, 1))
    links = table[counts[0] :]
    if len(counts) == 2 and len(pages) > 1 and in_turn and all(map(is_number, chain(*links))):
        raise file.error(
            f"it lists {counts[0]:,} pages and then their links; keep only the links, as with "
            f"tail -n +{lines[0].line + counts[0] + 1}",
            lines[0].line,
        )
    pairs = len(table) > 1 and all(len(fields) == 2 for fields in table)
    sized = len(counts) == 3 and (counts[2] == len(table) or len(lines) == SAMPLE_ROWS <= counts[2])
    if (len(counts) == 3 and file.suffix == ".mtx") or (sized and pairs and counts[0] == counts[1]):
        kind = "real" if table and len(table[0]) > 2 else "pattern"
        raise file.error(
            "this looks like Matrix Market without its banner; put '%%MatrixMarket matrix "
            f"coordinate {kind} general' above it, or give --header to skip this line",
            lines[0].line,
        )


def refuse_matrices(
    file: TextFile, rows: Sequence[Row], table: list[list[str]], labelled: bool
) -> None:
    """A dense matrix, with or without the names of its nodes along the top and the side."""
    for top in range(min(3, len(table) - 2) if labelled else 1):
        if _is_labelled(*table[top:]) if labelled else _is_dense(table):
            raise file.error(
                "this looks like an adjacency matrix; list its arcs, one a line "
                "(--columns 1,2 if it does)",
                rows[top].line,
            )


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
    cornered = head[:1] == [""] and len(head) > 3 and not named_ends(head)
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
