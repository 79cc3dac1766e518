"""Write the links among a folder's HTML pages as a BV graph, with the pages' names.

python data-scripts/html_links.py /usr/share/doc/python3.11/html refmv/sample/python-docs
"""

import argparse
import posixpath
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np

from refmv.model.ids import Names
from refmv.model.source import Arcs, Source
from refmv.runtime.workspace import Workspace
from refmv.writers.export import export


class Anchors(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.addresses: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (address := dict(attrs).get("href")):
            self.addresses.append(address)


def linked_pages(folder: Path, page: str) -> set[str]:
    anchors = Anchors()
    anchors.feed((folder / page).read_text("utf-8", "replace"))
    pages = set()
    for address in map(urlsplit, anchors.addresses):
        if address.path and not address.scheme and not address.netloc:
            path = unquote(address.path) + ("index.html" if address.path.endswith("/") else "")
            pages.add(posixpath.normpath(posixpath.join("/", page, "..", path)).lstrip("/"))
    return pages - {page}


def write_links(folder: Path, basename: Path) -> None:
    """Pages are numbered in the order of their names, which keeps similar ones together."""
    pages = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.html"))
    number = {page: node for node, page in enumerate(pages)}
    pairs = [(number[p], number[q]) for p in pages for q in linked_pages(folder, p) & number.keys()]
    arcs = Arcs(*np.array(pairs, np.uint32).reshape(-1, 2).T)
    source = Source(str(folder), len(pages), Names.of(pages), read_arcs=lambda: [arcs])
    export(source, basename, "bv", [], Workspace.create())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("basename", type=Path)
    arguments = parser.parse_args()
    if not any(arguments.folder.rglob("*.html")):
        parser.error(f"{arguments.folder} holds no .html files")
    write_links(arguments.folder, arguments.basename)
