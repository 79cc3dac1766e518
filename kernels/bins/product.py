"""The two-phase product, after Lakhotia, Kannan and Prasanna (ATC 2018).

A band is a range of rows, a strip a range of columns, and a bin holds arcs of one band. The first
phase goes strip by strip, and writes to each bin the values of the columns that it needs. The
second goes band by band, and adds each value to its rows. So whatever is read at random is small
enough for the cache, and all traffic with memory is sequential.
"""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, U32, index, wide
from refmv.kernels.intrinsics import lent, viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.finish import Finish, finish_tile
from refmv.kernels.operators.tiles import Tiling, rows_of, running_sums_of, take

NEW_VALUE = 1 << 15  # in a row number: this arc is the first of its column


class Bins(NamedTuple):
    """Bin b is `words[offsets[b]:offsets[b + 1]]`, and band a has the bins from `bands[a]` on."""

    words: U32
    offsets: I64
    bands: I64
    tiling: Tiling
    band_bits: int
    strip_bits: int


@inline
def _strips(bins: Bins) -> int:
    return -(-bins.tiling.rows >> bins.strip_bits)


@inline
def _bin(bins: Bins, number: int) -> tuple[U32, U16, U16]:
    """Where each strip's values start, each value's column in its strip, and each arc's row."""
    at = bins.offsets[number] + 1
    starts = bins.words[at : at + _strips(bins) + 1]
    rest = viewed(bins.words[at + len(starts) : bins.offsets[number + 1]], np.uint16)
    return starts, rest[: starts[-1]], rest[starts[-1] :][: bins.words[at - 1]]


@inline
def _tiles(tiling: Tiling, part: int, bits: int) -> tuple[int, int]:
    """The tiles of a band or of a strip."""
    stop = min(part + 1 << bits, tiling.rows)
    return part << bits - tiling.bits, -(-stop >> tiling.bits)


@inline
def _read_entries(tiling: Tiling, part: int, bits: int, vector: I64, entries: I64) -> None:
    low, high = _tiles(tiling, part, bits)
    for tile in range(low, high):
        running, own = running_sums_of(tiling, tile, vector), entries[tile - low << tiling.bits :]
        for i in range(len(running) - 1):
            own[i] = running[i + 1] - running[i]


@jit
def check_bins(queue: I64, bins: Bins) -> int:
    """The first bin found that is not safe to run, or -1. The queue holds bins."""
    nodes, band = bins.tiling.rows, 0
    while True:
        number = take(queue)
        if number < 0:
            break
        while bins.bands[band + 1] <= number:
            band += 1
        at, end = bins.offsets[number], bins.offsets[number + 1]
        head = _strips(bins) + 2
        if end - at < head:
            return number
        if end - at != head + (wide(bins.words[at]) + wide(bins.words[at + head - 1]) + 1) // 2:
            return number
        starts, columns, rows = _bin(bins, number)
        bad = starts[0] != 0 or len(rows) == 0 or rows[0] < NEW_VALUE
        for strip in range(len(starts) - 1):
            bad |= starts[strip] > starts[strip + 1]
            last = np.uint16(min(nodes - (strip << bins.strip_bits), 1 << bins.strip_bits) - 1)
            own = columns[starts[strip] : starts[strip + 1]]
            for k in range(len(own)):
                bad |= own[k] > last
        last = np.uint16(min(nodes - (band << bins.band_bits), 1 << bins.band_bits) - 1)
        values = 0
        for k in range(len(rows)):
            bad |= np.uint16(rows[k] & NEW_VALUE - 1) > last
            values += rows[k] >> 15
        if bad or values != len(columns):
            return number
    return -1


@jit
def fill_bins(
    queue: I64, entries: I64, bins: Bins, first: int, places: I64, vector: I64, values: I64
) -> None:
    """For each strip in the queue. Bin `first + b` has the values from `places[b]` on."""
    entries, bins, places, vector, values = lent((entries, bins, places, vector, values))
    while True:
        strip = take(queue)
        if strip < 0:
            break
        _read_entries(bins.tiling, strip, bins.strip_bits, vector, entries)
        for b in range(len(places)):
            starts, columns, _ = _bin(bins, first + b)
            own = columns[starts[strip] : starts[strip + 1]]
            out = values[places[b] + starts[strip] :]
            for k in range(len(own)):
                out[k] = entries[own[k]]


