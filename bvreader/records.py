"""The seam between the two readers and everything else: chunks of raw records.

A *record* is how the file describes one node's successors. A decoder turns a piece of the bit
stream into a *tape*: an array of 32-bit values that holds records end to end. Each record on it is
HEAD values (outdegree, reference, and the numbers of blocks, intervals and residuals) and then its
blocks, interval pairs and residuals, exactly as stored. A value too large for the tape becomes
2^32 - 1, which no field allows. A decoder checks only what it needs in order to parse.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BufferedReader
from typing import NamedTuple

import numpy as np

from refmv.bvreader.errors import BVError
from refmv.bvreader.header import Header, Kind, unreadable
from refmv.kernels.arrays import I64, U8, U32

HEAD = 5
TAPE_VALUES = 1 << 18
PADDING = 16
HOLE_BYTES = 1 << 16  # longer than a unary reference can be

# Why a decoder stopped. RecordReader.java repeats these.
DONE, TAPE_FULL, OUT_OF_BITS, BAD_DEGREE, BAD_REFERENCE, BAD_BLOCKS, BAD_INTERVALS, BAD_CODE = (
    range(8)
)
_FAULTS = {
    BAD_DEGREE: "has more successors than the graph has nodes",
    BAD_REFERENCE: "refers to a node outside the window",
    BAD_BLOCKS: "has copy blocks that do not fit",
    BAD_INTERVALS: "has intervals that do not fit",
    BAD_CODE: "holds an impossible code",
}

# The slots of `Buffers.state`. Nodes count from the start of the stretch.
STOP, NODE, BIT, END_BIT, FILLED = range(5)


class Stretch(NamedTuple):
    """The nodes from `first` up to `stop`, which refer to no earlier one, and their bits."""

    first: int
    stop: int
    bit: int
    end_bit: int


class Buffers(NamedTuple):
    """What a decoder works on. It parses whole records from BIT on, and moves `state` past them."""

    data: U8
    """A piece of the file, END_BIT bits long, and then at least PADDING zero bytes."""
    tape: U32
    degrees: U32
    """The latest outdegrees, in a ring whose length is a power of two."""
    state: I64

    @classmethod
    def of(cls, header: Header, values: int, zeros: Callable[[int], U8]) -> "Buffers":
        """With room for so many values. `zeros` gives the bytes of each field, in their order."""
        data, tape = zeros(values // 8 * 8 + 8 + PADDING), zeros(4 * values).view(np.uint32)
        return cls(data, tape, zeros(ring(header).nbytes).view(np.uint32), zeros(40).view(np.int64))


Bound = tuple[Buffers, Callable[[], int]]
"""Each call of the function decodes, and returns why it stopped."""
Decoder = Callable[[Header, int], Bound]
"""Binds a reader to new buffers for so many values."""


@dataclass(frozen=True)
class Records:
    """The next records, up to node `stop`, which starts at bit `end_bit` of the file."""

    tape: U32
    stop: int
    end_bit: int


def ring(header: Header) -> U32:
    """Room for a value per node of the window, indexed by the node's low bits."""
    return np.zeros(1 << header.window.bit_length(), np.uint32)


def read_records(
    header: Header, decoder: Decoder, part: Stretch | None = None
) -> Iterator[Records]:
    try:
        with header.graph.open("rb") as file:
            whole = Stretch(0, header.nodes, 0, 8 * header.size)
            yield from _read(header, decoder, file, part or whole)
    except OSError as error:
        raise unreadable(header.graph, error) from error


def _check_unchanged(header: Header, file: BufferedReader) -> None:
    now = os.fstat(file.fileno())
    if (now.st_size, now.st_mtime_ns) != (header.size, header.modified):
        raise BVError(f"{header.graph} was overwritten while it was in use. Run again.")


def _read(
    header: Header, decoder: Decoder, file: BufferedReader, part: Stretch
) -> Iterator[Records]:
    node, position = part.first, part.bit
    buffers, decode = decoder(header, min(TAPE_VALUES, part.end_bit - position + 8))
    if header.nodes == 0:
        _check_ending(header, file, position)
    while node < part.stop:
        offset, state = file.seek(position // 8), buffers.state
        count = file.readinto(buffers.data[:-PADDING][: -(-part.end_bit // 8) - offset].data)
        _check_unchanged(header, file)
        buffers.data[count : count + PADDING + 7] = 0
        state[:] = part.stop - part.first, node - part.first, position % 8, 8 * count, 0
        status = decode()
        node, position = part.first + int(state[NODE]), 8 * offset + int(state[BIT])
        if status in _FAULTS:
            raise header.mismatch(f"node {node:,} {_FAULTS[status]}")
        if status == OUT_OF_BITS and count < len(buffers.data) - PADDING:
            raise BVError(
                f"{header.graph} ends at node {node:,} of {header.nodes:,}: it is cut short, or "
                f"{header.properties.name} does not describe it. Download both again."
            )
        if node == header.nodes:
            _check_ending(header, file, position)
        elif node == part.stop and position != part.end_bit:
            raise header.mismatch(f"node {node:,} is not where the offsets say")
        if state[FILLED]:
            yield Records(buffers.tape[: state[FILLED]].copy(), node, position)
        elif status == OUT_OF_BITS and _ends_in_a_hole(header, buffers.data[:count]):
            raise header.mismatch(f"node {node:,} {_FAULTS[BAD_CODE]}")
        else:  # one record outgrew the buffers
            old, (buffers, decode) = buffers, decoder(header, 2 * len(buffers.tape))
            buffers.degrees[:] = old.degrees


def _ends_in_a_hole(header: Header, data: U8) -> bool:
    """The jar takes the zeros of a failed download for one code, however long they go on."""
    fields = (code for name, code in header.codes._asdict().items() if name != "references")
    if any(code.kind in (Kind.UNARY, Kind.GOLOMB) for code in fields):
        return False
    return len(data) > HOLE_BYTES and not data[-HOLE_BYTES:].any()


def _check_ending(header: Header, file: BufferedReader, position: int) -> None:
    if header.totals.get("length", position) != position:
        raise header.mismatch(f"the records take {position:,} bits, not the stated length")
    file.seek(position // 8)
    last, used = int.from_bytes(file.read(1)), position % 8
    stray = last >> used if header.little_endian else last & (0xFF >> used)
    if stray or any(piece.strip(b"\0") for piece in iter(lambda: file.read(1 << 20), b"")):
        raise header.mismatch(f"more data follows the last of the {header.nodes:,} nodes")
