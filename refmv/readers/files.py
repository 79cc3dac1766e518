"""The bytes of a file, a pipe or a member of an archive, however they are compressed."""

import io
import os
import re
import sys
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain
from pathlib import Path
from typing import IO, Any

from xopen import xopen

from refmv.readers.parts import plain_name
from refmv.runtime.controls import shown
from refmv.runtime.errors import RefmvError
from refmv.runtime.lazy import lazy
from refmv.runtime.progress import Advance, warn
from refmv.runtime.workspace import Workspace

BLOCK_BYTES = 2**20
_HEAD_BYTES = 2**12
_WHOLE_LINE = re.compile(rb"[^\0\r\n][\r\n]")

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class Named:
    """Whatever a message can point into."""

    def __init__(self, name: str, unit: str = "line") -> None:
        self.name, self.unit = name, unit

    def at(self, message: str, line: int | None = None) -> str:
        return f"{self.name}, {self.unit} {line}: {message}" if line else f"{self.name}: {message}"

    def error(self, message: str, line: int | None = None) -> RefmvError:
        return RefmvError(self.at(message, line))

    def warn(self, message: str, line: int | None = None) -> None:
        warn(self.at(message, line))


class File(Named):
    """`size` is that of the stored bytes. It is None for a pipe, which can be read only once."""

    def __init__(self, name: str, opener: Opener, size: int | None, path: Path | None) -> None:
        super().__init__(name)
        self.open, self.size, self.path = opener, size, path
        self.suffix = Path(plain_name(name).lower()).suffix
        self.eager = False
        """Whether each chunk is what has arrived so far, so that nothing waits for more."""
        self._rest: Iterator[bytes] | None = None
        self._version = self._stat()

    @staticmethod
    def of(path: Path | None) -> "File":
        """None is standard input."""
        if path is None:
            if sys.stdin is None:
                raise RefmvError("standard input is closed; name a file instead")
            return File("standard input", lambda: nullcontext(sys.stdin.buffer), None, None)
        file = Path(path)
        size = file.stat().st_size if file.is_file() else None
        return File(str(path), lambda: file.open("rb"), size, None if size is None else file)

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

    def copy(self, workspace: Workspace, limit: int | None = None) -> "File":
        """Decompressed in a temporary file, for one reader at a time, again or out of order."""
        size = 0
        with workspace.temporary_file() as copy:
            for chunk in self.chunks():
                self._check_size(size := size + copy.write(chunk), limit)
            descriptor = os.dup(copy.fileno())

        def from_the_start() -> IO[bytes]:
            os.lseek(descriptor, 0, os.SEEK_SET)
            return open(descriptor, "rb", closefd=False)

        weakref.finalize(from_the_start, os.close, descriptor)
        return File(self.name, from_the_start, size, None)

    def repeatable(self, workspace: Workspace) -> "File":
        return self if self.size is not None else self.copy(workspace)

    @contextmanager
    def whole(self, workspace: Workspace, limit: int | None = None) -> Iterator[IO[bytes]]:
        """Decompressed and seekable, for a library that reads a format from end to end."""
        self._check_size(self.size or 0, limit)
        with self.open() if self.size is not None else nullcontext(io.BytesIO()) as stored:
            if type(stored) is io.BufferedReader and stored.read(_HEAD_BYTES) == self.head:
                stored.seek(0)
                yield stored
                return self.check_unchanged()
        copy = self.copy(workspace, limit)
        with copy.open() as opened:
            yield opened

    def check_unchanged(self) -> None:
        if self._stat() != self._version:
            raise self.error("it changed while it was read; run again once it is complete")

    def _stat(self) -> object:
        found = self.path.stat() if self.path and self.path.exists() else None
        return found and (found.st_ino, found.st_size, found.st_mtime_ns)

    def _check_size(self, size: int, limit: int | None) -> None:
        if limit is not None and size > limit:
            raise self.error(
                f"its format is read whole, and it is over the limit of {limit >> 20:,} MiB; "
                "save its arcs as CSV"
            )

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
