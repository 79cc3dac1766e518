"""A BV graph on disk, and the passes that can be made over it."""

from collections.abc import Iterator
from pathlib import Path

from refmv.bvreader import builtin, java
from refmv.bvreader.differences import Differences, Summary, differences, summarize
from refmv.bvreader.errors import BVError, JavaUnavailable
from refmv.bvreader.expand import ExpandedRows, counted, expand
from refmv.bvreader.header import Header, read_header
from refmv.bvreader.read_ahead import read_ahead
from refmv.bvreader.records import Decoder, Stretch, read_records
from refmv.bvreader.stretches import in_stretches
from refmv.model.rows import Rows
from refmv.runtime.progress import detail
from refmv.runtime.spelling import option

READERS = ("auto", "java", "builtin")
CHUNK_CUTS = 1 << 19
READ_AHEAD_BYTES = 1 << 21


class BVGraph:
    """Every pass reads the file afresh and checks all of it; passes may run at the same time."""

    def __init__(self, header: Header, reader: str, threads: int) -> None:
        self.header = header
        self.nodes, self.arcs, self.size = header.nodes, header.arcs, header.size
        self.basename = header.basename
        self.files = [header.graph, header.properties, *header.wrappers]
        self._reader, self._threads = reader, threads

    def rows(self, chunk_cuts: int = CHUNK_CUTS) -> Iterator[Rows]:
        """All rows in order. Only a chunk of one row may hold more than `chunk_cuts` cuts."""
        return (rows.to_rows() for rows in self._expanded(chunk_cuts))

    def differences(self) -> Iterator[Differences]:
        """The paper's arrays, for the rows as they are stored."""
        return differences(self._expanded(CHUNK_CUTS))

    def summary(self) -> Summary:
        return summarize(self.header, self._expanded(CHUNK_CUTS))

    def _expanded(self, chunk_cuts: int) -> Iterator[ExpandedRows]:
        header, decoder, large = self.header, self._decoder(), self.size > READ_AHEAD_BYTES

        def decode(part: Stretch | None) -> Iterator[ExpandedRows]:
            records = read_records(header, decoder, part)
            ahead = large and not part
            records = read_ahead(records) if ahead else records
            rows = expand(header, records, chunk_cuts, part.first if part else 0)
            return read_ahead(rows) if ahead and self._threads > 2 else rows

        if large and self._threads > 1 and header.offsets.is_file():
            return counted(header, in_stretches(header, decode, self._threads))
        return counted(header, decode(None))

    def _decoder(self) -> Decoder:
        if self._reader != "builtin":
            try:
                return java.load_decoder(self.header, insist=self._reader == "java")
            except JavaUnavailable as reason:
                if self._reader == "java":
                    raise BVError(
                        f"The Java reader cannot read {self.header.graph}: {reason}. "
                        f"{option('reader', 'builtin')} needs no Java."
                    ) from reason
                detail("Using the built-in decoder: %s.", reason)
                self._reader = "builtin"
        return builtin.decoder


def open_bv(basename: Path, reader: str = "auto", threads: int = 1) -> BVGraph:
    """Checks the properties at once. The stream, and Java, wait for the first pass."""
    if reader not in READERS:
        raise BVError(f"There is no reader {reader!r}. Choose one of {', '.join(READERS)}.")
    return BVGraph(read_header(basename), reader, threads)
