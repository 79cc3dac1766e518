"""Files that are written whole or not at all, and that destroy and disclose nothing."""

import errno
import io
import os
import re
import secrets
import stat
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.spelling import option

STORE_MAGIC = b"\x89REFMV\r\n"
_COMPRESSIONS = ("gz", "bz2", "xz", "zst")
_NAMED_FORMATS = re.compile(
    "refmv|graph|properties|offsets|graph-txt|[ct]sv|(nd)?json|jsonl|parquet|pq|arrow|feather|"
    "np[yz]|ranks|mtx|mat|h5|pkl|xlsx?|ods|graphml|gml|gexf|png|svg|pdf|zip|tar|tgz|7z|lz4"
)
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


def extension_of(path: Path) -> str:
    """In lower case, and under any compression."""
    inner = Path(path.stem) if path.suffix.lower()[1:] in _COMPRESSIONS else path
    return inner.suffix.lower()[1:]


def check_name(extension: str, written: Collection[str]) -> None:
    """Refuse a name that promises another format. One that promises none may hold any."""
    if extension not in written and _NAMED_FORMATS.fullmatch(extension):
        names = " or ".join(f".{name}" for name in written) or "no extension"
        raise OptionError(f"this output cannot be a .{extension} file; give it a name with {names}")


def check_output(path: Path, inputs: Iterable[Path], replace: bool, store: bool = False) -> None:
    """Refuse, before any work, an output that would destroy something or cannot be written."""
    descriptor = _descriptor_link(path)
    if path.is_dir():
        raise RefmvError(f"{path} is a folder; name a file as the output")
    for source in inputs:
        if path.is_file() and source.exists() and path.samefile(source):
            raise RefmvError(f"{path} is one of the input files; choose another output")
        if source.is_dir() and not descriptor and source.resolve() in path.resolve().parents:
            raise RefmvError(
                f"{path} would become a part of the input {source}; choose an output outside it"
            )
    if store:
        check_name(extension_of(path), ["refmv"])
        if path.suffix.lower()[1:] in _COMPRESSIONS:
            raise OptionError(f"a store cannot be a {path.suffix} file; give it a name with .refmv")
    elif path.is_file() and not descriptor and _is_store(path):
        raise RefmvError(f"{path} is a store; choose another output, or remove it first")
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
def atomic_output(
    path: Path, replace: bool = True, inputs: Iterable[Path] = ()
) -> Iterator[IO[bytes]]:
    """The file appears at `path` only once the block has ended and its bytes are on disk.

    It is no more readable than the `inputs`, or than the file that it replaces.
    """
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
        folder = target.parent.stat()
        group = folder.st_gid if folder.st_mode & stat.S_ISGID else getattr(os, "getegid", int)()
        mode = _widest_mode(inputs, group)
        with explained_file(_create(draft, path, mode & 0o666), complaint) as file:
            with suppress(OSError, AttributeError):
                os.fchmod(file.fileno(), mode & target.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if not draft.exists():
                _give_name(file.fileno(), draft)
        _publish(draft, target, replace)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def atomic_outputs(
    paths: Sequence[Path], inputs: Sequence[Path], stale: Iterable[Path] = ()
) -> Iterator[list[IO[bytes]]]:
    """Files that belong together. Whenever the last is there, the others are of the same run.

    The `stale` ones belong to an earlier run, and go with it.
    """
    with ExitStack() as stack:
        files = [stack.enter_context(atomic_output(path, inputs=inputs)) for path in paths[::-1]]
        yield files[::-1]
        for file in files:
            file.flush()
            if file.seekable():
                os.fsync(file.fileno())
        if paths[-1].is_file():
            paths[-1].resolve().unlink()
        for path in stale:
            path.unlink(missing_ok=True)


@contextmanager
def results_file(path: Path, inputs: Iterable[Path]) -> Iterator[IO[bytes]]:
    """An atomic output, compressed if its name says so."""
    with atomic_output(path, inputs=inputs) as file, compressed(file, path) as packed:
        yield packed


def compressed(file: IO[bytes], path: Path) -> AbstractContextManager[IO[bytes]]:
    if (kind := path.suffix.lower()[1:]) not in _COMPRESSIONS:
        return nullcontext(file)
    from xopen import xopen

    return xopen(file, "wb", compresslevel=1, threads=0, format=kind)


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
    return RefmvError(f"{path} already exists; use {option('force', True)} to replace it")


def _is_store(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(STORE_MAGIC)) == STORE_MAGIC
    return False


def _widest_mode(inputs: Iterable[Path], group: int) -> int:
    """Shuts out whoever may not read an input. The `group` of the output may be another."""
    mode = 0o777
    for found in (path.stat() for path in inputs if path.is_file() or path.is_dir()):
        if not found.st_mode & stat.S_IROTH:
            mode &= ~stat.S_IRWXO
        readers = stat.S_IRGRP | (0 if found.st_gid == group else stat.S_IROTH)
        if found.st_mode & readers != readers:
            mode &= ~stat.S_IRWXG
    return mode


def _create(draft: Path, path: Path, mode: int) -> int:
    """Where it can, Linux keeps the file nameless, so that not even a kill leaves it behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(draft.parent, os.O_TMPFILE | os.O_RDWR, mode)
    try:
        return os.open(draft, os.O_CREAT | os.O_EXCL | os.O_RDWR, mode)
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
    os.replace(draft, target)
