"""The Boolean product of pages that only add. Any page that passed the check is safe to run.

An OR cannot be undone, so the table holds values and not running sums: one for each cell, and one
for each range of terms, at its low end. Such ranges must not overlap, and a slot is one column.
"""

from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U8, U16, index, wide
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, any_lane, every, load, store
from refmv.kernels.operators.bits import Bits, add_to_row, clear_rows, read_row
from refmv.kernels.operators.tiles import rows_of, take
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles, page, page_end

_TABLE_WORDS = LANES * TABLE_SIZE
SCRATCH_SIZE = _TABLE_WORDS + LANES + TABLE_SIZE // 8


@inline
def _mark_lows(ranges: U16, opens: U8) -> None:
    for k in range(len(ranges) // 2):
        opens[ranges[2 * k]] = 1


@inline
def _value(table: I64, low: int, high: int, cells: int) -> Any:
    value = load(table, LANES * low) & -wide(low < high)
    for cell in range(low + 1, high if high <= cells else 0):
        value = value | load(table, LANES * cell)
    return value


@jit
def reach_pages(queue: I64, table: I64, tiles: Tiles, bits: Bits) -> None:
    words, offsets, tiling = tiles
    spare, opens = table[_TABLE_WORDS:], table[_TABLE_WORDS + LANES :].view(np.uint8)
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        clear_rows(bits, first, stop)
        for word in range(0, bits.width, LANES):
            own = every(0)
            for i in range(stop - first):
                value = read_row(bits, first + i, word, spare)
                store(table, LANES * i, value)
                own = own | value
            at = offsets[tile]
            while at < offsets[tile + 1]:
                starts, _, terms, sums, rows = page(words, at)
                at, cells, seen = page_end(words, at), stop - first + len(starts), own
                for k in range(len(starts)):
                    column = wide(starts[k]) - wide(starts[k] // index((1 << tiling.bits) + 1))
                    value = read_row(bits, min(column, tiling.rows - 1), word, spare)
                    store(table, LANES * (stop - first + k), value)
                    seen = seen | value
                if not any_lane(seen != 0):
                    continue
                marks = opens[cells : cells + len(terms) // 2]
                for k in range(len(marks)):
                    marks[k] = 0
                _mark_lows(terms, opens)
                _mark_lows(sums, opens)
                total, low = every(0), cells
                for k in range(len(marks)):
                    value = _value(table, wide(terms[2 * k]), wide(terms[2 * k + 1]), cells)
                    total, low = total & wide(marks[k]) - 1 | value, cells + k if marks[k] else low
                    store(table, LANES * low, total)
                for k in range(len(sums) // 2):
                    value = _value(table, wide(sums[2 * k]), wide(sums[2 * k + 1]), cells)
                    add_to_row(
                        bits, first + (wide(rows[k]) if len(rows) else k), word, value, spare
                    )
