"""Files that are written whole or not at all."""

import errno
import io
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from refmv.runtime.errors import RefmvError

_DESCRIPTOR = re.compile(r"(/dev|/proc/\d+(/task/\d+)?)/fd/\d{1,9}", re.ASCII)
_MOST_LINKS = 40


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


class _Stream(_ExplainedFile):
    """Written once, in order. In a file opened for appending, positions would mislead."""

    def seekable(self) -> bool:
        return False

    def seek(self, *_: Any) -> int:
        raise io.UnsupportedOperation("seek")

    def tell(self) -> int:
        raise io.UnsupportedOperation("tell")


def explained_file(descriptor: int, complaint: str) -> IO[bytes]:
    """Takes over the descriptor. A failed write raises `complaint`, with the cause for {}."""
    raw = _ExplainedFile(descriptor, "r+b")
    raw.complaint = complaint
    return io.BufferedRandom(raw) if raw.seekable() else io.BufferedWriter(raw)


def check_output(path: Path, inputs: Iterable[Path], replace: bool) -> None:
    """Refuse, before any work, an output that would destroy something or cannot be written."""
    descriptor = _descriptor_link(path)
    if path.is_dir():
        raise RefmvError(f"{path} is a folder; give -o the name of a file")
    if path.is_file() and any(source.exists() and path.samefile(source) for source in inputs):
        raise RefmvError(f"{path} is one of the input files; choose another output")
    if descriptor:
        return os.close(_reopen(descriptor, path))
    if path.is_file():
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
    link = _descriptor_link(path)
    if link or (path.exists() and not path.is_file()):  # none of these may be replaced
        raw = _Stream(_reopen(link, path) if link else os.open(path, os.O_WRONLY), "wb")
        raw.complaint = complaint
        with io.BufferedWriter(raw) as stream:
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


def is_standard_output(path: Path) -> bool:
    with suppress(OSError):
        return bool(_descriptor_link(path)) and os.path.samestat(path.stat(), os.fstat(1))
    return False


def _descriptor_link(path: Path) -> Path | None:
    """The entry such as /dev/fd/1 that `path` leads to, if it names a file that is already open."""
    step = path
    for _ in range(_MOST_LINKS):
        step = Path(os.path.realpath(step.parent), step.name)
        if _DESCRIPTOR.fullmatch(str(step)):
            return step
        if not os.path.islink(step) and not os.path.islink(step.parent):
            return None
        if os.path.islink(step):
            step = step.parent / os.readlink(step)
    raise RefmvError(
        f"{path} leads to a loop of symbolic links; remove it or choose another output"
    )


def _reopen(link: Path, path: Path) -> int:
    """A descriptor that writes after what the open file already holds."""
    import fcntl

    if link.parts[1] == "proc" and link.parts[2] != os.readlink("/proc/self"):
        return os.open(link, os.O_WRONLY | os.O_APPEND)
    descriptor = int(link.name)
    with suppress(OSError):
        mode = os.fstat(descriptor).st_mode
        ours = stat.S_ISSOCK(mode) and not os.get_inheritable(descriptor)  # it carries signals
        if not ours and fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            return os.dup(descriptor)
    raise RefmvError(f"{path} is not open for writing; redirect it, or choose another output")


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
