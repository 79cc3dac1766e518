"""Bins, for graphs with nothing to copy. kernels/bins/product.py explains the two phases."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.kernels.bins import product
from refmv.kernels.bins.encoding import decode_bin, encode_bin
from refmv.kernels.bins.product import Bins
from refmv.kernels.operators.finish import Finish
from refmv.model.direction import Direction
from refmv.model.rows import Rows
from refmv.operators.sums import TileSums, tile_starts
from refmv.operators.team import Span, Team, even_bounds, spans_of
from refmv.representations.matrix import Append, Matrix, Packing, Sections
from refmv.runtime.lazy import lazy
from refmv.runtime.threads import ordered_map
from refmv.transforms.assembly import rows_of_arcs

_BAND_BITS, _STRIP_BITS = 3, 4  # more than a tile's, so 32,768 rows and 65,536 columns
_ARCS_PER_CELL = 16  # so a bin holds a million arcs at most, which bounds a packer's memory
VALUES_PER_NODE = 2  # held at a time. Each filling reads the whole vector, so fewer are slower.
FEWEST_VALUES = 1 << 22

Group = tuple[Span, int, I64]
"""Bands whose values are held together, their first bin, and where each bin's values start."""


class BinMatrix(Matrix):
    def __init__(self, sections: Sections, nodes: int, direction: Direction) -> None:
        super().__init__(sections, nodes, direction)
        words, bits = sections.array("words", np.uint32), self.tiling.bits
        band_bits = sections.number("band_bits", bits, 15)
        strip_bits = sections.number("strip_bits", bits, 16)
        offsets = self.read_offsets("offsets", len(words))
        bands = self.read_offsets("bands", len(offsets) - 1, -(-nodes >> band_bits) + 1)
        self.bins = Bins(words, offsets, bands, self.tiling, band_bits, strip_bits)

    @classmethod
    def write(cls, chunks: Iterable[Rows], packing: Packing, append: Append) -> dict[str, int]:
        band_bits, strip_bits = packing.tile_bits + _BAND_BITS, packing.tile_bits + _STRIP_BITS
        strips = -(-packing.nodes >> strip_bits)

        def encode(arcs: list[tuple[U32, U32]]) -> tuple[int, U32]:
            rows, columns = map(np.concatenate, zip(*arcs, strict=True))
            band = int(rows[0]) >> band_bits
            return band, encode_bin(rows - (band << band_bits), columns, strips, strip_bits)

        sizes, bands, arcs = [0], np.zeros(-(-packing.nodes >> band_bits) + 1, np.int64), 0
        bins = cut_bins(chunks, band_bits, _ARCS_PER_CELL * packing.max_cells)
        append("words", np.empty(0, np.uint32))
        for band, words in ordered_map(encode, bins, packing.workspace.threads):
            append("words", words)
            sizes.append(len(words))
            bands[band + 1] += 1
            arcs += int(words[0])
        append("offsets", np.cumsum(sizes, dtype=np.int64))
        append("bands", bands.cumsum())
        return {"nonzeros": arcs, "band_bits": band_bits, "strip_bits": strip_bits}

    def find_fault(self, start: int, stop: int) -> str | None:
        number = product.check_bins(self.queue_within(self.bins.offsets, start, stop), self.bins)
        return None if number < 0 else f"bin {number} has impossible contents"

    def rows(self, threads: int, wanted: range | None = None) -> Iterator[Rows]:
        wanted, bits = range(self.nodes) if wanted is None else wanted, self.bins.band_bits
        return ordered_map(
            self._rows, range(wanted.start >> bits, -(-wanted.stop >> bits)), threads
        )

    def words_of(self, row: int) -> U32:
        band, (words, offsets, bands, *_) = row >> self.bins.band_bits, self.bins
        return words[offsets[bands[band]] : offsets[bands[band + 1]]]

    def sums(self, direction: Direction, threads: int) -> TileSums:
        return (Pull if direction is self.direction else Push)(self.bins, threads)

    def _rows(self, band: int) -> Rows:
        words, offsets, bands, _, band_bits, strip_bits = self.bins
        first, keys = band << band_bits, [np.empty(0, np.uint64)]
        for start, stop in pairwise(offsets[bands[band] : bands[band + 1] + 1].tolist()):
            rows, columns = decode_bin(words[start:stop], -(-self.nodes >> strip_bits), strip_bits)
            keys.append(((rows + first).astype(np.int64) << 32 | columns).view(np.uint64))
        (joined := np.concatenate(keys)).sort()
        return rows_of_arcs(joined, None, first, min(first + (1 << band_bits), self.nodes))


