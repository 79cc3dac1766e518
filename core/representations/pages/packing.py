"""Turn one tile of rows into pages, by any method. docs/internals/store.md describes the result."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from refmv.kernels.arrays import I32, I64, U32
from refmv.kernels.pages import references
from refmv.kernels.pages.bicliques import mine
from refmv.kernels.pages.cells import Ranges, find_slots, number_cells, own_arcs
from refmv.kernels.pages.encoding import MAX_CELLS, encode_page
from refmv.kernels.pages.pieces import Pieces
from refmv.kernels.rows import Rows
from refmv.model.options import TILE_BITS, Method

# A page is planned from at most this many runs or ranges, which bounds a thread's memory.
# It must not follow the memory budget: the store is the same under any.
_MAX_RUNS = 1 << 18
_MAX_RANGES = 1 << 20


@dataclass(frozen=True)
class Page:
    rows: I32
    slot_starts: I64
    slot_lengths: I64
    terms: I32
    sums: I32
    counts: dict[str, int]


@dataclass(frozen=True)
class Packer:
    method: Method
    nodes: int
    tile_bits: int = TILE_BITS
    max_cells: int = MAX_CELLS
    strip_bounds: I64 = field(init=False)

    def __post_init__(self) -> None:
        strips = self.method.strips
        bounds = np.unique(np.arange(1, strips, dtype=np.int64) * self.nodes // strips)
        object.__setattr__(self, "strip_bounds", bounds)

    def pack(self, tile: Rows, opens_tile: bool = True) -> tuple[U32, Counter[str]]:
        """The words for all or part of a tile, and their share of the figures of `stats`."""
        pieces = Pieces.of(tile)
        if len(pieces) == 0:
            return np.empty(0, np.uint32), Counter()
        if len(self.strip_bounds):
            pieces, _ = pieces.in_strips(self.strip_bounds)
        if self.method.name != "plain":
            words, counts = self._encode(self._pages(pieces, tile), tile, opens_tile)
            if self.method.name != "window" or not _plain_is_smaller(pieces, len(words), counts):
                return words, counts
        return self._encode(self._plain_pages(pieces, tile), tile, opens_tile)

    def _encode(
        self, pages: Iterator[Page], tile: Rows, opens_tile: bool
    ) -> tuple[U32, Counter[str]]:
        words: list[U32] = [np.empty(0, np.uint32)]
        counts: Counter[str] = Counter()
        for number, page in enumerate(pages):
            starts = page.slot_starts + (page.slot_starts >> self.tile_bits)
            dense_rows = len(tile) if opens_tile and number == 0 else 0
            words.append(
                encode_page(starts, page.slot_lengths, page.terms, page.sums, page.rows, dense_rows)
            )
            add_counts(counts, {**page.counts, "slots": len(starts), "pages": 1})
        return np.concatenate(words), counts

    def _plain_pages(self, pieces: Pieces, tile: Rows) -> Iterator[Page]:
        """Every arc is a slot, in order, so a row is one range and no term is needed."""
        rows = Rows(0, pieces.indptr, pieces.cuts, pieces.rows)
        bounds = np.append(0, rows.lengths().cumsum())
        run_ends = (pieces.cuts[1::2] - pieces.cuts[0::2]).cumsum(dtype=np.int64)
        room = self.max_cells - len(tile)
        for start in range(0, int(bounds[-1]), room):
            stop = min(start + room, int(bounds[-1]))
            first, last = np.searchsorted(bounds, [start, stop - 1], side="right") - 1
            cells = (bounds[first : last + 2].clip(start, stop) - start + len(tile)).astype("i4")
            arcs = np.arange(start, stop)
            runs = np.searchsorted(run_ends, arcs, side="right")
            columns = pieces.cuts[1::2][runs] - (run_ends[runs] - arcs)
            sums = np.stack([cells[:-1], cells[1:]], axis=1).ravel()
            counts = {"nonzeros": stop - start}
            rows_here = pieces.rows[first : last + 1]
            yield Page(rows_here, columns, np.ones_like(columns), sums[:0], sums, counts)

    def _pages(self, pieces: Pieces, tile: Rows) -> Iterator[Page]:
        planned = self._plan(pieces, tile)
        if isinstance(planned, Page):
            yield planned
        else:
            while planned:
                yield from self._pages(planned.pop(0), tile)

    def _plan(self, pieces: Pieces, tile: Rows) -> Page | list[Pieces]:
        """One page for these pieces or, if they do not fit, smaller sets of pieces."""
        if len(pieces.cuts) > 2 * _MAX_RUNS:
            parts = len(pieces.cuts) // _MAX_RUNS
            if pieces.indptr[-1] < 8 * len(pieces):
                return pieces.parts(parts)
            return pieces.split_columns(_quantiles(np.sort(pieces.cuts[0::2]), parts))
        own = range(tile.first, tile.first + len(tile))
        runs = self.method.name != "biclique"
        slots = find_slots(pieces, own, self.tile_bits, runs)
        max_slots = self.max_cells // 2 - len(own)  # so that a single piece always fits
        if len(slots.starts) > max_slots:
            return pieces.split_columns(
                _quantiles(slots.starts, len(slots.starts) // max_slots + 1)
            )
        reads = slots.reads() + (0 if runs else own_arcs(pieces, own))
        if reads > _MAX_RANGES:
            return pieces.parts(reads // _MAX_RANGES + 1)

        order, ranges, first_readers = number_cells(pieces, slots, own, runs)
        cells = len(own) + len(order)
        if runs:
            terms, sums, counts = self._reference_terms(ranges, cells, pieces.rows, tile.refs)
            # A piece's new slots are one range, but each of them had to be added.
            counts["nonzeros"] += len(order) - first_readers
        else:
            terms, sums, counts = _biclique_terms(ranges, cells, pieces.rows)
        room = self.max_cells - cells
        if len(terms) // 2 > room:
            return pieces.parts(len(terms) // 2 // room + 1)
        return Page(pieces.rows, slots.starts[order], slots.lengths[order], terms, sums, counts)

    def _reference_terms(
        self, ranges: Ranges, cells: int, rows: I32, distances: I32
    ) -> tuple[I32, I32, dict[str, int]]:
        references.merge_neighbours(*ranges, cells)
        if self.method.name == "file":
            parents = references.given_references(*ranges, cells, rows, distances)
        else:
            window = min(self.method.window, len(distances))
            parents = references.best_references(*ranges, cells, rows, window)
        terms, sums, nonzeros = references.write_terms(*ranges, cells, parents)
        return terms, sums, {"nonzeros": nonzeros, "chain_depth": references.chain_depth(parents)}


def add_counts(totals: Counter[str], more: Mapping[str, int]) -> None:
    for key, count in more.items():
        totals[key] = max(totals[key], count) if key == "chain_depth" else totals[key] + count


def _plain_is_smaller(pieces: Pieces, words: int, counts: Counter[str]) -> bool:
    """Rows with nothing in common spread over several pages, and pay for a sum in each."""
    if counts["pages"] == 1:
        return False
    arcs = int((pieces.cuts[1::2] - pieces.cuts[0::2]).sum())
    return arcs + arcs // 4 + 2 * len(pieces) < words


def _biclique_terms(ranges: Ranges, cells: int, rows: I32) -> tuple[I32, I32, dict[str, int]]:
    """Sum each biclique's targets first; a piece then adds that range as one term."""
    found = mine(ranges, cells, rows)
    count = len(found.targets.indptr) - 1
    first_terms = found.targets.ends
    later_cells = cells + len(first_terms) // 2
    boundary = np.append(np.arange(cells), cells + found.targets.indptr // 2).astype(np.int32)
    no_parents = np.full(len(ranges.indptr) - 1, -1, np.int32)
    terms, sums, nonzeros = references.write_terms(
        found.rest.indptr, boundary[found.rest.ends], later_cells, no_parents
    )
    counts = {
        "nonzeros": nonzeros + len(first_terms) // 2,
        "bicliques": count,
        "biclique_arcs": found.covered_arcs,
    }
    return np.concatenate([first_terms, terms]), sums, counts


def _quantiles(ascending: I64 | U32, parts: int) -> I64:
    return np.unique(ascending[np.arange(1, parts) * len(ascending) // parts]).astype(np.int64)
