"""Where the Laboratory for Web Algorithmics (LAW) keeps a graph's files."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from refmv.fetch.transfer import Mirror, NotFound, labels_expected, mirror
from refmv.runtime.progress import note
from refmv.runtime.spelling import option

BASE_URL = "http://data.law.di.unimi.it/webdata"
NAME = re.compile(r"([A-Za-z0-9][\w.@+-]*?)(?:-underlying)?(-hc-t|-hc|-t|-nat)?", re.A)

_CHECKSUM = re.compile(r"\b([0-9a-fA-F]{32})[^\S\r\n]+\*?(?:\./)?(\S+)")


def fetch(name: re.Match[str], folder: Path, labels: bool, base_url: str) -> None:
    family, variant = name.groups()
    with mirror(f"{base_url}/{family}", folder, family) as site:
        with suppress(NotFound):
            site.checksums = parse_checksums(site.read(f"{family}.md5sums"))
        site.obtain_graph(name[0])
        # Only the natural order numbers the nodes differently.
        _labels(site, f"{family}-nat" if variant == "-nat" else family, labels)


def parse_checksums(listing: bytes) -> dict[str, str]:
    """The MD5 of each file name, from md5sum's output as any editor may have saved it."""
    wide = listing.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = listing.decode("utf-16" if wide else "utf-8", "replace")
    return {name: md5.lower() for md5, name in _CHECKSUM.findall(text)}


def _labels(site: Mirror, stem: str, wanted: bool) -> None:
    candidates = (f"{stem}.urls.gz", f"{stem}.ids.gz")
    listed = [file for file in candidates if file in site.checksums]
    if wanted:
        file = (listed or candidates)[0]
        with labels_expected():
            site.obtain(file)
        note("The page names are in %s.", site.folder / file)
    elif listed and not (site.folder / listed[0]).exists():
        note("Page names are available: add %s to fetch %s.", option("labels", True), listed[0])
