"""Files that are written whole or not at all."""

import errno
import io
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from refmv.runtime.errors import RefmvError


class _ExplainedFile(io.FileIO):
    """A file without a name would otherwise report a full disk without saying which."""

    complaint = "{}"

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise RefmvError(self.complaint.replace("{}", str(error.strerror))) from error


def explained_file(descriptor: int, complaint: str) -> IO[bytes]:
    """Takes over the descriptor. A failed write raises `complaint`, with the cause for {}."""
    raw = _ExplainedFile(descriptor, "r+b")
    raw.complaint = complaint
    return io.BufferedRandom(raw) if raw.seekable() else io.BufferedWriter(raw)


def check_output(path: Path, inputs: Iterable[Path], replace: bool) -> None:
    """Refuse, before any work, an output that would destroy something or cannot be written."""
    if path.is_dir():
        raise RefmvError(f"{path} is a folder; give -o the name of a file")
    if path.is_file():
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise RefmvError(f"{path} is one of the input files; choose another output")
        if not replace:
            raise _exists(path)
        if not os.access(path, os.W_OK):
            raise RefmvError(f"{path} is read-only; make it writable or choose another output")
    elif path.exists():
        return
    folder = path.resolve().parent
    if not folder.is_dir():
        raise RefmvError(f"cannot write {path}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK):
        raise RefmvError(f"cannot write {path}: the folder {folder} is read-only")


@contextmanager
def atomic_output(path: Path, replace: bool = True) -> Iterator[IO[bytes]]:
    """The file appears at `path` only once the block has ended and its bytes are on disk."""
    complaint = f"cannot write {path}: {{}}; make room or choose another output"
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with explained_file(os.open(path, os.O_WRONLY), complaint) as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".refmv-{secrets.token_hex(8)}.partial")
    try:
        with explained_file(_create(draft, path), complaint) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if not draft.exists():
                _give_name(file.fileno(), draft)
        _publish(draft, target, replace)
    finally:
        with suppress(OSError):
            draft.unlink()


def _exists(path: Path) -> RefmvError:
    return RefmvError(f"{path} already exists; use --force to replace it")


def _create(draft: Path, path: Path) -> int:
    """Where it can, Linux keeps the file nameless, so that not even a kill leaves it behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(draft.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
    try:
        return os.open(draft, os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o666)
    except OSError as error:
        raise RefmvError(f"cannot write {path}: {error.strerror}") from error


def _give_name(descriptor: int, name: Path) -> None:
    descriptors = os.open("/proc/self/fd", os.O_RDONLY)
    try:  # only with a folder descriptor does Python follow the link in /proc
        os.link(str(descriptor), name, src_dir_fd=descriptors)
    finally:
        os.close(descriptors)


def _publish(draft: Path, target: Path, replace: bool) -> None:
    if not replace:
        try:
            return os.link(draft, target)  # unlike a rename, it fails if another run came first
        except OSError as error:
            if error.errno == errno.EEXIST or target.exists():
                raise _exists(target) from error
    with suppress(OSError):
        draft.chmod(target.stat().st_mode)
    os.replace(draft, target)
