"""Turn one tile of rows into pages, by any method. docs/internals/store.md describes the result."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name

import numpy as np

from refmv.kernels.arrays import I32, I64, U32
from refmv.kernels.pages.cells import joined, number_cells, regrouped
from refmv.kernels.pages.encoding import encode_page
from refmv.kernels.pages.pieces import Pieces
from refmv.model.rows import Rows
from refmv.representations.matrix import Packing
from refmv.representations.methods import METHODS
from refmv.representations.pages.encoders import Draft, Encoder
from refmv.runtime.errors import RefmvError
from refmv.runtime.resources import format_size
from refmv.runtime.spelling import option

# A page is planned from at most this many runs or ranges, which bounds a thread's memory.
# It must not follow the memory budget: the store is the same under any.
_MAX_RUNS = 1 << 18
_MAX_RANGES = 1 << 20
_MAX_PIECES = 2**16 - 1  # the search numbers them in 16 bits
_MANY_SLOTS = 1 << 13  # a crawl's tile has fewer, and gains nothing by regrouping them
_BYTES_PER_CROSSING = 100  # of a run from one strip into the next, while the tile is packed
_NO_WORDS = np.empty(0, np.uint32)


@dataclass(frozen=True)
class Page:
    rows: I32
    slot_starts: I64 | U32
    slot_lengths: I64 | U32
    terms: I32
    sums: I32
    counts: dict[str, int]


class Packer:
    def __init__(self, packing: Packing) -> None:
        self._method, self._workspace = packing.method, packing.workspace
        self._tile_bits, self._max_cells = packing.tile_bits, packing.max_cells
        self._nodes = packing.nodes
        name, strips = METHODS[packing.method.name].encoder, packing.method.strips
        self.encoder: Encoder | None = resolve_name(name) if name else None
        self.strip_bounds = np.unique(np.arange(1, strips) * packing.nodes // strips)

    def pack(self, tile: Rows, opens_tile: bool = True) -> tuple[U32, Counter[str]]:
        """The words for all or part of a tile, and their share of the figures of `stats`."""

        def encode(page: Page, dense_rows: int) -> U32:
            starts = page.slot_starts + (page.slot_starts >> self._tile_bits)
            return encode_page(
                starts, page.slot_lengths, page.terms, page.sums, page.rows, dense_rows
            )

        pieces = self.in_strips(Pieces.of(tile.indptr, tile.cuts), self.strip_bounds)
        if self.encoder:
            own = range(tile.first, tile.first + len(tile))
            words, counts = self.encoded(self.pages(pieces, tile, own), tile, opens_tile, encode)
            if not self.encoder.may_be_plain or not _plain_is_smaller(pieces, len(words), counts):
                return words, counts
        return self.encoded(self.plain_pages(pieces, len(tile)), tile, opens_tile, encode)

    def in_strips(self, pieces: Pieces, bounds: I64) -> Pieces:
        if not len(bounds) or not len(pieces):
            return pieces
        needed = _BYTES_PER_CROSSING * pieces.crossings(bounds) * self._workspace.threads
        if needed > max(self._workspace.memory, 1 << 26):
            raise RefmvError(
                f"{self._method.strips:,} strips cut these rows so finely that packing them takes "
                f"{format_size(needed)}; lower {option('strips')} or raise {option('memory')}"
            )
        return pieces.in_strips(bounds)[0]

    def encoded(
        self,
        pages: Iterator[Page],
        tile: Rows,
        opens_tile: bool,
        encode: Callable[[Page, int], U32],
    ) -> tuple[U32, Counter[str]]:
        words: list[U32] = []
        counts: Counter[str] = Counter()
        for number, page in enumerate(pages):
            words.append(encode(page, len(tile) if opens_tile and number == 0 else 0))
            add_counts(counts, {**page.counts, "slots": len(page.slot_starts), "pages": 1})
        return words[0] if len(words) == 1 else np.concatenate([_NO_WORDS, *words]), counts

    def plain_pages(self, pieces: Pieces, own_cells: int) -> Iterator[Page]:
        """Every arc is a slot, in order, so a row is one range and no term is needed."""
        rows = Rows(0, pieces.indptr, pieces.cuts, pieces.rows)
        bounds = np.append(0, rows.lengths().cumsum())
        run_ends = (pieces.cuts[1::2] - pieces.cuts[0::2]).cumsum(dtype=np.int64)
        room = self._max_cells - own_cells
        for start in range(0, int(bounds[-1]), room):
            stop = min(start + room, int(bounds[-1]))
            first, last = np.searchsorted(bounds, [start, stop - 1], side="right") - 1
            cells = (bounds[first : last + 2].clip(start, stop) - start + own_cells).astype("i4")
            arcs = np.arange(start, stop)
            runs = np.searchsorted(run_ends, arcs, side="right")
            columns = pieces.cuts[1::2][runs] - (run_ends[runs] - arcs)
            sums = np.stack([cells[:-1], cells[1:]], axis=1).ravel()
            counts = {"nonzeros": stop - start}
            rows_here = pieces.rows[first : last + 1]
            yield Page(rows_here, columns, np.ones_like(columns), sums[:0], sums, counts)

    def pages(self, pieces: Pieces, tile: Rows, own: range) -> Iterator[Page]:
        """The `own` columns are the table's first cells. Without any, no slot is a run either."""
        planned = self._plan(pieces, tile, own) if len(pieces) else []
        if isinstance(planned, Page):
            yield planned
        else:
            while planned:
                yield from self.pages(planned.pop(0), tile, own)

    def _plan(self, pieces: Pieces, tile: Rows, own: range) -> Page | list[Pieces]:
        """One page for these pieces or, if they do not fit, smaller sets of pieces."""
        parts = max(len(pieces.cuts) // (2 * _MAX_RUNS + 1), len(pieces) // (_MAX_PIECES + 1))
        if parts and len(pieces) > 1:
            return pieces.parts(parts + 1)
        assert self.encoder
        runs, cut = self.encoder.takes_runs, pieces
        max_slots = self._max_cells // 2 - len(own)  # so that a single piece always fits
        if not runs:
            if (parts := pieces.arcs() // _MAX_RANGES) and len(pieces) > 1:
                return pieces.parts(parts + 1)
            if parts:
                return _narrower(pieces, pieces, _MAX_RANGES)
            cut = _single_columns(pieces)
        found = number_cells(cut, own, self._tile_bits, max_slots)
        if found is None:
            return _narrower(pieces, cut, max_slots)
        slots = len(found.slot_starts)
        if self._method.name == "window" and (not own or slots > _MANY_SLOTS):
            found = regrouped(found, len(own))
        ranges, bringing = joined(found.ranges, len(own)) if runs else (found.ranges, slots)
        cells = len(own) + slots
        draft = Draft(
            ranges, cells, pieces.rows, tile.refs, len(own) > 0, self._method, self._nodes
        )
        terms, sums, counts = self.encoder.terms(draft)
        counts["nonzeros"] += slots - bringing  # new slots come as one range, but each is added
        room = self._max_cells - cells
        if len(terms) // 2 > room:
            return pieces.parts(len(terms) // 2 // room + 1)
        return Page(pieces.rows, found.slot_starts, found.slot_lengths, terms, sums, counts)


def add_counts(totals: Counter[str], more: Mapping[str, int]) -> None:
    for key, count in more.items():
        totals[key] = max(totals[key], count) if key == "chain_depth" else totals[key] + count


def _plain_is_smaller(pieces: Pieces, words: int, counts: Counter[str]) -> bool:
    """Rows with nothing in common spread over several pages, and pay for a sum in each."""
    if counts["pages"] <= 1:
        return False
    return pieces.arcs() * 5 // 4 + 2 * len(pieces) < words


def _single_columns(pieces: Pieces) -> Pieces:
    rows = Rows(0, pieces.indptr, pieces.cuts, pieces.rows)
    cuts = rows.columns().repeat(2)
    cuts[1::2] += 1
    return Pieces(pieces.rows, np.append(0, 2 * rows.lengths().cumsum()), cuts)


def _narrower(pieces: Pieces, counted: Pieces, room: int) -> list[Pieces]:
    """Strips, each with fewer than `room` of the distinct runs that are `counted`."""
    middles = np.sort(counted.cuts[0::2] + counted.cuts[1::2])
    middles = middles[np.append(True, middles[1:] != middles[:-1])] // 2
    parts = max(len(middles) * 17 // 16 // room + 1, 2)
    bounds = np.unique(middles[np.arange(1, parts) * len(middles) // parts])
    strips = pieces.split_columns(bounds.astype(np.int64))
    return strips if len(strips) > 1 else pieces.parts(2)
