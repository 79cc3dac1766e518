"""What a GRAPH argument names. Commands import this, so readers are imported only when used."""

import re
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from refmv.model.reading import Reading
from refmv.readers.parts import plain_name, table_parts
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.files import STORE_MAGIC
from refmv.runtime.spelling import option

if TYPE_CHECKING:
    from refmv.model.source import Source
    from refmv.runtime.workspace import Workspace

Format = Enum("Format", {"STORE": "a store", "BV": "a BV graph", "OTHER": "told by its content"})
STORE, BV, OTHER = Format
_TEXT = re.compile(rb"(?s)(?=.*[\r\n])[\t\r\n -~]{4,}")


@dataclass(frozen=True)
class Location:
    """`path` is None for standard input."""

    format: Format
    path: Path | None

    @property
    def name(self) -> str:
        """What to call a store made from it."""
        name = self.path.name if self.path else "stdin"
        return name if self.format is BV else Path(plain_name(name).removesuffix(".tar")).stem

    @property
    def files(self) -> list[Path]:
        listed = resolve_name("refmv.readers.bv:files") if self.format is BV else table_parts
        return listed(self.path) if self.path else [Path("/dev/stdin")]

    def check_options(self, reading: Reading) -> None:
        if self.format is STORE and reading.transposed is not None:
            remedy = f"give {option('reverse', True)}, not {option('transposed')}, to turn it round"
            raise OptionError(f"{self.path} remembers its direction; {remedy}")
        if self.format is not OTHER:
            reading.allow(["transposed"], str(self.path), self.format.value)

    def read(self, reading: Reading, workspace: "Workspace") -> "Source":
        self.check_options(reading)
        reader = "bv:read_bv" if self.format is BV else "graphs:read_graph"
        source: Source = resolve_name(f"refmv.readers.{reader}")(self.path, reading, workspace)
        return source


def bv_files(basename: Path) -> list[Path]:
    return [Path(f"{basename}.{part}") for part in ("graph", "properties", "offsets")]


def is_store(path: Path) -> bool:
    return path.is_file() and (path.suffix == ".refmv" or _head(path).startswith(STORE_MAGIC))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def locate(graph: str | Path) -> Location:
    if graph == "-":
        return Location(OTHER, None)
    if is_store(path := Path(graph)):
        return Location(STORE, path)
    if not path.is_file() and any(part.exists() for part in bv_files(path)):
        return Location(BV, path)
    is_text = path.suffix == ".graph" and path.is_file() and _TEXT.fullmatch(_head(path))
    has_properties = path.suffix and path.with_suffix(".properties").exists()
    if path.suffix in (".graph", ".properties") and (has_properties or not is_text):
        return Location(BV, path.with_suffix(""))
    if not path.exists():
        raise RefmvError(f"{path}: no such file, and no BV graph {path}.graph either")
    return Location(OTHER, path)
