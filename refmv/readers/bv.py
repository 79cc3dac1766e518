"""WebGraph's BV files as a source. `bvreader` does the decoding."""

from contextlib import suppress
from pathlib import Path

from refmv.bvreader.errors import BVError
from refmv.bvreader.graph import open_bv
from refmv.model.direction import IN_LINKS, OUT_LINKS
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.formats import bv_files
from refmv.runtime.progress import note, warn
from refmv.runtime.workspace import Workspace


def read_bv(basename: Path, reading: Reading, _: Workspace) -> Source:
    bv = open_bv(basename, reading.reader)
    transposed = reading.transposed
    if transposed is None:
        name = bv.basename.name  # of the graph itself, under any labelled ones
        transposed = name.endswith(("-t", "-transposed"))
        if transposed:
            note(f"{name} holds a transpose, by its name; answering for the graph itself")
    if reading.weighted and reading.expects_weights:
        warn(f"{basename} is a BV graph, which has no weights: every arc counts 1")
    return Source(
        str(basename),
        bv.nodes,
        read_rows=bv.rows,
        direction=IN_LINKS if transposed else OUT_LINKS,
        arcs=bv.arcs,
        size=bv.size,
        bv=bv,
    )


def files(basename: Path) -> list[Path]:
    found = bv_files(basename)
    with suppress(BVError):  # reading it reports that
        found += open_bv(basename).files  # a labelled graph's arcs have another basename
    return found
