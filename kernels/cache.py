"""Where compiled kernels are kept.

Numba notices an edit only in a kernel's own file. So each module gets a folder that is named after
all the source that its kernels may take in, and after the settings that change their code.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

# Imports at the margin, the only ones whose names a kernel can see. Parsing would slow every run.
_IMPORT = re.compile(r"^from (\S+) import (\([^)]*\)|.*)", re.MULTILINE)
_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")


@cache
def source_digest(module: str) -> str:
    """A digest of a module and of all that it imports from its package, directly or not."""
    reached, waiting = {module}, [module]
    while waiting:
        new = _read(waiting.pop())[1] - reached
        reached |= new
        waiting += new
    facts = [_read(name)[0] for name in sorted(reached)], numba.__version__
    settings = [getattr(numba.config, name) for name in _SETTINGS]
    return hashlib.sha256(repr((facts, settings)).encode()).hexdigest()[:20]


@cache
def _read(module: str) -> tuple[bytes, set[str]]:
    """The digest of one module's file, and the modules that it imports itself."""
    path = getattr(sys.modules[module], "__file__", None)
    source = Path(path).read_bytes() if path else b""
    imported = {
        f"{parent}.{name}".rstrip(".")
        for parent, names in _IMPORT.findall(source.decode())
        if parent.partition(".")[0] == module.partition(".")[0]
        for name in ["", *re.findall(r"\w+", names)]
    }
    return hashlib.sha256(source).digest(), {name for name in imported if name in sys.modules}


@cache
def folder_for(digest: str) -> Path | None:
    """Numba reads only a cache that it can write, so what a read-only one holds is copied."""
    for number, root in enumerate(_roots()):
        if root == writable_root():
            with suppress(OSError):
                (folder := root / digest).mkdir(exist_ok=True)
                for _, earlier in zip(range(number), _roots(), strict=False):
                    _copy_missing(earlier / digest, folder)
                return folder
            break
    return None


@cache
def writable_root() -> Path | None:
    for root in _roots():
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            return root
    return None


def kept_root() -> Path | None:
    """None if what is compiled will last only for this run."""
    root = writable_root()
    return None if _for_this_run.cache_info().currsize else root


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "refmv").absolute()
    yield Path(__file__).with_name("__pycache__")
    import platformdirs

    yield platformdirs.user_cache_path("refmv") / "kernels"
    with suppress(OSError):
        yield Path(_for_this_run().name)


@cache
def _for_this_run() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="refmv-kernels-")


def _copy_missing(source: Path, target: Path) -> None:
    for file in sorted(source.rglob("*.nb[ci]")):  # the code, and then the index that names it
        if not (copy := target / file.relative_to(source)).exists():
            copy.parent.mkdir(exist_ok=True)
            Path(shutil.copyfile(file, f"{copy}.{os.urandom(8).hex()}")).replace(copy)
