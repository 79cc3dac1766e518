"""Downloads that are resumed and checked, whatever the site's layout."""

import errno
import filecmp
import hashlib
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from math import inf
from pathlib import Path
from urllib.parse import urlsplit

import requests
import urllib3
from filelock import FileLock, Timeout

from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note, task, warn

TIMEOUT_SECONDS = 30
RETRY_PAUSES: tuple[float, ...] = (0.5, 1, 2, 4)
PIECE_BYTES = 1 << 16
LISTING_BYTES = 1 << 24

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class NotFound(RefmvError):
    def __init__(self, url: str, message: str) -> None:
        super().__init__(message)
        self.file = url.rpartition("/")[2]


class _Interrupted(Exception):
    """A fault that another attempt may not meet."""


@contextmanager
def mirror(url: str, folder: Path, graph: str) -> Iterator["Mirror"]:
    """Keeps other runs from fetching the same graph into the folder meanwhile."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder / f".{graph}.lock"), requests.Session() as session:
            yield Mirror(session, url, folder)
    except Timeout as error:
        raise RefmvError(f"Another run is fetching {graph} into {folder}. Wait for it.") from error
    except OSError as error:
        raise RefmvError(
            f"Cannot write to {folder}: {error.strerror}. Mend that, or choose a folder with -o."
        ) from error


@contextmanager
def labels_expected() -> Iterator[None]:
    try:
        yield
    except NotFound as error:
        raise RefmvError(
            f"The graph is whole, but the server has no {error.file}. Go on without --labels."
        ) from error


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        warn("%s cannot lock files, so start no second fetch of this graph there.", path.parent)
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and its lock removes the file on release
            path.unlink()
        lock.release()


class Mirror:
    """One graph's folder on the server, and the local folder that mirrors it."""

    def __init__(self, session: requests.Session, url: str, folder: Path) -> None:
        self.session, self.url, self.folder = session, url, folder
        self.checksums: dict[str, str] = {}
        self._lengths_noted = False
        session.headers["Accept-Encoding"] = "identity"  # ranges count the stored bytes

    def read(self, file: str) -> bytes:
        """A short list, which is not kept."""
        part = self.folder / f"{file}.part"
        try:
            part.unlink(missing_ok=True)
            self._download(file, part, LISTING_BYTES)
            return part.read_bytes()
        finally:
            part.unlink(missing_ok=True)

    def obtain_graph(self, name: str) -> None:
        self.obtain(f"{name}.graph")
        self.obtain(f"{name}.properties")

    def obtain(self, file: str, saved_as: str | None = None) -> None:
        """Drafts and backups stay in the top folder, where nothing reads them as parts."""
        target, stem = self.folder / (saved_as or file), (saved_as or file).replace("/", ".")
        part = self.folder / f"{stem}.part"
        if target.is_file() and self._is_whole(file, target):
            note("%s is already whole.", target)
            return
        self._download_checked(file, part)
        if target.exists() and not filecmp.cmp(target, part, shallow=False):
            backups = (self.folder / f"{stem}.old{number or ''}" for number in count())
            backup = target.rename(next(path for path in backups if not path.exists()))
            note("%s differed from the server's; it is kept as %s.", target, backup.name)
        part.replace(target)

    def _is_whole(self, file: str, target: Path) -> bool:
        if file in self.checksums:
            return _md5(target) == self.checksums[file]
        try:
            answer = self.session.head(
                f"{self.url}/{file}", timeout=TIMEOUT_SECONDS, allow_redirects=True
            )
        except requests.RequestException:
            return False
        return answer.ok and answer.headers.get("Content-Length") == str(target.stat().st_size)

    def _download_checked(self, file: str, part: Path) -> None:
        resumed, is_properties = part.exists(), file.endswith(".properties")
        self._download(file, part)
        if file not in self.checksums:
            if _is_web_page(part):
                part.unlink()
                raise NotFound(
                    file,
                    f"{self.url}/{file} is a web page. Check the graph's name and the base URL, "
                    "and whether the network wants a login.",
                )
            if self.checksums or not self._lengths_noted:
                which = file if self.checksums else "any file"
                note("The server lists no checksum for %s, so only its length is checked.", which)
            self._lengths_noted = True
            return
        expected, first = self.checksums[file], _md5(part)
        last = first
        if first != expected and (resumed or is_properties):
            part.unlink()
            self._download(file, part)
            last = _md5(part)
        if last == expected:
            return
        # LAW has edited some properties since it listed their sums. Reading checks them anyway.
        if is_properties and last == first and re.search(rb"(?m)^nodes\b", part.read_bytes()):
            note("%s does not match its listed checksum, but two downloads agree; kept.", file)
            return
        part.unlink()
        raise RefmvError(
            f"{self.url}/{file} does not match its checksum (MD5 {last}, not {expected}), "
            "so it was discarded. Try again, or use a mirror with --base-url."
        )

    def _download(self, file: str, part: Path, most: float = inf) -> None:
        """Keeps trying for as long as the attempts get further."""
        furthest, failures = _size(part), 0
        while True:
            try:
                return self._transfer(file, part, most)
            except (_Interrupted, requests.RequestException, urllib3.exceptions.HTTPError) as error:
                if _size(part) > furthest:
                    furthest, failures = _size(part), 0
                if failures == len(RETRY_PAUSES):
                    cause = error if isinstance(error, _Interrupted) else type(error).__name__
                    raise RefmvError(
                        f"Cannot download {file} from {urlsplit(self.url).hostname} ({cause}). "
                        "Check the connection and run the command again: it resumes."
                    ) from error
            time.sleep(RETRY_PAUSES[failures])
            failures += 1

    def _transfer(self, file: str, part: Path, most: float) -> None:
        url, start = f"{self.url}/{file}", _size(part)
        headers = {"Range": f"bytes={start}-"} if start else {}
        with self.session.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as answer:
            status, span = answer.status_code, answer.headers.get("Content-Range", "")
            if status == 416 and span == f"bytes */{start}":
                return
            if status == 416 or (status == 206 and not span.startswith(f"bytes {start}-")):
                part.unlink(missing_ok=True)
                raise _Interrupted("the server cannot resume")
            _check_status(url, status)
            if status == 206:
                length = span.rpartition("/")[2]
            else:
                start, length = 0, answer.headers.get("Content-Length", "")
            total = int(length) if length.isdecimal() else None
            if total and total - _size(part) > shutil.disk_usage(self.folder).free:
                raise RefmvError(
                    f"{file} takes {total:,} bytes, more than {self.folder} has free. "
                    "Make room, or choose another folder with -o."
                )
            with part.open("ab" if start else "wb") as output, task(file, total) as advance:
                advance(start)
                # Undecoded, because some servers call a .gz file's own compression an encoding.
                for piece in answer.raw.stream(PIECE_BYTES, decode_content=False):
                    advance(output.write(piece))
                    if output.tell() > most:
                        raise RefmvError(f"{url} is too long for a list. Check the base URL.")
        if total not in (None, _size(part)):
            raise _Interrupted("the connection closed early")


def _check_status(url: str, status: int) -> None:
    if status in (404, 410):
        raise NotFound(url, f"The server has no {url}. Check the graph's name and variant.")
    if status in (408, 429) or status >= 500:
        raise _Interrupted(f"HTTP {status}")
    if status not in (200, 206):
        raise RefmvError(f"The server refuses {url} (HTTP {status}). Check the base URL.")


def _is_web_page(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(256).lstrip().lower().startswith((b"<!doctype html", b"<html"))


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _md5(path: Path) -> str:
    digest = hashlib.md5(usedforsecurity=False)
    with path.open("rb") as file, task(f"Checking {path.name}", _size(path)) as advance:
        while piece := file.read(1 << 20):
            digest.update(piece)
            advance(len(piece))
    return digest.hexdigest()
