"""Write the links among a folder's HTML pages as a BV graph, with the pages' names.

python data-scripts/html_links.py /usr/share/doc/python3.11/html refmv/sample/python-docs
"""

import argparse
import gzip
import posixpath
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bv_writer import write_bv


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
    rows = [sorted(map(number.__getitem__, linked_pages(folder, p) & number.keys())) for p in pages]
    write_bv(basename, rows, window=16, max_chain=2**31 - 1)
    names = "".join(f"{page}\n" for page in pages).encode()
    with open(f"{basename}.urls.gz", "wb") as file, gzip.GzipFile("", "wb", 9, file, 0) as packed:
        packed.write(names)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("basename", type=Path)
    arguments = parser.parse_args()
    if not any(arguments.folder.rglob("*.html")):
        parser.error(f"{arguments.folder} holds no .html files")
    write_links(arguments.folder, arguments.basename)
