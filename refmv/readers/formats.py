"""The input formats, and which of them a GRAPH argument names."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from refmv.model.options import STORE_MAGIC
from refmv.model.reading import Reading
from refmv.readers.parts import plain_name
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.spelling import option

if TYPE_CHECKING:
    from refmv.model.source import Source
    from refmv.runtime.workspace import Workspace


@dataclass(frozen=True)
class Format:
    """Functions are named as `module:function`, so that only the one in use is imported."""

    name: str
    claims: Callable[[Path], Path | None]
    """The path to open, if this one is of the format."""
    read: str | None
    """Takes the path, a `Reading` and a `Workspace`, and gives a `Source`. A store needs none."""
    options: tuple[str, ...]
    """Those beyond what every format takes."""
    files: str | None = None
    """Lists the files behind a path, where that is not just the path."""


def starts_with(path: Path, magic: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(magic)) == magic


def _store(path: Path) -> Path | None:
    named = path.is_file() and path.suffix == ".refmv"
    return path if named or starts_with(path, STORE_MAGIC) else None


def bv_files(basename: Path) -> list[Path]:
    return [Path(f"{basename}.{part}") for part in ("graph", "properties", "offsets")]


def _is_text(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return re.fullmatch(rb"(?=.*[\r\n])[\t\r\n -~]{4,}", file.read(256), re.DOTALL) is not None


def _bv(path: Path) -> Path | None:
    if not path.is_file() and any(part.exists() for part in bv_files(path)):
        return path
    if path.suffix == ".graph" and not path.with_suffix(".properties").exists() and _is_text(path):
        return None
    return path.with_suffix("") if path.suffix in (".graph", ".properties") else None


def _other(path: Path) -> Path | None:
    return path if path.exists() else None


STORE = Format("a store", _store, None, ())
BV = Format(
    "a BV graph", _bv, "refmv.readers.bv:read_bv", ("transposed",), "refmv.readers.bv:files"
)
OTHER = Format(  # which looks inside to tell the rest apart
    "a file",
    _other,
    "refmv.readers.graphs:read_graph",
    tuple(field.name for field in fields(Reading)),
    "refmv.readers.parts:table_parts",
)
FORMATS = (STORE, BV, OTHER)  # the first that claims a path reads it


@dataclass(frozen=True)
class Location:
    """`path` is None for standard input."""

    format: Format
    path: Path | None

    @property
    def name(self) -> str:
        """What to call a store made from it."""
        if self.path is None:
            return "stdin"
        name = self.path.name
        return name if self.format is BV else Path(plain_name(name).removesuffix(".tar")).stem

    @property
    def files(self) -> list[Path]:
        if self.path is None:
            return [Path("/dev/stdin")]
        return resolve_name(self.format.files)(self.path) if self.format.files else [self.path]

    def check_options(self, reading: Reading) -> None:
        if self.format is STORE and reading.transposed is not None:
            raise OptionError(
                f"{self.path} remembers its direction; give {option('transposed')} only when "
                f"converting, or turn its arcs round with {option('reverse', True)}"
            )
        reading.allow(self.format.options, str(self.path), self.format.name)

    def read(self, reading: Reading, workspace: "Workspace") -> "Source":
        assert self.format.read is not None
        self.check_options(reading)
        source: Source = resolve_name(self.format.read)(self.path, reading, workspace)
        return source


def locate(graph: str | Path) -> Location:
    if graph == "-":
        return Location(OTHER, None)
    path = Path(graph)
    for candidate in FORMATS:
        if claimed := candidate.claims(path):
            return Location(candidate, claimed)
    raise RefmvError(f"{path}: no such file, and no BV graph {path}.graph either")
