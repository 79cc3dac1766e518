"""A graph from a file, a folder of parts or standard input, by what it holds."""

import re
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import cast

from refmv.model.column_names import names_ends
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.archives import unpacked
from refmv.readers.arcs.sized import BANNER, has_successors, read_matrix_market, read_successors
from refmv.readers.arcs.tables import read_table
from refmv.readers.files import File, Named
from refmv.readers.parts import partition_of, table_parts
from refmv.readers.tables.opening import open_input
from refmv.readers.tables.table import Table
from refmv.readers.text import Text, encoding_of
from refmv.runtime.progress import task
from refmv.runtime.spelling import shown
from refmv.runtime.workspace import Workspace

_READ_WHOLE = {  # each reader, with the extension and the start of its files
    "matrices:read_npz": (".npz", "(?!)"),
    "network_files:read_graphml": (".graphml", r"<(?s:.*)<graphml\b|<graphml\b"),
    "network_files:read_gml": (".gml", r'(\w+ +("[^"]*"|[\d.]+)\s+)*graph\s*\[\s*\w+\s'),
    "network_files:read_pajek": (".paj", r"(.*\n){0,4}?\*(vertices +\d|network\b)"),
}


def read_graph(path: Path | None, reading: Reading, workspace: Workspace) -> Source:
    """None is standard input."""
    paths = [None] if path is None else table_parts(Path(path))
    files = [unpacked(File.of(part, reading, workspace)) for part in paths]
    if len(files) == 1 and (reader := _whole_reader(files[0])):
        return cast(Source, resolve_name(f"refmv.readers.{reader}")(files[0]))
    whole = files[0] if len(files) == 1 else Named(str(path))
    with task("Reading", sum(file.size or 0 for file in files) or None) as advance:
        parts = [partial(open_input, file, advance=advance) for file in files]
        if len(files) > 1:  # a part with a row or none says little of the layout
            telling = (k for k, f in enumerate(files) if _tells(open_input(f)))
            parts.insert(0, parts.pop(next(telling, 0)))
        first = parts[0]()
        if isinstance(first, Text):
            banner = next((line for line in first.comments if BANNER.match(line.text)), None)
            if (banner or has_successors(first)) and len(files) > 1:
                raise whole.error("only edge lists and adjacency lists come in parts; name one")
            if banner:
                return read_matrix_market(first, banner)
            if has_successors(first):
                return read_successors(first)
            for key in partition_of(paths[0]) if paths[0] and paths[0] != path else ():
                if names_ends([key, "target"]) or names_ends(["source", key]):
                    message = f"the column {shown(key)} is only in the names of its folders"
                    raise whole.error(f"{message}; write it as Parquet, or without partitions")
        return read_table(whole, first, parts[1:], files[0])


def _tells(part: Table | Text) -> bool:
    if isinstance(part, Table):
        return bool(part.rows)
    words = (re.split("[\t,;|]", line.text[:10_000]) for line in part.lines)
    return len(part.lines) > 1 or any(map(names_ends, words))


def _whole_reader(file: File) -> str | None:
    start = re.sub(r"\A(\s|\ufeff|[#%].*\n)*+", "", file.head.decode(encoding_of(file), "ignore"))
    for reader, (suffix, opening) in _READ_WHOLE.items():
        if file.suffix == suffix or (re.match(opening, start, re.I) and not file.reading.columns):
            return reader
    return None
