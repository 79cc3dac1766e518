"""Pages of a real matrix. Each slot is a symbol, one column with one weight; the rest is as usual.

A symbol's value is rounded to an integer once, so rows share sums exactly, as they do unweighted.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U16, U32, wide
from refmv.kernels.floats import as_float
from refmv.kernels.intrinsics import fetch_add, prefetch
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.finish import Finish, finish_ranges
from refmv.kernels.operators.loading import SMALL, keep_residuals, load_values, measure
from refmv.kernels.operators.tiles import (
    TOTALS,
    Tiling,
    rows_of,
    running_sums_of,
    take,
)
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles, is_safe
from refmv.kernels.pages.product import add_sums, add_terms, clear_unless_dense

HEAD = 6
_AHEAD = 256  # symbols


@inline
def _page_end(words: U32, at: int) -> int:
    symbols, terms = wide(words[at]), wide(words[at + 1])
    sums, named, weight_words = wide(words[at + 2]), wide(words[at + 3]), wide(words[at + 4])
    return int(at + HEAD + weight_words + symbols + terms + sums + (named + 1) // 2 + 1 & -2)


@inline
def _page(words: U32, at: int) -> tuple[U32, U32, U16, U16, U16]:
    """The weights' words, the columns, terms, sums, and the sums' rows unless the page is dense."""
    columns = at + HEAD + wide(words[at + 4])
    terms = columns + wide(words[at])
    sums = terms + wide(words[at + 1])
    rows = sums + wide(words[at + 2])
    return (
        words[at + HEAD : columns],
        words[columns:terms],
        words[terms:sums].view(np.uint16),
        words[sums:rows].view(np.uint16),
        words[rows : _page_end(words, at)].view(np.uint16)[: words[at + 3]],
    )


@jit
def check_weighted_tiles(queue: I64, tiles: Tiles, column_count: int) -> int:
    """The first tile found that is not safe to run, or -1."""
    words = tiles.words
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiles.tiling, tile)
        at, end = tiles.offsets[tile], tiles.offsets[tile + 1]
        while at < end:
            if at % 2 or at + HEAD > end or _page_end(words, at) > end:
                return tile
            weights, columns, terms, sums, rows = _page(words, at)
            bad = len(weights) != len(columns) and len(weights) != 2 * len(columns)
            for k in range(len(columns)):
                bad |= columns[k] >= column_count
            narrow = len(weights) == len(columns)
            exponent = 0x7F800000 if narrow else 0x7FF00000  # all set in infinities and NaNs
            for k in range(1 - narrow, len(weights), 2 - narrow):
                bad |= weights[k] & exponent == exponent
            opens_tile = at == tiles.offsets[tile]
            if bad or not is_safe(len(columns), terms, sums, rows, stop - first, opens_tile):
                return tile
            at = _page_end(words, at)
    return -1


@inline
def _weigh(weights: NDArray[Any], columns: U32, x: F64, values: F64) -> None:
    for k in range(len(columns)):
        values[k] = weights[k] * x[columns[k]]


@inline
def _add_symbols(weights: NDArray[Any], columns: U32, x: F64, table: I64) -> None:
    table[0] = total = 0
    cells = table[1:]
    for block in range(len(columns) // 8):
        prefetch(weights, 8 * block + _AHEAD)
        prefetch(columns, 8 * block + _AHEAD)
        for j in range(8):
            k = 8 * block + j
            total += wide(weights[k] * x[columns[k]] + 0.5)
            cells[k] = total
    for k in range(len(columns) // 8 * 8, len(columns)):
        total += wide(weights[k] * x[columns[k]] + 0.5)
        cells[k] = total


@jit
def pull_weighted(queue: I64, table: I64, tiles: Tiles, x: F64, finish: Finish) -> None:
    """The exact sums of the symbols' values, which are in units already, and not negative."""
    words, offsets, tiling = tiles
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        out = table[TABLE_SIZE : TABLE_SIZE + stop - first]
        clear_unless_dense(tiles, tile, out)
        at, pairs = offsets[tile], words[:0]
        while at < offsets[tile + 1]:
            weights, columns, terms, sums, rows = _page(words, at)
            at = _page_end(words, at)
            if len(weights) == len(columns):
                _add_symbols(weights.view(np.float32), columns, x, table)
            else:
                _add_symbols(weights.view(np.float64), columns, x, table)
            add_terms(terms, table, len(columns))
            pairs = add_sums(sums, rows, table, out, at == offsets[tile + 1])
        old = running_sums_of(tiling, tile, finish.old)
        finish_ranges(queue, tiling, tile, out, pairs, table, finish, old[_AHEAD:])


@jit
def weighted_product(queue: I64, table: I64, tiles: Tiles, x: F64, y: F64, rough: bool) -> None:
    """Each page scales its own symbols, in as many layers as they need, or in one if `rough`.

    The queue's total counts the pages that were left out, since their values are not finite.
    """
    words, offsets, tiling = tiles
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        out = y[first:stop]
        for i in range(len(out)):
            out[i] = 0.0
        at = offsets[tile]
        while at < offsets[tile + 1]:
            weights, columns, terms, sums, rows = _page(words, at)
            at = _page_end(words, at)
            values = table[2 * TABLE_SIZE :].view(np.float64)[: len(columns)]
            residuals = table[3 * TABLE_SIZE :].view(np.float64)[: len(columns)]
            if len(weights) == len(columns):
                _weigh(weights.view(np.float32), columns, x, values)
            else:
                _weigh(weights.view(np.float64), columns, x, values)
            layer = values
            while True:
                norm, _, least = measure(layer)
                if not norm < math.inf:
                    fetch_add(queue, TOTALS, 1)
                if not 0 < norm < math.inf:
                    break
                exponent = 62 - math.frexp(norm)[1]
                scale = math.ldexp(1.0, exponent // 2), math.ldexp(1.0, (exponent + 1) // 2)
                load_values(layer, scale, table)
                add_terms(terms, table, len(columns))
                half, rest = 1 / scale[0], 1 / scale[1]
                for k in range(len(sums) // 2):
                    total = as_float(table[sums[2 * k + 1]] - table[sums[2 * k]])
                    out[rows[k] if len(rows) else k] += total * half * rest
                if rough or least * scale[0] * scale[1] >= SMALL:
                    break
                keep_residuals(values, scale, residuals)
                layer = residuals


@jit
def divide(queue: I64, _: I64, tiling: Tiling, vector: I64, divisors: F64, x: F64) -> None:
    """A vector's entries over their divisors. A column whose divisor is 0 has no symbol."""
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        own, by, out = running_sums_of(tiling, tile, vector), divisors[first:stop], x[first:stop]
        for i in range(len(out)):
            out[i] = as_float(own[i + 1] - own[i]) / by[i]
