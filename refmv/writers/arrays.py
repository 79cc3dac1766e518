"""NumPy's file formats, for arrays that need not fit in memory."""

import io
import zipfile
from collections.abc import Iterable
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from refmv.runtime.spool import Spool


def write_npy(
    file: IO[bytes], shape: tuple[int, ...], kind: DTypeLike, parts: Iterable[NDArray[Any]]
) -> None:
    header = io.BytesIO()
    description = {"descr": np.dtype(kind).str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, description)
    file.write(header.getvalue())
    for part in parts:
        file.write(part.astype(kind, copy=False).tobytes())


class Npz(zipfile.ZipFile):
    def __init__(self, file: IO[bytes], compression: int) -> None:
        stream: Any = SimpleNamespace(write=file.write, flush=file.flush)  # gzip cannot seek back
        super().__init__(stream, "w", compression, compresslevel=1)

    def add(
        self, name: str, shape: tuple[int, ...], kind: DTypeLike, parts: Iterable[NDArray[Any]]
    ) -> None:
        with self.open(f"{name}.npy", "w", force_zip64=True) as member:
            write_npy(member, shape, kind, parts)

    def add_spool(
        self, name: str, spool: Spool, held: DTypeLike, kind: DTypeLike | None = None
    ) -> None:
        self.add(name, (spool.size // np.dtype(held).itemsize,), kind or held, spool.parts(held))

    def add_whole(self, name: str, value: ArrayLike) -> None:
        array = np.asarray(value)
        self.add(name, array.shape, array.dtype, [array])
