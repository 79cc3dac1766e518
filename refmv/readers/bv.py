"""WebGraph's BV files as a source. `bvreader` does the decoding."""

from contextlib import suppress
from pathlib import Path

from refmv.bvreader.errors import BVError
from refmv.bvreader.graph import open_bv
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.formats import bv_files
from refmv.runtime.progress import note
from refmv.runtime.workspace import Workspace

_MEMORY_PER_DECODER = 128 << 20  # of which it takes a tenth at most


def read_bv(basename: Path, reading: Reading, workspace: Workspace) -> Source:
    threads = min(workspace.threads, workspace.memory // _MEMORY_PER_DECODER)
    bv = open_bv(basename, reading.reader, threads)
    transposed = reading.transposed
    if transposed is None:
        name = bv.basename.name  # of the graph itself, under any labelled ones
        transposed = name.endswith(("-t", "-transposed"))
        if transposed:
            note(f"{name} holds a transpose, by its name; answering for the graph itself")
    source = Source(str(basename), bv.nodes, read_rows=bv.rows, arcs=bv.arcs, size=bv.size, bv=bv)
    return source.reversed() if transposed else source


def files(basename: Path) -> list[Path]:
    found = bv_files(basename)
    with suppress(BVError):  # reading it reports that
        found += open_bv(basename).files  # a labelled graph's arcs have another basename
    return found
