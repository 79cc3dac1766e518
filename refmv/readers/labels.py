from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.text.labels import FileLabels
from refmv.runtime.workspace import Workspace


def with_labels(
    source: Source, paths: Sequence[Path], reading: Reading, workspace: Workspace
) -> Source:
    return replace(source, labels=FileLabels(paths, source.nodes, source.ids, workspace))