@jit
def add_bins(
    queue: I64, sums: I64, bins: Bins, first: int, places: I64, values: I64, finish: Finish
) -> None:
    """For each band in the queue."""
    sums, bins, places, values, finish = lent((sums, bins, places, values, finish))
    while True:
        band = take(queue)
        if band < 0:
            break
        for i in range(1 << bins.band_bits):
            sums[i] = 0
        for number in range(bins.bands[band], bins.bands[band + 1]):
            rows, at = _bin(bins, number)[2], places[number - first] - 1
            for k in range(len(rows)):
                at += rows[k] >> 15
                sums[index(rows[k] & NEW_VALUE - 1)] += values[np.uint64(at)]
        low, high = _tiles(bins.tiling, band, bins.band_bits)
        for tile in range(low, high):
            start, stop = rows_of(bins.tiling, tile)
            own = sums[tile - low << bins.tiling.bits :][: stop - start]
            finish_tile(queue, bins.tiling, tile, own, finish)


@jit
def add_columns(
    queue: I64, _: I64, bins: Bins, columns: I64, vector: I64, sums: I64, reached: U8
) -> None:
    """Add a few ascending columns to their rows, band by band, and mark the tiles `reached`."""
    while True:
        band = take(queue)
        if band < 0:
            break
        for number in range(bins.bands[band], bins.bands[band + 1]):
            starts, held, rows = _bin(bins, number)
            arc = begun = 0  # the values whose arcs start before this one
            for column in columns:
                strip, place = column >> bins.strip_bits, column + (column >> bins.tiling.bits)
                own, wanted = (
                    held[starts[strip] : starts[strip + 1]],
                    column & (1 << bins.strip_bits) - 1,
                )
                at = _first_from(own, wanted)
                if at == len(own) or own[at] != wanted:
                    continue
                while arc < len(rows) and begun + (rows[arc] >> 15) <= starts[strip] + at + 1:
                    begun += rows[arc] >> 15
                    if begun > starts[strip] + at:
                        row = (band << bins.band_bits) + (rows[arc] & NEW_VALUE - 1)
                        sums[row] += vector[place + 1] - vector[place]
                        reached[row >> bins.tiling.bits] = 1
                    arc += 1


@inline
def _first_from(ascending: U16, wanted: int) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < wanted else (low, middle)
    return low


@jit
def sum_into_bins(
    queue: I64, entries: I64, bins: Bins, first: int, places: I64, vector: I64, values: I64
) -> None:
    """`add_bins` backwards: a value becomes the sum over its rows."""
    entries, bins, places, vector, values = lent((entries, bins, places, vector, values))
    while True:
        band = take(queue)
        if band < 0:
            break
        _read_entries(bins.tiling, band, bins.band_bits, vector, entries)
        for number in range(bins.bands[band], bins.bands[band + 1]):
            rows, at, total = _bin(bins, number)[2], places[number - first] - 1, 0
            for k in range(len(rows)):
                new = wide(rows[k] >> 15)
                at += new
                total = (total & new - 1) + entries[index(rows[k] & NEW_VALUE - 1)]
                values[np.uint64(at)] = total


@jit
def empty_bins(
    queue: I64, _: I64, bins: Bins, first: int, places: I64, values: I64, sums: I64
) -> None:
    """`fill_bins` backwards: each value is added to its column."""
    bins, places, values, sums = lent((bins, places, values, sums))
    while True:
        strip = take(queue)
        if strip < 0:
            break
        out = sums[strip << bins.strip_bits :]
        for b in range(len(places)):
            starts, columns, _rows = _bin(bins, first + b)
            own = columns[starts[strip] : starts[strip + 1]]
            given = values[places[b] + starts[strip] :]
            for k in range(len(own)):
                out[own[k]] += given[k]
