"""A table saved as a folder of parts, as Spark, Hadoop and Common Crawl write them."""

import re
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from refmv.runtime.errors import RefmvError


def plain_name(name: str) -> str:
    """Without the extension of its compression."""
    return re.sub(r"(?i)\.(gz|bz2|xz|zstd?)\Z", "", name)


def parts_of(path: Path) -> list[Path]:
    """The files in a folder and below it, part-2 before part-10. A file is its own only part."""
    if not (path := Path(path)).is_dir():
        return [path]
    if not (parts := _listed(path)):
        raise RefmvError(f"{path} is a folder with no parts in it; name a file")
    return parts


def table_parts(path: Path) -> list[Path]:
    """The parts of one graph, which a folder of several graphs or of other files is not."""
    parts = parts_of(path)
    kinds = {Path(plain_name(part.name.lower())).suffix for part in parts}
    kinds = {re.sub(r"\.[0-9]+$", "", kind) for kind in kinds}
    if path.is_dir() and (len(kinds) > 1 or kinds & {".refmv", ".graph", ".mtx", ".graph-txt"}):
        raise RefmvError(f"{path} is a folder, but not of one table's parts; name a graph in it")
    return parts


def partition_of(part: Path) -> dict[str, str]:
    """The columns that Hive's folders, such as year=2020, stand for."""
    folders = takewhile(lambda name: "=" in name, (folder.name for folder in part.parents))
    pairs = [name.split("=", 1) for name in folders]
    return {unquote(key): unquote(value) for key, value in reversed(pairs)}


def _listed(folder: Path) -> list[Path]:
    for log, kind in (("_delta_log", "Delta Lake"), (".hoodie", "Hudi")):
        if (folder / log).is_dir():
            remedy = "write its live rows to plain Parquet"
            raise RefmvError(f"{folder} is a {kind} table, whose parts hold deleted rows; {remedy}")
    parts = []
    for entry in sorted(folder.iterdir(), key=_counting_order):
        if entry.name.startswith((".", "_")) or entry.suffix == ".crc":
            continue
        if not entry.is_dir():
            parts.append(entry)
        elif "=" in entry.name and not entry.is_symlink():  # a partition, such as year=2020
            parts += _listed(entry)
        else:
            raise RefmvError(f"{folder} is a folder that holds more than parts; name a file in it")
    return parts


def _counting_order(path: Path) -> tuple[str, str]:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), path.name), path.name
