"""What a graph's properties say about its bit stream, checked before the stream is read."""

import os
import re
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from refmv.bvreader.errors import BVError
from refmv.bvreader.properties import read_properties
from refmv.runtime.spelling import shown

MAX_NODES = 2**31 - 1
MAX_WINDOW = 1 << 16
MAX_ZETA_K = 31
MAX_WRAPPERS = 8

_RESTORE = "Restore the file that came with the graph."


class Kind(IntEnum):
    """The instantaneous codes, under the jar's numbers where it has them."""

    DELTA = 1
    GAMMA = 2
    GOLOMB = 3
    UNARY = 5
    ZETA = 6
    NIBBLE = 7
    PI = 8
    OMEGA = 9


class Code(NamedTuple):
    kind: Kind
    parameter: int = 0


class Codes(NamedTuple):
    """The code of each field of a record."""

    outdegrees: Code = Code(Kind.GAMMA)
    references: Code = Code(Kind.UNARY)
    block_count: Code = Code(Kind.GAMMA)
    blocks: Code = Code(Kind.GAMMA)
    intervals: Code = Code(Kind.GAMMA)
    residuals: Code = Code(Kind.ZETA, 3)


@dataclass(frozen=True)
class Header:
    basename: Path
    graph: Path
    properties: Path
    wrappers: tuple[Path, ...]
    size: int
    modified: int
    nodes: int
    arcs: int
    window: int
    min_interval: int
    little_endian: bool
    codes: Codes
    totals: dict[str, int]
    """Whichever of arcs, copiedarcs, intervalisedarcs, residualarcs and length are given."""

    @property
    def offsets(self) -> Path:
        return Path(f"{self.basename}.offsets")

    def mismatch(self, cause: str) -> BVError:
        return BVError(
            f"{self.graph} is damaged, or {self.properties.name} does not describe it: {cause}. "
            "Download both again, and check the byte order and counts in the properties."
        )


def read_header(basename: Path) -> Header:
    wrappers: list[Path] = []
    try:
        while len(wrappers) <= MAX_WRAPPERS:
            path = Path(f"{basename}.properties")
            if not path.is_file():
                raise _no_properties(basename)
            values = read_properties(path)
            if not values.get("graphclass", "").endswith(".BitStreamArcLabelledImmutableGraph"):
                return _header(basename, path, tuple(wrappers), values)
            if not values.get("underlyinggraph"):
                raise BVError(f"{path} is a labelled graph with no underlyinggraph. {_RESTORE}")
            wrappers.append(path)
            basename = path.parent / values["underlyinggraph"]
    except OSError as error:
        raise unreadable(Path(error.filename or basename), error) from error
    raise BVError(f"{wrappers[0]}: underlyinggraph leads in a circle. Point it at the BV graph.")


def unreadable(path: Path, error: OSError) -> BVError:
    return BVError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.")


def _no_properties(basename: Path) -> BVError:
    graph = Path(f"{basename}.graph")
    if not graph.is_file():
        return BVError(f"Neither {graph} nor {basename}.properties exists. Check the name.")
    with graph.open("rb") as file:
        start = file.read(4096)
    if re.fullmatch(rb"\s*(%[^\n]*\n\s*)*\d+[ \t]+\d+[\s\d]*(%.*)?", start, re.DOTALL):
        return BVError(f"{graph} is METIS text, not a BV graph. Convert it to an edge list.")
    return BVError(
        f"{graph} has no {basename.name}.properties beside it. A BV graph needs both files: "
        "download that one too."
    )


