"""WebGraph's BV format, bit for bit as its own compressor writes it on one thread.

Threads price every reference of every row, one pass then chooses among them, and threads write.
So neither the threads nor the sizes of the batches change a bit.
"""

from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U8, U32, U64, read_only
from refmv.kernels.writers.bv import LONGEST_CHAIN, SHORTEST_INTERVAL, WINDOW, choose, encode, price
from refmv.model.rows import Rows
from refmv.runtime.spool import Spool
from refmv.runtime.threads import ordered_map
from refmv.runtime.workspace import Workspace

_ROWS_AT_ONCE = 1 << 14
_BATCH_BYTES = 1 << 23  # longer rows wait in a temporary file


class _Batch(NamedTuple):
    """The rows from node `first` on, after the `WINDOW` that come before."""

    indptr: I64
    cuts: U32
    first: int
    degrees: I64


class _Bits(NamedTuple):
    words: U64
    length: int


class _BitFile:
    def __init__(self, file: IO[bytes]) -> None:
        self.length, self._file, self._unfinished = 0, file, np.uint64(0)

    def write(self, bits: _Bits) -> None:
        """The words have a spare one at either end."""
        words, used = bits.words, np.uint64(self.length % 64)
        moved = words[1:] >> used | words[:-1] << np.uint64(1) << np.uint64(63) - used
        moved[0] |= self._unfinished
        whole = (int(used) + bits.length) // 64
        self._file.write(moved[:whole].astype(">u8").data)
        self.length, self._unfinished = self.length + bits.length, moved[whole]

    def finish(self) -> None:
        self._file.write(int(self._unfinished).to_bytes(8, "big")[: (self.length % 64 + 7) // 8])


def write_bv(
    chunks: Iterable[Rows], files: tuple[IO[bytes], IO[bytes], IO[bytes]], workspace: Workspace
) -> None:
    """`files` are the .graph, the .offsets and the .properties."""
    graph, offsets, nodes, arcs = _BitFile(files[0]), _BitFile(files[1]), 0, 0
    threads = min(workspace.threads, 2 + workspace.memory // (4 * _BATCH_BYTES))
    offsets.write(_Bits(np.array([0, 1 << 63, 0], np.uint64), 1))  # the first record is at 0
    priced = ordered_map(_priced, _batches(chunks, workspace), threads)
    for degrees, records, lengths in ordered_map(_encoded, _chosen(priced), threads):
        graph.write(records)
        offsets.write(lengths)
        nodes, arcs = nodes + len(degrees), arcs + int(degrees.sum())
    graph.finish()
    offsets.finish()
    files[1].write(bytes(-((offsets.length + 7) // 8) % 8))  # webgraph-rs reads them in whole words
    properties = {
        "graphclass": "it.unimi.dsi.webgraph.BVGraph",
        "version": 0,
        "nodes": nodes,
        "arcs": arcs,
        "windowsize": WINDOW,
        "maxrefcount": LONGEST_CHAIN,
        "minintervallength": SHORTEST_INTERVAL,
        "zetak": 3,
        "compressionflags": "",
        "bitsperlink": round(graph.length / max(arcs, 1), 3),
        "bitspernode": round(graph.length / max(nodes, 1), 3),
    }
    files[2].write("".join(f"{key}={value}\n" for key, value in properties.items()).encode())


def _batches(chunks: Iterable[Rows], workspace: Workspace) -> Iterator[_Batch]:
    indptr, cuts = np.zeros(WINDOW + 1, np.int64), np.empty(0, np.uint32)
    for chunk in chunks:
        for start in range(0, len(chunk), _ROWS_AT_ONCE):
            rows, earlier = chunk.slice(start, start + _ROWS_AT_ONCE), indptr[-WINDOW - 1 :]
            spool = Spool(workspace, _BATCH_BYTES)
            spool.write(cuts[earlier[0] :])
            spool.write(rows.cuts)
            indptr = np.concatenate([earlier[:-1], rows.indptr + earlier[-1]]) - earlier[0]
            cuts = read_only(spool.array(np.uint32))
            yield _Batch(indptr, cuts, rows.first, rows.lengths())


def _priced(batch: _Batch) -> tuple[_Batch, I64]:
    bits = np.empty((len(batch.degrees), WINDOW + 1), np.int64)
    price(*batch, bits, np.empty(0, np.uint64))
    return batch, bits


def _chosen(priced: Iterable[tuple[_Batch, I64]]) -> Iterator[tuple[_Batch, U8, int]]:
    depths = np.zeros(WINDOW, np.uint8)
    for batch, bits in priced:
        backs = np.zeros(len(bits), np.uint8)
        depths = np.concatenate([depths[-WINDOW:], backs])
        yield batch, backs, choose(bits, depths, backs)


def _encoded(chosen: tuple[_Batch, U8, int]) -> tuple[I64, _Bits, _Bits]:
    batch, backs, length = chosen
    words, offsets = np.zeros(length // 64 + 3, np.uint64), np.zeros(2 * len(backs) + 3, np.uint64)
    offset_bits = encode(*batch, backs, words, offsets)
    return batch.degrees, _Bits(words, length), _Bits(offsets, offset_bits)
