"""One file for each build, named after all that it depends on, so that writers need no lock."""

import os
import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core import serialize
from numba.core.compiler import CompileResult

from refmv.kernels.compiler import folders
from refmv.kernels.compiler.fingerprint import build_digest


class Entry:
    """Its faults cost a compilation, never the run."""

    def __init__(self, kernel: Any, build: str) -> None:
        self._context = kernel.targetctx
        self._stem = f"{kernel.__name__}-{build_digest(kernel, build)}"
        self._name = f"{self._stem}-{kernel.source}{folders.SUFFIX}"

    def exists(self) -> bool:
        return any(os.path.isfile(folder / self._name) for folder in folders.searched())

    def load(self) -> Any:
        for folder in folders.searched():
            with suppress(OSError):
                data = (folder / self._name).read_bytes()
                if data[4:] and data[:4] == _checksum(data[4:]):
                    return CompileResult._rebuild(self._context, *pickle.loads(data[4:]))
        return None

    def save(self, result: Any) -> None:
        folder = folders.written()
        if folder is None or result.library.has_dynamic_globals:  # addresses in this process
            return
        data = serialize.dumps(result._replace(type_annotation=None)._reduce())
        draft = folder / f"{os.urandom(8).hex()}.partial"
        try:
            with suppress(OSError):
                if folder == folders.IN_PACKAGE:  # other folders may serve other installations
                    for outdated in folder.glob(f"{self._stem}-*"):
                        outdated.unlink(missing_ok=True)
                draft.write_bytes(_checksum(data) + data)
                draft.replace(folder / self._name)
        finally:
            with suppress(OSError):
                draft.unlink()


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)
