"""A file or standard input as blocks of whole UTF-8 lines, however it was saved."""

import codecs
import gzip
import io
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from refmv.kernels.arrays import U8
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import Advance, note, warn

BLOCK_BYTES = 2**20
MAX_LINE_BYTES = 2**26

_PACKED = {
    b"PK\3\4": "a zip archive (or .xlsx or .npz)",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zX": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}
_WHOLE_LINE = re.compile(rb"[^\0\r\n][\r\n]")
_WINDOWS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 160)}


class Block(NamedTuple):
    """`lines` lines, of which the first has the number `first`. Each ends in a line feed."""

    data: bytes
    first: int
    lines: int

    def array(self) -> U8:
        return np.frombuffer(self.data, np.uint8)

    def only(self, lines: dict[int, str]) -> "Block":
        """These lines under their numbers, and blank lines between them."""
        texts = [lines.get(line, "") for line in range(self.first, self.first + self.lines)]
        return self._replace(data="\n".join([*texts, ""]).encode())

    def numbered(self) -> Iterator[tuple[int, str]]:
        return enumerate((line[:-1].decode() for line in io.BytesIO(self.data)), self.first)


def after_line(blocks: Iterable[Block], line: int) -> Iterator[Block]:
    for block in blocks:
        skipped = line + 1 - block.first
        if skipped <= 0:
            yield block
        elif skipped < block.lines:
            yield Block(block.data.split(b"\n", skipped)[-1], line + 1, block.lines - skipped)


@dataclass(frozen=True)
class TextFile:
    path: Path | None
    name: str
    unit: str = field(default="line", kw_only=True)  # a table that is not text has rows

    @staticmethod
    def of(path: Path | None) -> "TextFile":
        return TextFile(None, "standard input") if path is None else TextFile(Path(path), str(path))

    @property
    def suffix(self) -> str:
        return Path(self.name.lower().removesuffix(".gz")).suffix

    @property
    def size(self) -> int | None:
        """None for a pipe, which can be read only once."""
        try:
            return self.path.stat().st_size if self.path and self.path.is_file() else None
        except OSError:
            return None  # opening it will say why

    def error(self, message: str, line: int | None = None) -> RefmvError:
        return RefmvError(self._at(message, line))

    def note(self, message: str, line: int | None = None) -> None:
        note(self._at(message, line))

    def warn(self, message: str, line: int | None = None) -> None:
        warn(self._at(message, line))

    def _at(self, message: str, line: int | None) -> str:
        return f"{self.name}, {self.unit} {line}: {message}" if line else f"{self.name}: {message}"

    def chunks(self, advance: Advance | None = None, eager: bool = False) -> Iterator[bytes]:
        """The bytes, gunzipped. If `eager`, each chunk is what has arrived so far."""
        try:
            with ExitStack() as stack:
                if self.path is None and sys.stdin is None:
                    raise self.error("it is closed; name a file instead")
                file: Any = stack.enter_context(self.path.open("rb")) if self.path else None
                file = file or sys.stdin.buffer
                stream = _Stream(file.read1 if eager else file.read, advance)
                read: Callable[[int], bytes] = stream.read
                if stream.head == b"\x1f\x8b":
                    unzipped = stack.enter_context(gzip.GzipFile(fileobj=stream, mode="rb"))
                    read = unzipped.read1 if eager else unzipped.read
                while chunk := read(BLOCK_BYTES):
                    yield chunk
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise self.error("the gzip data is damaged or cut short; get the file again") from error
        except OSError as error:
            raise self.error(f"cannot read it ({error.strerror}); check the path") from error

    def blocks(
        self, chunks: Iterable[bytes] | None = None, limit: int = MAX_LINE_BYTES
    ) -> Iterator[Block]:
        head, chunks = peek(self.chunks() if chunks is None else chunks, 5)
        if head[:4] in _PACKED:
            raise self.error(f"it is {_PACKED[head[:4]]}; unpack it, or save it as text")
        if head.startswith(b"PAR1\x15"):
            raise self.error("it is Parquet, which only a graph's own file may be; give text")
        if encoding := wide_encoding(head):
            chunks = self._transcoded(chunks, encoding)
        line, waiting = 1, bytearray()
        for chunk in chain(_with_line_feeds(chunks), [None]):
            if chunk is None:
                chunk = b"\n" if waiting else b""
            if b"\0" in chunk:
                line += chunk.count(b"\n", 0, chunk.index(b"\0"))
                raise self.error("a NUL byte, so this is not text; unpack or export it", line)
            end = chunk.rfind(b"\n") + 1
            if len(waiting) + (chunk.index(b"\n") if end else len(chunk)) > limit:
                raise self.error(f"longer than the limit of {limit:,} bytes; split it", line)
            if end:
                data = _as_utf8(b"".join([waiting, memoryview(chunk)[:end]]))
                waiting.clear()
                lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
                yield Block(data, line, lines)
                line += lines
            waiting += chunk[end:]

    def _transcoded(self, chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
        try:
            yield from map(str.encode, codecs.iterdecode(chunks, encoding))
        except UnicodeError as error:
            raise self.error("it is not text, or is damaged UTF-16; save it as UTF-8") from error


def peek(chunks: Iterable[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least `size` bytes, unless a line of text ends sooner; and all the chunks again."""
    head, rest = b"", iter(chunks)
    while len(head) < size and not _WHOLE_LINE.search(head) and (chunk := next(rest, b"")):
        head += chunk
    return head, chain([head] if head else [], rest)


class _Stream:
    """A reader that has looked at its first two bytes, since a pipe cannot go back."""

    def __init__(self, read: Callable[[int], bytes], advance: Advance | None) -> None:
        self._read, self._advance = read, advance
        self.head = read(1)
        if self.head == b"\x1f":
            self.head += read(1)

    def read(self, size: int) -> bytes:
        if self.head:
            data, self.head = self.head[:size], self.head[size:]
        else:
            data = self._read(size)
        if self._advance:
            self._advance(len(data))
        return data

    def seek(self, offset: int) -> int:
        raise io.UnsupportedOperation


def wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    shape = "".join("x" if byte else "0" for byte in head[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(shape)


def _with_line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A CR ends its line at once: on a pipe, the next byte may never come."""
    after_return = False
    for chunk in chunks:
        rest = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest


def _as_utf8(data: bytes) -> bytes:
    if data.isascii():
        return data
    # Files joined with cat keep a mark at the start of each part.
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    if _is_utf8(data):
        return data
    # Line by line, so that the result does not depend on where blocks end.
    lines = data.split(b"\n")
    return b"\n".join(line if _is_utf8(line) else _from_western(line) for line in lines)


def _from_western(line: bytes) -> bytes:
    """ISO-8859-1 as browsers read it, with Windows' punctuation in place of control codes."""
    return line.decode("latin-1").translate(_WINDOWS).encode()


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
