"""A file as blocks of whole UTF-8 lines."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import U8
from refmv.kernels.text.lines import survey_bytes
from refmv.model.reading import Reading
from refmv.readers.files import File
from refmv.runtime.progress import Advance
from refmv.runtime.spelling import option

MAX_LINE_BYTES = 2**26
SAMPLE_ROWS = 100

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_EMPTY = re.compile(r'(?:[ \t,;|]|""(?!"))*+')  # spreadsheets write an empty row as separators
_COMMENT = re.compile(  # as the kernel tells them
    r"[ \t]*(#(?!N/[A-Z]\b|[A-Z/0-9]{3,}[!?])|%(?![C-F][0-9A-Z]%|[23][0-9A-Z][A-Za-z])|``)"
)
codecs.register_error("refmv", lambda error: ("\udcff", error.end))


class Line(NamedTuple):
    number: int
    text: str


class Block(NamedTuple):
    """`lines` lines, of which the first has the number `first`. Each ends in a line feed."""

    data: bytes
    first: int
    lines: int

    def array(self) -> U8:
        return np.frombuffer(self.data, np.uint8)

    def numbered(self) -> Iterator[Line]:
        texts = (line[:-1].decode() for line in io.BytesIO(self.data))
        return map(Line._make, enumerate(texts, self.first))

    def line(self, number: int) -> str:
        return next(islice(io.BytesIO(self.data), number - self.first, None))[:-1].decode()

    def after(self, number: int) -> "Block":
        skipped = min(max(number + 1 - self.first, 0), self.lines)
        data = self.data.split(b"\n", skipped)[-1] if skipped else self.data
        return Block(data, self.first + skipped, self.lines - skipped)


def is_comment(text: str, reading: Reading) -> bool:
    return reading.comments is not False and _COMMENT.match(text) is not None


def filled_lines(blocks: Iterable[Block], reading: Reading) -> Iterator[Line]:
    """Those that are neither empty nor comments."""
    for line in (line for block in blocks for line in block.numbered()):
        if not _EMPTY.fullmatch(line.text) and not is_comment(line.text, reading):
            yield line


def encoding_of(file: File) -> str:
    marked = (name for name, marks in _MARKS.items() if file.head.startswith(marks))
    return next(marked, file.reading.encoding or "utf-8")


def blocks_of(
    file: File, advance: Advance | None = None, limit: int = MAX_LINE_BYTES, lenient: bool = False
) -> Iterator[Block]:
    """If `lenient`, a byte that is not UTF-8 is kept as an escape such as \\xe9."""
    encoding, chunks = encoding_of(file), file.chunks(advance)
    remedy = f"name its encoding, as with {option('encoding', 'cp1252')}"
    if encoding != "utf-8":
        chunks, lenient = _transcoded(file, chunks, encoding), False
    line, waiting = 1, bytearray()
    for chunk in chain(_with_line_feeds(chunks), [None]):
        if chunk is None:
            chunk = b"\n" if waiting else b""
        end = chunk.rfind(b"\n") + 1
        if len(waiting) + (chunk.index(b"\n") if end else len(chunk)) > limit:
            raise file.error(f"longer than the limit of {limit:,} bytes; split it", line)
        if end:
            data = b"".join([waiting, memoryview(chunk)[:end]])
            waiting.clear()
            lines, has_nul, is_ascii = survey_bytes(np.frombuffer(data, np.uint8))
            if has_nul:
                remedy = f"if it is, give {option('encoding', 'utf-16-le')} or the like"
                line += data.count(b"\n", 0, data.index(b"\0"))
                raise file.error(f"a NUL byte, so this is not text; {remedy}", line)
            if not is_ascii:  # files joined with cat keep a mark at the start of each part
                data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
                try:
                    data.decode()
                except UnicodeDecodeError as error:
                    if not lenient:
                        line += data.count(b"\n", 0, error.start)
                        raise file.error(f"this is not {encoding} text; {remedy}", line) from error
                    data = data.decode(errors="backslashreplace").encode()
            yield Block(data, line, lines)
            line += lines
        waiting += chunk[end:]


def _transcoded(file: File, chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """What cannot be decoded becomes bytes that are no UTF-8, so that its line is found."""
    try:
        for text in codecs.iterdecode(chunks, encoding, "refmv"):
            yield text.encode(errors="surrogatepass")
    except UnicodeError as error:
        raise file.error(f"it is not {encoding} text; correct {option('encoding')}") from error


def _with_line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A CR ends its line at once: on a pipe, the next byte may never come."""
    after_return = False
    for chunk in chunks:
        rest = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest


class Text:
    """A file's blocks, to be read once, and its start, which is the same wherever they end."""

    def __init__(self, file: File, blocks: Iterator[Block]) -> None:
        self.file, self.reading = file, (reading := file.reading)
        held, lines, size = list[Block](), list[Line](), 0

        def holding(room: int) -> Iterator[Block]:
            while room > 0 and (block := next(blocks, None)):
                room -= len(block.data)
                held.append(block)
                yield block

        for line in filled_lines(holding(MAX_LINE_BYTES), reading):
            lines.append(line)
            size += len(line.text)
            if len(lines) == 3 * SAMPLE_ROWS or (size > 2**20 and len(lines) > 5):
                break
        whole = Block(b"".join(block.data for block in held), 1, sum(b.lines for b in held))
        last = lines[-1].number if lines else 0
        self.start = Block(whole.data[: len(whole.data) - len(whole.after(last).data)], 1, last)
        self.lines = lines[:SAMPLE_ROWS]  # the first that are neither empty nor comments
        above = islice(whole.numbered(), min(lines[0].number - 1 if lines else 1000, 1000))
        self.comments = [Line(n, text[:2000]) for n, text in above if is_comment(text, reading)]
        self._blocks = chain(held, blocks)

    def blocks(self, after: int = 0) -> Iterator[Block]:
        return (rest for block in self._blocks if (rest := block.after(after)).lines)
