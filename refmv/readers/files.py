"""The bytes of a file, a pipe or a member of an archive, however they are compressed."""

import io
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import IO, Any

from xopen import xopen

from refmv.model.reading import Reading
from refmv.readers.parts import plain_name
from refmv.runtime.errors import RefmvError
from refmv.runtime.lazy import lazy
from refmv.runtime.progress import Advance, warn
from refmv.runtime.spelling import shown
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace

BLOCK_BYTES = 2**20
_HEAD_BYTES = 2**12
_WHOLE_LINE = re.compile(rb"[^\0\r\n][\r\n]")


@dataclass
class Named:
    """Whatever a message can point into."""

    name: str
    unit = "line"

    def at(self, message: str, line: int | None = None) -> str:
        return f"{self.name}, {self.unit} {line}: {message}" if line else f"{self.name}: {message}"

    def error(self, message: str, line: int | None = None) -> RefmvError:
        return RefmvError(self.at(message, line))

    def warn(self, message: str, line: int | None = None) -> None:
        warn(self.at(message, line))


@dataclass
class File(Named):
    """With the options for reading it. A pipe has no `size`, and can be read only once."""

    open: Callable[[], AbstractContextManager[IO[bytes]]]
    reading: Reading
    workspace: Workspace
    size: int | None = None
    path: Path | None = None
    eager: bool = False
    """Whether each chunk is what has arrived so far, so that nothing waits for more."""
    with_ends: "Callable[[int, int], File] | None" = None
    """Reads a sheet with merged cells again, for arcs between other columns than the first two."""

    def __post_init__(self) -> None:
        self.suffix = Path(plain_name(self.name).lower()).suffix
        self._rest: Iterator[bytes] | None = None
        self._version = self._stat()

    @staticmethod
    def of(path: Path | None, reading: Reading, workspace: Workspace) -> "File":
        """None is standard input."""
        if path is None:
            if sys.stdin is None:
                raise RefmvError("standard input is closed; name a file instead")
            return File("standard input", lambda: nullcontext(sys.stdin.buffer), reading, workspace)
        file = File(str(path), lambda: path.open("rb"), reading, workspace)
        return replace(file, size=path.stat().st_size, path=path) if path.is_file() else file

    def holding(self, data: bytes) -> "File":
        return replace(self, open=lambda: io.BytesIO(data), size=len(data), path=None)

    @lazy
    def head(self) -> bytes:
        """The first 4 KiB, or what an eager file has when its first line ends."""
        head, chunks = b"", self._read(BLOCK_BYTES if self.size is None else _HEAD_BYTES, None)
        while len(head) < _HEAD_BYTES and (chunk := next(chunks, b"")):
            head += chunk
            if self.eager and _WHOLE_LINE.search(head):
                break
        if self.size is None:
            self._rest = chain([head], chunks)
        return head[:_HEAD_BYTES]

    def chunks(self, advance: Advance | None = None) -> Iterator[bytes]:
        return self._rest or self._read(BLOCK_BYTES, advance)

    def repeatable(self) -> "File":
        """For one reader at a time."""
        if self.size is not None:
            return self
        copy = self._spooled()
        return replace(self, open=lambda: nullcontext(copy.rewound()), size=copy.size)

    @contextmanager
    def whole(self) -> Iterator[IO[bytes]]:
        """Decompressed and seekable, for a library that reads a format from end to end."""
        head = self.head
        with self.open() if self.size is not None else nullcontext(io.BytesIO()) as stored:
            on_disk = type(stored) in (io.BufferedReader, io.BufferedRandom)  # and in no archive
            if on_disk and stored.read(len(head)) == head:
                stored.seek(0)
                yield stored
                return self.check_unchanged()
        copy = self._spooled()
        yield copy.rewound()

    def _spooled(self) -> Spool:
        copy = Spool(self.workspace, 0)
        for chunk in self.chunks():
            copy.write(chunk)
        return copy

    def check_unchanged(self) -> None:
        if self._stat() != self._version:
            raise self.error("it changed while it was read; run again once it is complete")

    def _stat(self) -> object:
        found = self.path.stat() if self.path and self.path.exists() else None
        return found and (found.st_ino, found.st_size, found.st_mtime_ns)

    @contextmanager
    def stream(self, advance: Advance | None = None) -> Iterator[Any]:
        with self.open() as stored:
            counted = io.BufferedReader(_Counted(stored, advance))
            with xopen(counted, "rb", threads=0) as plain:
                yield plain

    @contextmanager
    def explained(self, fault: str = "damaged or cut short") -> Iterator[None]:
        try:
            yield
        except (RefmvError, MemoryError):
            raise
        except Exception as error:  # each decompressor has errors of its own
            self.check_unchanged()
            if isinstance(error, OSError) and error.filename:
                raise self.error(f"cannot read it ({error.strerror}); check the path") from error
            message = f"it is {fault} ({shown(str(error))}); get the file again"
            raise self.error(message) from error

    def _read(self, size: int, advance: Advance | None) -> Iterator[bytes]:
        with self.explained(), self.stream(advance) as plain:
            while chunk := plain.read1(size) if self.eager else plain.read(size):
                self.check_unchanged()
                yield chunk
        self.check_unchanged()


class _Counted(io.RawIOBase):
    """Reports progress. It has no name, so that content alone tells the compression."""

    def __init__(self, stored: Any, advance: Advance | None) -> None:
        self._stored, self._advance = stored, advance

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count: int = self._stored.readinto1(buffer)
        if self._advance:
            self._advance(count)
        return count