def _header(
    basename: Path, path: Path, wrappers: tuple[Path, ...], values: dict[str, str]
) -> Header:
    def number(key: str, default: int | None = None, limit: int = 2**63 - 1) -> int:
        if key not in values:
            if default is None:
                raise BVError(f"{path} has no line '{key}=...'. {_RESTORE}")
            return default
        if not re.fullmatch(r"\+?[0-9]{1,30}", values[key]):
            raise BVError(f"{path}: {key} is {shown(values[key])}, not a count. {_RESTORE}")
        if int(values[key]) > limit:
            raise BVError(
                f"{path}: {key} is {int(values[key]):,}, and refmv's limit is {limit:,}. "
                "Check the value, or use a graph within the limit."
            )
        return int(values[key])

    graph_class = values.get("graphclass", "it.unimi.dsi.webgraph.BVGraph")
    if graph_class.startswith(("'", '"')):
        raise BVError(f"{path}: graphclass is in quotes, which count as text here. Remove them.")
    if not re.fullmatch(r"(class )?it\.unimi\.dsi\.(big\.)?webgraph\.BVGraph", graph_class):
        raise BVError(
            f"{path}: graphclass is {shown(graph_class)}, not BVGraph. "
            "Store the graph as a BVGraph with WebGraph first."
        )
    endianness = values.get("endianness", "big").lower()
    if endianness not in ("big", "little"):
        raise BVError(f"{path}: endianness is {shown(endianness)}, not big or little. {_RESTORE}")
    number("version", 0, limit=1)
    nodes, arcs = number("nodes", limit=MAX_NODES), number("arcs")
    totals = ("arcs", "copiedarcs", "intervalisedarcs", "residualarcs", "length")
    graph = Path(f"{basename}.graph")
    header = Header(
        basename=basename,
        graph=graph,
        properties=path,
        wrappers=wrappers,
        nodes=nodes,
        arcs=arcs,
        window=number("windowsize", 7, limit=MAX_WINDOW),
        min_interval=number("minintervallength", 4, limit=MAX_NODES),
        little_endian=endianness == "little",
        codes=_codes(path, values, number("zetak", 3, limit=MAX_NODES)),
        totals={key: number(key) for key in totals if key in values},
        size=_stat(graph).st_size,
        modified=_stat(graph).st_mtime_ns,
    )
    if nodes > 8 * header.size:  # even an empty row takes a bit
        raise header.mismatch(f"{header.size:,} bytes are too few for {nodes:,} nodes")
    if arcs > nodes * nodes:
        raise header.mismatch(f"{nodes:,} nodes cannot have {arcs:,} arcs")
    return header


def _stat(graph: Path) -> os.stat_result:
    if not graph.is_file():
        raise BVError(f"{graph} is missing. A BV graph needs it beside its properties.")
    return graph.stat()


def _codes(path: Path, values: dict[str, str], zeta_k: int) -> Codes:
    chosen = {"residuals": Code(Kind.ZETA, zeta_k)}
    for flag in filter(None, map(str.strip, values.get("compressionflags", "").split("|"))):
        field, _, name = flag.lower().rpartition("_")
        if field == "offsets":
            continue
        code = _code(name.upper(), zeta_k)
        if field not in Codes._fields or code is None:
            raise BVError(f"{path}: the compression flag {shown(flag)} is unknown. {_RESTORE}")
        chosen[field] = code
    if "endianness" in values and "blocks" in chosen:  # webgraph-rs counts blocks in that code too
        chosen.setdefault("block_count", chosen["blocks"])
    for kind, k in chosen.values():
        if (kind == Kind.ZETA and not 1 <= k <= MAX_ZETA_K) or (kind == Kind.GOLOMB and k < 1):
            raise BVError(f"{path}: zetak is {k}, not from 1 to {MAX_ZETA_K}. {_RESTORE}")
    return Codes(**chosen)


def _code(name: str, zeta_k: int) -> Code | None:
    if numbered := re.fullmatch(r"(ZETA|PI)([1-7])", name):
        return Code(Kind[numbered[1]], int(numbered[2]))
    if name in ("ZETA", "GOLOMB"):
        return Code(Kind[name], zeta_k)
    return Code(Kind[name]) if name in Kind.__members__ and name != "PI" else None
