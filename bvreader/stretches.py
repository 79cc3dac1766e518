"""Decoding on several threads, from places that the .offsets file names.

That file is only a hint. A stretch counts only if the one before it ended at its very bit, and
none of its rows refers to an earlier one. So the rows are those of a plain pass in any case.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from io import BufferedReader
from itertools import chain, islice

import numpy as np

from refmv.bvreader.builtin import read_codes
from refmv.bvreader.errors import BVError
from refmv.bvreader.expand import ExpandedRows
from refmv.bvreader.header import Code, Header, Kind
from refmv.bvreader.records import PADDING, Stretch
from refmv.kernels.arrays import I64, U8
from refmv.runtime.progress import detail
from refmv.runtime.threads import ordered_map

STRETCH_BYTES = 1 << 17
_MOST_NODES = 1 << 16
_CANDIDATES = 256  # nodes that are tried as the start of a stretch
_CHUNKS_AHEAD = 4  # a few bits can copy long rows, so the rest of a stretch waits for its turn

Pass = Iterator[ExpandedRows]


def in_stretches(header: Header, decode: Callable[[Stretch | None], Pass], threads: int) -> Pass:
    def begin(stretch: Stretch) -> Pass:
        chunks = decode(stretch)
        return chain([*islice(chunks, _CHUNKS_AHEAD)], chunks)

    done, totals = 0, np.zeros(3, np.int64)
    try:
        for chunks in ordered_map(begin, _stretches(header), threads):
            before = totals
            for rows in chunks:
                done, totals = rows.origin + rows.stop, before + rows.totals
                yield replace(rows, totals=totals)
    except (BVError, OSError):  # if the graph itself is at fault, the plain pass says so
        detail(f"{header.offsets} does not fit the graph, and is ignored")
        for rows in decode(None):
            if rows.origin + rows.stop > done:
                yield replace(rows, start=max(rows.start, done - rows.origin))


def _stretches(header: Header) -> Iterator[Stretch]:
    size = STRETCH_BYTES * min(1 + header.size // (header.arcs + 1), 4)  # long codes are fewer
    count = min(size * header.nodes // header.size, _MOST_NODES) + header.window + 1
    first = first_bit = position = read = 0
    with header.offsets.open("rb") as offsets, header.graph.open("rb") as graph:
        for node in range(0, header.nodes - count, count):
            bits = np.full(count + 1, read % 8)
            gaps = read_codes(_bytes(offsets, read, 8 * count), False, Code(Kind.GAMMA), bits, 1)
            starts = position + gaps.cumsum()
            position, read = int(starts[-1]), read // 8 * 8 + int(bits[-1])
            if position > 8 * header.size:
                raise header.mismatch("its offsets lie beyond it")
            if at := _uncrossed(header, graph, starts[: header.window + _CANDIDATES + 1]):
                yield Stretch(first, node + at, first_bit, int(starts[at]))
                first, first_bit = node + at, int(starts[at])
    yield Stretch(first, header.nodes, first_bit, 8 * header.size)


def _uncrossed(header: Header, graph: BufferedReader, starts: I64) -> int:
    """One of the records that start at these bits, back past which none refers; or else 0."""
    bits, little = starts - starts[0] // 8 * 8, header.little_endian
    data = _bytes(graph, int(starts[0]), min(int(bits[-1]) // 8 + PADDING, 1 << 22))
    degrees = read_codes(data, little, header.codes.outdegrees, bits, 0)
    references = read_codes(data, little, header.codes.references, bits, 0)
    nodes = np.arange(len(starts))
    lowest = nodes - references * (degrees > 0) * (header.window > 0)
    free = np.minimum.accumulate(lowest[::-1])[::-1] == nodes
    free[0] = False
    return int(free[: len(free) - header.window].argmax())


def _bytes(file: BufferedReader, bit: int, count: int) -> U8:
    data = np.zeros(count + PADDING, np.uint8)
    file.seek(bit // 8)
    file.readinto(data[:count].data)
    return data
