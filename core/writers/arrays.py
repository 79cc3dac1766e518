"""NumPy's file formats, for arrays that need not fit in memory."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

_READ_BYTES = 1 << 22


def write_npy(
    file: IO[bytes], shape: tuple[int, ...], kind: DTypeLike, parts: Iterable[NDArray[Any]]
) -> None:
    header = io.BytesIO()
    description = {"descr": np.dtype(kind).str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, description)
    file.write(header.getvalue())
    for part in parts:
        file.write(part.astype(kind, copy=False).tobytes())


class Npz:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def add(
        self, name: str, shape: tuple[int, ...], kind: DTypeLike, parts: Iterable[NDArray[Any]]
    ) -> None:
        with self._archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            write_npy(member, shape, kind, parts)

    def add_whole(self, name: str, value: ArrayLike) -> None:
        array = np.asarray(value)
        self.add(name, array.shape, array.dtype, [array])


class ArraySpool:
    """An array whose length is known only at its end."""

    def __init__(self, file: IO[bytes], kind: DTypeLike) -> None:
        self._file, self.kind, self.length = file, np.dtype(kind), 0

    def append(self, values: NDArray[Any]) -> None:
        self._file.write(values.astype(self.kind, copy=False).tobytes())
        self.length += len(values)

    def parts(self) -> Iterator[NDArray[Any]]:
        self._file.seek(0)
        while data := self._file.read(_READ_BYTES):
            yield np.frombuffer(data, self.kind)
