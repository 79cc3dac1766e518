"""The one table or graph in a zip or tar archive. It is streamed, and never unpacked."""

import re
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, Any

from refmv.readers.files import File
from refmv.runtime.spelling import shown

ZIP = b"PK\3\4"

_BESIDE = re.compile(
    r"(.*/)?(([._]|readme|licen[cs]e|citing\.txt|citation\.|meta\.|ent\.|rel\.)[^/]*"
    r"|.*\.(html?|md|pdf|bib|png|jpg|crc))",
    re.IGNORECASE,
)
_LIKELIEST_FIRST = (
    r"(.*/)?out\.[^/]*",  # KONECT
    r"(.*/)?([^/]+)/\2\.mtx",  # SuiteSparse
    r".*\.(mtx|edges|edgelist|e|cites|graph|graphml|gml|net|paj|npz)",
    r"(.*/)?[^/]*(edge|link|arc(?!h)|_A\.txt)[^/]*",
    r".*\.(csv|tsv)",
    r".*",
)


def unpacked(file: File) -> File:
    """The member that holds the data. A workbook, an .npz or any other file stays as it is."""
    is_zip = file.head.startswith(ZIP)
    if not is_zip and file.head[257:262] != b"ustar":
        return file
    outer = file.repeatable()

    @contextmanager
    def archive() -> Iterator[Any]:
        if is_zip:
            with outer.whole() as stream, zipfile.ZipFile(stream) as zipped:
                yield zipped
        else:
            with outer.stream() as stream, tarfile.open(mode="r|", fileobj=stream) as tarred:
                yield tarred
                while stream.read(2**20):  # up to the checksum
                    pass

    with outer.explained(), archive() as opened:
        members = opened.infolist() if is_zip else (one for one in opened if one.isfile())
        sizes = dict((m.filename, m.file_size) if is_zip else (m.name, m.size) for m in members)
    if is_zip and ("xl/workbook.xml" in sizes or all(name.endswith(".npy") for name in sizes)):
        outer.suffix = ".xlsx" if "xl/workbook.xml" in sizes else ".npz"
        return outer
    if is_zip and ("mimetype" in sizes or "[Content_Types].xml" in sizes):
        raise file.error("it is an office document, but no .xlsx; save it as .xlsx or CSV")
    name = _chosen(file, [n for n in sizes if not n.endswith("/") and not _BESIDE.fullmatch(n)])

    @contextmanager
    def member() -> Iterator[IO[bytes]]:
        with archive() as opened:
            entry = name if is_zip else next(m for m in opened if m.name == name and m.isfile())
            with opened.open(entry) if is_zip else opened.extractfile(entry) as stream:
                yield stream

    inner = f"{file.name}: {PurePosixPath(name).name[-80:]}"
    return replace(outer, name=inner, open=member, size=sizes[name])


def _chosen(file: File, names: list[str]) -> str:
    for pattern in _LIKELIEST_FIRST:
        if found := [name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]:
            if len(found) == 1:
                return found[0]
            listed = ", ".join(map(shown, found[:4])) + ", ..." * (len(found) > 4)
            raise file.error(f"the archive holds {listed}; unpack it and name one, or their folder")
    raise file.error("the archive holds no data; name another file")
