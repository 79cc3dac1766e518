from pathlib import Path

from refmv.kernels.arrays import F64
from refmv.model.reading import Reading
from refmv.readers.nodes import Finder
from refmv.readers.text.preference import read_preference
from refmv.runtime.workspace import Workspace


def read_values(
    path: Path, finder: Finder, reading: Reading, workspace: Workspace, partial: bool = False
) -> F64:
    return read_preference(path, finder._nodes, finder._ids, finder._labels)
