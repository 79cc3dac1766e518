"""Bytes whose length is known only at their end."""

import io
import mmap
import weakref
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from refmv.runtime.workspace import Workspace

_PART_BYTES = 1 << 22


class Spool:
    """In memory up to `room` bytes, and from then on in a temporary file without a name."""

    def __init__(self, workspace: Workspace, room: int) -> None:
        self.size = 0
        self._workspace, self._room = workspace, room
        self._file: IO[bytes] = io.BytesIO()

    def write(self, data: bytes | memoryview | NDArray[Any]) -> None:
        if isinstance(data, np.ndarray):
            data = np.ascontiguousarray(data).reshape(-1).view(np.uint8).data
        held = self._file
        if isinstance(held, io.BytesIO) and self.size + len(data) > self._room:
            self._file = self._workspace.temporary_file()
            weakref.finalize(self, _close, self._file)
            self._file.write(held.getbuffer())
        self._file.seek(self.size)
        self.size += self._file.write(data)

    def read(self, start: int, count: int, kind: DTypeLike) -> NDArray[Any]:
        """A copy of `count` values from byte `start` on. One thread may read at a time."""
        values = np.empty(count, kind)
        self._file.seek(start)
        self._file.readinto(values.view(np.uint8).data)  # type: ignore[attr-defined]
        return values

    def rewound(self) -> IO[bytes]:
        """Valid while the spool is."""
        self._file.seek(0)
        return self._file

    def parts(self, kind: DTypeLike) -> Iterator[NDArray[Any]]:
        width = np.dtype(kind).itemsize
        for start in range(0, self.size, _PART_BYTES):
            yield self.read(start, min(_PART_BYTES, self.size - start) // width, kind)

    def array(self, kind: DTypeLike) -> NDArray[Any]:
        """All of it without a copy, valid after the spool is gone. Nothing more may be written."""
        if self.size == 0:
            return np.empty(0, kind)
        if isinstance(self._file, io.BytesIO):
            return np.frombuffer(self._file.getbuffer(), kind)
        self._file.flush()
        return np.frombuffer(mmap.mmap(self._file.fileno(), 0), kind)


def spooled_zeros(workspace: Workspace, count: int, kind: DTypeLike) -> NDArray[Any]:
    """Writable, and beyond a sixteenth of the budget a mapped file whose room is already taken."""
    size = count * np.dtype(kind).itemsize
    if size <= max(workspace.memory // 16, _PART_BYTES):
        return np.zeros(count, kind)
    spool = Spool(workspace, 0)
    while spool.size < size:
        spool.write(bytes(min(size - spool.size, _PART_BYTES)))
    return spool.array(kind)


def _close(file: Any) -> None:
    file.raw.close()  # without a flush, which a full disk would fail a second time
