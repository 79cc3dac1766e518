"""Turn a tile with weights into pages. The encoders see symbols as if they were columns."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from refmv.kernels.arrays import F64, I64, U32
from refmv.kernels.lanes import LANES
from refmv.kernels.pages.encoding import NEAR, encode_weighted_page
from refmv.kernels.pages.pieces import Pieces
from refmv.model.rows import Rows
from refmv.representations.pages.packing import Packer, Page

_FEW_REPEATS = 0.75  # symbols for each arc; with more, sharing would cost more than it saves
_APART = 4  # arcs for each row; fewer would not repay pages of their own


class WeightedPacker(Packer):
    def pack(self, tile: Rows, opens_tile: bool = True) -> tuple[U32, Counter[str]]:
        assert tile.weights is not None
        encoder = self.encoder
        if encoder is None:
            return self._unshared(tile, opens_tile)
        values, codes = np.unique(tile.weights, return_inverse=True)
        keys = tile.cuts[0::2].astype(np.int64) << 32 | codes
        symbols, numbers = np.unique(keys, return_inverse=True)
        if encoder.may_be_plain and len(symbols) > _FEW_REPEATS * len(keys):
            return self._unshared(tile, opens_tile)
        columns, weights = symbols >> 32, values[symbols & 0xFFFFFFFF]
        pages = self.pages(self._pieces(tile, tile.indptr // 2, numbers, columns), tile, range(0))
        return self.encoded(pages, tile, opens_tile, partial(_encode, columns, weights[:, None]))

    def _unshared(self, tile: Rows, opens_tile: bool) -> tuple[U32, Counter[str]]:
        assert tile.weights is not None
        words, counts = [np.empty(0, np.uint32)], Counter[str]()
        for arcs, width in _kinds_of_arcs(tile):
            order = tile.cuts[0::2][arcs].argsort(kind="stable")
            numbers = np.empty_like(order)
            numbers[order] = np.arange(len(order))
            starts, arcs = arcs.searchsorted(tile.indptr // 2), arcs[order]
            columns = tile.cuts[0::2][arcs].astype(np.int64)
            pieces = self._pieces(tile, starts, numbers, columns)
            encode = partial(_encode, columns, tile.weights[arcs[:, None] + np.arange(width)])
            more = self.encoded(self.plain_pages(pieces, 0), tile, opens_tile, encode)
            words.append(more[0])
            counts.update(more[1], nonzeros=(width - 1) * len(arcs))
            opens_tile = False
        return np.concatenate(words), counts

    def _pieces(self, tile: Rows, starts: I64, symbols: I64, columns: I64) -> Pieces:
        """Rows of symbols, which are numbered in the order of their `columns`."""
        cuts = (symbols[:, None] + [0, 1]).astype(np.uint32).ravel()
        pieces = Pieces.of(2 * starts, cuts)
        return self.in_strips(pieces, np.unique(columns.searchsorted(self.strip_bounds)))


def _encode(columns: I64, weights: F64, page: Page, dense_rows: int) -> U32:
    own = columns[page.slot_starts], weights[page.slot_starts]
    return encode_weighted_page(*own, page.terms, page.sums, page.rows, dense_rows)


def _kinds_of_arcs(tile: Rows) -> Iterator[tuple[I64, int]]:
    """For each set of pages, the arcs with which its symbols start, and how many each takes.

    Runs need fewer columns, and a few far columns would cost the rest their 16 bits.
    """
    columns, worthwhile = tile.cuts[0::2].astype(np.int64), _APART * len(tile)
    breaks = np.append(np.diff(columns, prepend=-2) != 1, True)
    breaks[tile.indptr // 2] = True
    lengths = np.diff(starts := np.flatnonzero(breaks))
    places = np.arange(len(columns)) - starts[:-1].repeat(lengths)
    in_run = places < (lengths & -LANES).repeat(lengths)
    in_run &= in_run.sum() > worthwhile
    far = ~in_run & (np.abs(columns - tile.first) >= NEAR // 2)
    far &= (~in_run & ~far).sum() > worthwhile and np.ptp(columns) >= NEAR
    for chosen, width in (~in_run & ~far, 1), (far, 1), (in_run & (places % LANES == 0), LANES):
        if chosen.any():
            yield np.flatnonzero(chosen), width
