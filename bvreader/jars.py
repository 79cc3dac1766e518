"""The few jars that the Java reader needs: pinned, downloaded once, and kept in the cache."""

import atexit
import hashlib
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from refmv.bvreader.errors import JavaUnavailable
from refmv.runtime.spelling import option

TIMEOUT_SECONDS = 5
RETRY_SECONDS = 24 * 3600


class Jar(NamedTuple):
    coordinate: str
    size: int
    sha256: str
    landmark: str
    """A class that shows whether some version of the library is on a class path."""

    @property
    def name(self) -> str:
        return "-".join(self.coordinate.split(":")[1:]) + ".jar"


READING = (
    Jar(
        "it.unimi.dsi:webgraph:3.6.12",
        399_246,
        "8daddd3881aecc7095643936c9e16d825cbe0e431df507519e36df68d06444ef",
        "it/unimi/dsi/webgraph/BVGraph.class",
    ),
    Jar(
        "it.unimi.dsi:dsiutils:2.7.4",
        534_380,
        "65fd7c9957563b83c0b20485f466cf6f2cc49a3fe295718ef03ec365ca896b5f",
        "it/unimi/dsi/io/InputBitStream.class",
    ),
    Jar(
        "it.unimi.dsi:fastutil:8.5.16",
        23_841_388,
        "317a1c26252da2c6f5cb32454e2995f6b93940f09c6642969a330c6b9ff67342",
        "it/unimi/dsi/fastutil/io/RepositionableStream.class",
    ),
    Jar(
        "it.unimi.di:jsap:20210129",
        90_009,
        "211c7b820f702b851bbe702381d4d98eb839e7f253460e26bde02d98d7653535",
        "com/martiansoftware/jsap/StringParser.class",
    ),
    Jar(
        "org.slf4j:slf4j-api:2.0.17",
        69_908,
        "7b751d952061954d5abfed7181c1f645d336091b679891591d63329c622eb832",
        "org/slf4j/Logger.class",
    ),
)


def cache_folder(insist: bool) -> Path:
    """The user's cache or, for a caller who insists on Java without one, a temporary folder."""
    import platformdirs

    folder = Path(os.environ.get("REFMV_CACHE") or platformdirs.user_cache_dir("refmv"))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.path.isdir(folder) and (os.access(folder, os.W_OK) or any(folder.glob("classes-*"))):
        return folder
    if not insist:
        raise JavaUnavailable(f"the cache {folder} is not writable; set REFMV_CACHE")
    folder = Path(tempfile.mkdtemp(prefix="refmv-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def class_path(cache: Path, insist: bool, wanted: Sequence[Jar] = READING) -> list[Path]:
    if given := os.environ.get("REFMV_CLASSPATH"):
        entries = map(Path, filter(None, given.split(os.pathsep)))
        return [path for entry in entries for path in _expand_wildcard(entry)]
    missing = [jar for jar in wanted if _size(cache / jar.name) != jar.size]
    if missing:
        _download_all(missing, cache, insist)
    return [cache / jar.name for jar in wanted]


def check_complete(loader: Any, wanted: Sequence[Jar] = READING) -> None:
    for jar in wanted:
        if loader.getResource(jar.landmark) is None:
            raise JavaUnavailable(f"the class path lacks {jar.name}; add it to REFMV_CLASSPATH")


def _expand_wildcard(entry: Path) -> list[Path]:
    return sorted(entry.parent.glob("*.jar")) if entry.name == "*" else [entry]


def _size(path: Path) -> int | None:
    return path.stat().st_size if path.is_file() else None


def _download_all(missing: list[Jar], cache: Path, insist: bool) -> None:
    failure = cache / "download-failed"
    advice = f"{option('reader', 'java')} tries again, and REFMV_CLASSPATH can name local jars"
    with suppress(FileNotFoundError):
        if not insist and 0 <= time.time() - failure.stat().st_mtime < RETRY_SECONDS:
            raise JavaUnavailable(f"WebGraph's jars could not be downloaded lately; {advice}")
    megabytes = max(sum(jar.size for jar in missing) / 1e6, 1)
    logging.getLogger("refmv").info("Getting WebGraph's jars, once (%.0f MB).", megabytes)
    for jar in missing:
        try:
            _download(jar, cache)
        except (OSError, RuntimeError, ValueError) as error:
            failure.touch()
            cause = f"{jar.name} could not be downloaded ({type(error).__name__})"
            raise JavaUnavailable(f"{cause}; {advice}") from error
    failure.unlink(missing_ok=True)


class WrongChecksum(ValueError):
    pass


def _download(jar: Jar, cache: Path) -> None:
    """jgo writes in place, so it gets a folder of its own and the jar is renamed when whole."""
    from jgo.maven import MavenContext

    group, artifact, version = jar.coordinate.split(":")
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        maven = MavenContext(
            repo_cache=Path(scratch),
            local_repos=[MavenContext().repo_cache],
            timeout=TIMEOUT_SECONDS,
        )
        data = maven.project(group, artifact).at_version(version).artifact().resolve().read_bytes()
        if hashlib.sha256(data).hexdigest() != jar.sha256:
            raise WrongChecksum(jar.name)
        whole = Path(scratch, jar.name)
        whole.write_bytes(data)
        whole.replace(cache / jar.name)
