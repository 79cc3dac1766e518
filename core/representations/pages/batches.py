"""Regroup a stream of rows into the bounded pieces of work that packers take."""

from collections.abc import Iterable, Iterator

import numpy as np

from refmv.kernels.rows import Rows
from refmv.representations.pages.packing import Packer

# A tile with more cuts is packed in parts. Fixed, because the store may not depend on the budget.
BAND_CUTS = 1 << 19

Band = tuple[Rows, bool]
"""All or part of a tile, and whether it is the tile's first."""


def batches(bands: Iterable[Band]) -> Iterator[list[Band]]:
    """Small tiles go together, so that packers stay busy while the next rows are decoded."""
    batch: list[Band] = []
    size = 0
    for band in bands:
        batch.append(band)
        size += len(band[0].cuts) + len(band[0])
        if size >= BAND_CUTS:
            yield batch
            batch, size = [], 0
    yield batch


def cut_bands(chunks: Iterable[Rows], packer: Packer) -> Iterator[Band]:
    """Each tile's cuts, BAND_CUTS at a time, as rows of the whole tile."""
    size = 1 << packer.tile_bits
    parts: list[Rows] = []
    held, opens_tile = 0, True
    for chunk in chunks:
        row = chunk.first
        while row < chunk.first + len(chunk):
            tile = range(row - row % size, min(row - row % size + size, packer.nodes))
            part = chunk.slice(row - chunk.first, min(tile.stop - chunk.first, len(chunk)))
            row += len(part)
            while held + len(part.cuts) > BAND_CUTS:
                head, part = part.split_cuts(BAND_CUTS - held)
                yield _band(tile, [*parts, head]), opens_tile
                parts, held, opens_tile = [], 0, False
            parts.append(part)
            held += len(part.cuts)
            if row == tile.stop:
                yield _band(tile, parts), opens_tile
                parts, held, opens_tile = [], 0, True


def _band(tile: range, parts: list[Rows]) -> Rows:
    if len(parts[0]) == len(tile):
        return parts[0]
    sizes, refs = np.zeros(len(tile) + 1, np.int64), np.zeros(len(tile), np.int32)
    for part in parts:
        start = part.first - tile.start
        sizes[start + 1 : start + 1 + len(part)] = np.diff(part.indptr)
        refs[start : start + len(part)] = part.refs
    return Rows(tile.start, sizes.cumsum(), np.concatenate([part.cuts for part in parts]), refs)
