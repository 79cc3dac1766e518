from pathlib import Path

from refmv.kernels.arrays import I64
from refmv.model.reading import Reading
from refmv.readers.nodes import Finder
from refmv.readers.text.sources import read_sources
from refmv.runtime.workspace import Workspace


def read_nodes(
    path: Path, finder: Finder, reading: Reading, workspace: Workspace
) -> tuple[list[str], I64]:
    return read_sources(path, finder)
