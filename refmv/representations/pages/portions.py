"""Regroup a stream of rows into the bounded portions that packers take."""

from collections.abc import Iterable, Iterator

import numpy as np

from refmv.model.rows import Rows

# A tile with more cuts is packed in parts. Fixed, because the store may not depend on the budget.
PORTION_CUTS = 1 << 19

Portion = tuple[Rows, bool]
"""All or part of a tile, and whether it is the tile's first."""


def batches(portions: Iterable[Portion]) -> Iterator[list[Portion]]:
    """Small tiles go together, so that packers stay busy while the next rows are decoded."""
    batch: list[Portion] = []
    size = 0
    for portion in portions:
        batch.append(portion)
        size += len(portion[0].cuts) + len(portion[0])
        if size >= PORTION_CUTS // 2:
            yield batch
            batch, size = [], 0
    yield batch


def cut_portions(chunks: Iterable[Rows], nodes: int, tile_bits: int) -> Iterator[Portion]:
    """Each tile's cuts, PORTION_CUTS at a time, as rows of the whole tile."""
    size = 1 << tile_bits
    parts: list[Rows] = []
    held, opens_tile = 0, True
    for chunk in chunks:
        row = chunk.first
        while row < chunk.first + len(chunk):
            tile = range(row - row % size, min(row - row % size + size, nodes))
            part = chunk.slice(row - chunk.first, min(tile.stop - chunk.first, len(chunk)))
            row += len(part)
            while held + len(part.cuts) > PORTION_CUTS:
                head, part = part.split_cuts(PORTION_CUTS - held)
                yield _portion(tile, [*parts, head]), opens_tile
                parts, held, opens_tile = [], 0, False
            parts.append(part)
            held += len(part.cuts)
            if row == tile.stop:
                yield _portion(tile, parts), opens_tile
                parts, held, opens_tile = [], 0, True


def _portion(tile: range, parts: list[Rows]) -> Rows:
    if len(parts[0]) == len(tile):
        return parts[0]
    sizes, refs = np.zeros(len(tile) + 1, np.int64), np.zeros(len(tile), np.int32)
    for part in parts:
        start = part.first - tile.start
        sizes[start + 1 : start + 1 + len(part)] = np.diff(part.indptr)
        refs[start : start + len(part)] = part.refs
    cuts = np.concatenate([part.cuts for part in parts])
    weights = [part.weights for part in parts if part.weights is not None]
    return Rows(
        tile.start, sizes.cumsum(), cuts, refs, np.concatenate(weights) if weights else None
    )
