"""The syntax of Java's .properties files, forgiving of what editors add to them."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from refmv.bvreader.errors import BVError

MAX_BYTES = 1 << 20

_ENTRY = re.compile(r"((?:\\.|[^\\=:\s])*)\s*[=:]?\s*(.*)", re.DOTALL)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)", re.DOTALL)
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}


def read_properties(path: Path) -> dict[str, str]:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise BVError(f"{path} is over 1 MiB, too large for a graph's properties. Check the name.")
    entries = (_ENTRY.match(line) for line in _logical_lines(_decode(data)))
    return {_unescape(entry[1]): _unescape(entry[2]).strip() for entry in entries if entry}


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _logical_lines(text: str) -> Iterator[str]:
    parts: list[str] = []
    for line in map(str.lstrip, re.split(r"\r\n?|\n", text + "\n\n")):
        if not parts and line[:1] in ("", "#", "!"):
            continue
        if (len(line) - len(line.rstrip("\\"))) % 2:
            parts.append(line[:-1])
        else:
            yield "".join([*parts, line])
            parts = []


def _unescape(text: str) -> str:
    def replace(match: re.Match[str]) -> str:
        escape = match[1]
        return chr(int(escape[1:], 16)) if len(escape) > 1 else _CONTROLS.get(escape, escape)

    # Java escapes a character beyond 16 bits as a surrogate pair.
    return _ESCAPE.sub(replace, text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