def cut_bins(chunks: Iterable[Rows], band_bits: int, most: int) -> Iterator[list[tuple[U32, U32]]]:
    """The arcs of each band, `most` at a time."""
    held: list[tuple[U32, U32]] = []
    band = count = 0
    for rows, columns, _ in (arcs for chunk in chunks for arcs in chunk.arcs(most)):
        while len(rows):
            if held and (count == most or int(rows[0]) >> band_bits != band):
                yield held
                held, count = [], 0
            band = int(rows[0]) >> band_bits
            taken = min(int(rows.searchsorted(np.uint32(band + 1 << band_bits))), most - count)
            held.append((rows[:taken], columns[:taken]))
            rows, columns, count = rows[taken:], columns[taken:], count + taken
    if held:
        yield held


class _TwoPhases(TileSums):
    def __init__(self, bins: Bins, threads: int) -> None:
        super().__init__(bins.tiling, threads)
        self.bins = bins
        self._work = bins.offsets[bins.bands] + tile_starts(bins.tiling, bins.band_bits)
        self.team = Team(self._work, threads, 1 << bins.band_bits)
        strips = tile_starts(bins.tiling, bins.strip_bits)
        self._by_strip = Team(2 * strips, threads, 1 << bins.strip_bits)
        counts = bins.words[bins.offsets[:-1] + len(strips)]
        self._places = np.append(0, counts.cumsum(dtype=np.int64))
        self._bands = 0, len(bins.bands) - 1

    def narrow(self, part: int, parts: int) -> None:
        first, stop = even_bounds(self._work, parts)[part : part + 2].tolist()
        self._bands = first, stop

    @lazy
    def _groups(self) -> list[Group]:
        starts, (first, stop) = self._places[self.bins.bands], self._bands
        total, room = starts[stop] - starts[first], max(VALUES_PER_NODE * self.rows, FEWEST_VALUES)
        shares = even_bounds(starts[first : stop + 1] - starts[first], total // room + 1) + first
        return [self._group(*bands) for bands in pairwise(np.unique(shares).tolist())]

    def _group(self, first: int, stop: int) -> Group:
        low, high = self.bins.bands[[first, stop]].tolist()
        return (first, stop), low, self._places[low:high] - self._places[low]

    @lazy
    def _values(self) -> I64:
        starts = self._places[self.bins.bands]
        sizes = (starts[stop] - starts[first] for (first, stop), _, _ in self._groups)
        return np.empty(max(sizes, default=0), np.int64)


class Pull(_TwoPhases):
    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        totals = [0, 0, 0]
        for bands, *group in self._groups:
            self._by_strip.run(product.fill_bins, self.bins, *group, vector, self._values)
            arguments = self.bins, *group, self._values, finish
            more = self.team.run(product.add_bins, *arguments, spans=[bands])
            totals = [total + part for total, part in zip(totals, more, strict=True)]
        return totals

    def multiply_sparse(self, vector: I64, columns: I64, finish: Finish) -> list[Span]:
        sums, reached = self.zeros, np.zeros(self.by_tile.units, np.uint8)
        self.team.run(product.add_columns, self.bins, columns, vector, sums, reached)
        self.finish(sums, finish, tiles := spans_of(reached))
        self.clear(tiles)
        return tiles


class Push(_TwoPhases):
    pulls = False

    def multiply(self, vector: I64, finish: Finish) -> list[int]:
        return self._push(self._groups, vector, finish)

    def multiply_sparse(self, vector: I64, columns: I64, finish: Finish) -> list[Span]:
        bands = np.unique(columns >> self.bins.band_bits).tolist()
        self._push([self._group(band, band + 1) for band in bands], vector, finish)
        return [(0, self.by_tile.units)]

    def _push(self, groups: list[Group], vector: I64, finish: Finish) -> list[int]:
        self._sums.fill(0)
        for bands, *group in groups:
            arguments = self.bins, *group, vector, self._values
            self.team.run(product.sum_into_bins, *arguments, spans=[bands])
            self._by_strip.run(product.empty_bins, self.bins, *group, self._values, self._sums)
        return self.finish(self._sums, finish)

    @lazy
    def _sums(self) -> I64:
        return np.empty(self.rows, np.int64)
