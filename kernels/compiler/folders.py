"""Where compiled kernels are kept."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

IN_PACKAGE = Path(__file__).parents[1] / "__pycache__"
SUFFIX = ".nbc"


def searched() -> Iterator[Path]:
    """In order. A folder that is read-only, as in an image, still serves what it holds."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "refmv")
        if _is_writable(Path(chosen, "refmv")):
            return
    yield IN_PACKAGE
    if not _is_writable(IN_PACKAGE):
        import platformdirs

        yield platformdirs.user_cache_path("refmv") / "kernels"


def written() -> Path | None:
    return next(filter(_is_writable, searched()), None)


def holding() -> Iterator[Path]:
    """The folders that have any kernel."""
    return (folder for folder in searched() if any(_files(folder)))


def _files(folder: Path) -> Iterator[str]:
    with suppress(OSError):
        yield from (name for name in os.listdir(folder) if name.endswith(SUFFIX))


@cache
def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False
