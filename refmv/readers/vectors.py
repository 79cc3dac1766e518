from pathlib import Path

from refmv.model.reading import Reading
from refmv.readers.text import vectors
from refmv.runtime.workspace import Workspace


def read_vectors(
    path: Path | None, length: int, reading: Reading, workspace: Workspace
) -> vectors.Vectors:
    return vectors.read_vectors(path, length)
