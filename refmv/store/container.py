"""Checksummed arrays and a description, as docs/internals/store.md lays them out."""

import json
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64

from refmv.kernels.arrays import I64, U8, U64
from refmv.runtime.errors import RefmvError
from refmv.runtime.files import STORE_MAGIC

VERSION = 2
BLOCK_SIZE = 1 << 20
_ALIGNMENT = 64
_HEAD = struct.Struct("<8sI")  # magic, version
_FOOT = struct.Struct("<QQ8s")  # size of the body, checksum of all between it and here, magic
_LONGEST_DESCRIPTION = 1 << 16


def checksum(data: Any) -> int:
    hasher = xxh3_64()
    hasher.update(data)  # the form that releases the GIL
    return hasher.intdigest()


def _damaged(name: str, cause: str) -> RefmvError:
    return RefmvError(f"{name} is damaged: {cause}; copy it again or convert the graph again")


class ContainerWriter:
    """Writes front to back, so a pipe serves as well as a file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._size = 0
        self._hasher = xxh3_64()
        self._checksums: list[int] = []
        self._sections: dict[str, list[int]] = {}
        self._write(memoryview(_HEAD.pack(STORE_MAGIC, VERSION)))

    def append(self, section: str, array: NDArray[Any]) -> None:
        """Start a section, or lengthen the latest."""
        if section not in self._sections:
            self._write(memoryview(bytes(-self._size % _ALIGNMENT)))
            self._sections[section] = [self._size, 0]
        self._sections[section][1] += array.nbytes
        self._write(np.ascontiguousarray(array).view(np.uint8).data)

    def finish(self, description: dict[str, Any]) -> None:
        if self._size % BLOCK_SIZE:
            self._checksums.append(self._hasher.intdigest())
        tail = np.array(self._checksums, np.uint64).tobytes()
        tail += json.dumps({**description, "sections": self._sections}, sort_keys=True).encode()
        total = checksum(tail + self._size.to_bytes(8, "little"))
        self._file.write(tail + _FOOT.pack(self._size, total, STORE_MAGIC))

    def _write(self, data: memoryview) -> None:
        while len(data):
            room = BLOCK_SIZE - self._size % BLOCK_SIZE
            part, data = data[:room], data[room:]
            self._file.write(part)
            self._hasher.update(part)
            self._size += len(part)
            if len(part) == room:
                self._checksums.append(self._hasher.intdigest())
                self._hasher.reset()


@dataclass(frozen=True)
class Container:
    """A file whose description is intact. Its blocks are checked one by one, by `check_block`."""

    name: str
    version: int
    body: U8
    checksums: U64
    description: dict[str, Any]
    _checked: set[int] = field(default_factory=set)

    @classmethod
    def parse(cls, name: str, data: U8) -> "Container":
        if data[: len(STORE_MAGIC)].tobytes() != STORE_MAGIC:
            raise RefmvError(f"{name} is not a refmv store, or its first bytes are damaged")
        if len(data) < _HEAD.size + _FOOT.size:
            raise _damaged(name, "it is cut short")
        _, version = _HEAD.unpack_from(data.data)
        if version > VERSION:
            raise RefmvError(
                f"{name} has store format {version}, which is newer than format {VERSION} "
                "that this refmv reads; upgrade refmv"
            )
        tail_end = len(data) - _FOOT.size
        size, total, magic = _FOOT.unpack_from(data.data, tail_end)
        if magic != STORE_MAGIC:
            raise _damaged(name, "it is cut short, or its last bytes are changed")
        text_start = size + 8 * -(-size // BLOCK_SIZE)
        if (
            version < 1
            or not 0 < tail_end - text_start <= _LONGEST_DESCRIPTION
            or checksum(data[size : tail_end + 8]) != total
        ):
            raise _damaged(name, "its description fails its checksum")
        try:
            description = json.loads(data[text_start:tail_end].tobytes())
        except (ValueError, RecursionError):
            description = None
        if not isinstance(description, dict) or not isinstance(description.get("sections"), dict):
            raise _damaged(name, "its description cannot be read")
        checksums = data[size:text_start].copy().view(np.uint64)
        return cls(name, version, data[:size], checksums, description)

    def check_block(self, block: int) -> None:
        start = block * BLOCK_SIZE
        if block not in self._checked:
            if checksum(self.body[start : start + BLOCK_SIZE]) != self.checksums[block]:
                raise self.damaged(f"the block at byte {start:,} fails its checksum")
            self._checked.add(block)

    def check_part(self, view: NDArray[Any]) -> tuple[int, int]:
        """Check the blocks of a view of the body, and give the bytes that it lies between."""
        start = view.ctypes.data - self.body.ctypes.data
        for block in range(start // BLOCK_SIZE, -(-(start + view.nbytes) // BLOCK_SIZE)):
            self.check_block(block)
        return start, start + view.nbytes

    def check_entries(self, view: NDArray[Any], starts: I64, stops: I64) -> None:
        """Likewise for these ascending ranges of its entries; near ones go together."""
        apart = np.flatnonzero((starts[1:] - stops[:-1]) * view.itemsize >= BLOCK_SIZE)
        for start, stop in zip(
            [*starts[:1], *starts[apart + 1]], [*stops[apart], *stops[-1:]], strict=True
        ):
            self.check_part(view[start:stop])

    def check_sections(self, chosen: Callable[[str], bool]) -> None:
        for name in filter(chosen, self.description["sections"]):
            self.check_part(Part(self, self.description).array(name, np.uint8))

    def damaged(self, cause: str) -> RefmvError:
        return _damaged(self.name, cause)


@dataclass(frozen=True)
class Part:
    """Some of a description, and the sections whose names start with `prefix`."""

    container: Container
    description: dict[str, Any]
    prefix: str = ""

    def part(self, key: str, prefix: str) -> "Part":
        if not isinstance(inner := self.description.get(key), dict):
            raise self.damaged(f"its description has an impossible {key!r}")
        return Part(self.container, inner, prefix)

    def number(self, key: str, least: int = 0, most: int = 2**63 - 1) -> int:
        value = self.description.get(key)
        if type(value) is not int or not least <= value <= most:
            raise self.damaged(f"its description has an impossible {key!r}")
        return value

    def says(self, key: str) -> bool:
        """A mark, which is 1 or absent."""
        return key in self.description and self.number(key, 1, 1) == 1

    def has(self, name: str) -> bool:
        return self._place(name) is not None

    def start(self, name: str) -> int:
        return int(self._place(name)[0])

    def array(self, name: str, kind: type[np.generic], count: int | None = None) -> Any:
        body, width = self.container.body, np.dtype(kind).itemsize
        match self._place(name):
            case [int(start), int(size)] if (
                0 <= start <= start + size <= len(body)
                and start % _ALIGNMENT == size % width == 0
                and count in (None, size // width)
            ):
                return body[start : start + size].view(kind)
        raise self.damaged(
            f"its section {self.prefix + name!r} is missing or has an impossible size"
        )

    def damaged(self, cause: str) -> RefmvError:
        return self.container.damaged(cause)

    def _place(self, name: str) -> Any:
        return self.container.description["sections"].get(self.prefix + name)
