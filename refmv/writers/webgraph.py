"""The files of a BV graph under one basename, which appear together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from refmv.model.direction import IN_LINKS, OUT_LINKS, Direction
from refmv.model.source import Source
from refmv.runtime.errors import RefmvError
from refmv.runtime.files import atomic_outputs, check_name, check_output, compressed, extension_of
from refmv.runtime.progress import note, warn
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace
from refmv.transforms.streams import rows_of, tracked
from refmv.writers.bv import write_bv
from refmv.writers.columns import are_numbered, join_lines, name_columns

_PARTS = ("graph", "offsets", "properties")
_CACHES = ("obl", "ef", "dcf")  # other tools derive these from the offsets, and trust them
_NAMES_ARE_OURS = b"#The .urls.gz file belongs to this export.\n"


def direction_of(path: Path) -> Direction:
    return IN_LINKS if _basename(path).endswith(("-t", "-transposed")) else OUT_LINKS


def check_files(path: Path, inputs: Sequence[Path]) -> None:
    if path.is_dir() and path.name in ("", ".."):
        raise RefmvError(f"{path} is a folder; give a basename in it, such as {path / 'graph'}")
    check_name(extension_of(path), ["graph", "properties"])
    for part in _PARTS:
        check_output(_file(path, part), inputs, replace=True)


def write_files(source: Source, path: Path, inputs: Sequence[Path], workspace: Workspace) -> None:
    if source.weighted:
        raise RefmvError(
            f"{source.name} has weights, and BV holds none; drop them with "
            f"{option('weighted', False)}, or choose another format"
        )
    if source.shape:
        note(f"a BV graph is square, so the matrix is padded to {source.nodes:,} nodes")
    names, properties = _file(path, "urls.gz"), _file(path, "properties")
    is_named = source.labels is not None or not are_numbered(source.ids, 0)
    stale = [_file(path, part) for part in _CACHES]
    if is_named:
        check_output(names, inputs, replace=True)
    elif properties.is_file() and _NAMES_ARE_OURS in properties.read_bytes():
        stale.append(names)
    elif names.exists():
        warn(f"{names} is not from this export; remove it unless it names this graph's nodes")
    paths = [names] * is_named + [_file(path, part) for part in _PARTS]
    half = replace(workspace, memory=workspace.memory // 2)
    with atomic_outputs(paths, inputs, stale) as files:
        rows = tracked(rows_of(source, direction_of(path), half), "Compressing", source.nodes)
        write_bv(rows, (files[-3], files[-2], files[-1]), half)
        if is_named:
            files[-1].write(_NAMES_ARE_OURS)
            with compressed(files[0], names) as file:
                for _, column in name_columns(source, "tsv"):
                    file.write(join_lines([column], ["", "\n"]).data)


def _basename(path: Path) -> str:
    return str(path.with_suffix("") if path.suffix in (".graph", ".properties") else path)


def _file(path: Path, part: str) -> Path:
    return Path(f"{_basename(path)}.{part}")
