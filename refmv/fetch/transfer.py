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
from urllib.parse import unquote_to_bytes

import requests
import urllib3
from filelock import FileLock, Timeout

from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note, task, warn
from refmv.runtime.spelling import option

TIMEOUT_SECONDS = 30
RETRY_PAUSES = (0.5, 1, 2, 4, 8, 15, 30, 60, 60, 120, 120, 180)
RETRIES_UNANSWERED = 4  # a wrong address should not take minutes to show
LONGEST_PAUSE = 3600
PIECE_BYTES = 1 << 16
LISTING_BYTES = 1 << 24

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class NotFound(RefmvError):
    def __init__(self, url: str, message: str) -> None:
        super().__init__(message)
        self.file = url.rpartition("/")[2]


class _Interrupted(Exception):
    """A fault that another attempt may not meet."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


_FAULTS = (_Interrupted, requests.RequestException, urllib3.exceptions.HTTPError)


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
            f"Cannot write to {folder}: {error.strerror}. Mend that, or choose another folder."
        ) from error


@contextmanager
def labels_expected() -> Iterator[None]:
    try:
        yield
    except NotFound as error:
        raise RefmvError(
            f"The graph is whole, but the server has no {error.file}. "
            f"Go on without {option('labels', True)}."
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
        scheme, _, rest = url.partition("://")
        authority, _, path = rest.partition("/")
        login, _, self._host = authority.rpartition("@")
        if login:  # kept apart from the URL, so that no message or log can show it
            user, _, password = map(unquote_to_bytes, login.partition(":"))
            session.auth = requests.auth.HTTPBasicAuth(user, password)
        self.session, self.url, self.folder = session, f"{scheme}://{self._host}/{path}", folder
        self.checksums: dict[str, str] = {}
        self._lengths_noted = self._answered = False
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
            _version_file(part).unlink(missing_ok=True)

    def obtain_graph(self, name: str) -> None:
        if not (self.folder / f"{name}.graph").exists():
            with suppress(NotFound):
                _check_size(name, self.read(f"{name}.properties"))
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
        """Only a download that has ended gets its name, so a file is kept unless shown wrong."""
        if file in self.checksums:
            return _md5(target) == self.checksums[file]
        url, size = f"{self.url}/{file}", _size(target)
        for method, headers in ("HEAD", {}), ("GET", {"Range": f"bytes={size}-"}):
            with suppress(*_FAULTS), self._ask(method, url, headers) as answer:
                if answer.status_code in (200, 206, 416) and (total := _length(answer)) is not None:
                    return total == size
        warn("The server does not tell the length of %s, so it is kept unchecked.", target)
        return True

    def _ask(self, method: str, url: str, headers: dict[str, str]) -> requests.Response:
        answer = self.session.request(
            method, url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS
        )
        self._answered = True
        return answer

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
            f"so it was discarded. Try again, or use a mirror with {option('base_url')}."
        )

    def _download(self, file: str, part: Path, most: float = inf) -> None:
        """Keeps trying for as long as the attempts get further."""
        furthest, failures = _size(part), 0
        while True:
            try:
                self._transfer(file, part, most)
                return _version_file(part).unlink(missing_ok=True)
            except _FAULTS as error:
                if _size(part) > furthest:
                    furthest, failures = _size(part), 0
                cause = str(error) if isinstance(error, _Interrupted) else type(error).__name__
                asked = error.retry_after if isinstance(error, _Interrupted) else 0
                cause += f", and it asks for a pause of {asked:,.0f} s" if asked else ""
                fault = f"Cannot download {file} from {self._host} ({cause})."
                retries = len(RETRY_PAUSES) if self._answered else RETRIES_UNANSWERED
                if failures == retries or asked > LONGEST_PAUSE:
                    raise RefmvError(
                        f"{fault} Check the name and the connection, and run the command again "
                        "later: it resumes."
                    ) from error
                pause = max(RETRY_PAUSES[failures], asked)
                note("%s Trying again in %g s.", fault, pause)
            time.sleep(pause)
            failures += 1

    def _transfer(self, file: str, part: Path, most: float) -> None:
        """Resumes only where a splice of two versions would show: by a validator or a checksum."""
        url, record = f"{self.url}/{file}", _version_file(part)
        version = record.read_text("latin-1") if record.exists() else ""
        start = _size(part) if version or file in self.checksums else 0
        headers = {"Range": f"bytes={start}-"} if start else {}
        headers |= {"If-Range": version} if start and version else {}
        with self._ask("GET", url, headers) as answer:
            status, span = answer.status_code, answer.headers.get("Content-Range", "")
            total, same = _length(answer), not version or _version(answer) in ("", version)
            if status == 416 and total == start and same:
                return
            if status == 416 or (
                status == 206 and not (same and span.startswith(f"bytes {start}-"))
            ):
                part.unlink(missing_ok=True)
                raise _Interrupted("the server cannot resume")
            _check_status(url, answer)
            if status == 200:
                start = 0
                part.unlink(missing_ok=True)  # first, so that old bytes never bear the new version
            if total and total - _size(part) > shutil.disk_usage(self.folder).free:
                raise RefmvError(
                    f"{file} takes {total:,} bytes, more than {self.folder} has free. "
                    "Make room, or choose another folder."
                )
            if not start:
                record.write_text(_version(answer), "latin-1")
            with part.open("ab" if start else "wb") as output, task(file, total) as advance:
                advance(start)
                # Undecoded, because some servers call a .gz file's own compression an encoding.
                for piece in answer.raw.stream(PIECE_BYTES, decode_content=False):
                    advance(output.write(piece))
                    if output.tell() > most:
                        raise RefmvError(f"{url} is too long for a list. Check the base URL.")
        if total not in (None, _size(part)):
            raise _Interrupted("the connection closed early")


def _check_status(url: str, answer: requests.Response) -> None:
    status = answer.status_code
    if status in (404, 410):
        raise NotFound(url, f"The server has no {url}. Check the graph's name and variant.")
    if status == 401:
        raise RefmvError(
            f"The server wants a user and a password for {url}. Give the right ones in ~/.netrc, "
            "or in the base URL as USER:PASSWORD@HOST."
        )
    if status in (403, 408, 429) or status >= 500:  # Common Crawl throttles by 403 too
        asked = 0.0
        with suppress(urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
            asked = urllib3.Retry().parse_retry_after(answer.headers.get("Retry-After", "0"))
        raise _Interrupted(f"HTTP {status}", asked)
    if status not in (200, 206):
        raise RefmvError(f"The server refuses {url} (HTTP {status}). Check the base URL.")


def _check_size(name: str, properties: bytes) -> None:
    from refmv.model.rows import MAX_NODES

    found = re.search(rb"(?m)^nodes\s*[=:]\s*([0-9]{1,30})", properties)
    if found and int(found[1]) > MAX_NODES:
        raise RefmvError(
            f"{name} has {int(found[1]):,} nodes, and refmv's limit is {MAX_NODES:,}. "
            "Choose a smaller graph, such as one of domains or of another year."
        )


def _length(answer: requests.Response) -> int | None:
    """Of the whole file."""
    header = "Content-Length" if answer.status_code == 200 else "Content-Range"
    length = answer.headers.get(header, "").rpartition("/")[2]
    return int(length) if length.isdecimal() else None


def _version(answer: requests.Response) -> str:
    """What If-Range takes, which a weak tag is not."""
    tag = answer.headers.get("ETag", "W/")
    return answer.headers.get("Last-Modified", "") if tag.startswith("W/") else tag


def _version_file(part: Path) -> Path:
    return part.with_name(f"{part.name}.version")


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
