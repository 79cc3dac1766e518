"""Pages of a real matrix. Each slot is a symbol, one column with one weight; the rest is as usual.

A symbol's value is rounded to an integer once, so rows share sums exactly, as they do unweighted.
"""

import math

import numpy as np

from refmv.kernels.arrays import F64, I64, wide
from refmv.kernels.floats import as_float
from refmv.kernels.intrinsics import fetch_add, lent, viewed
from refmv.kernels.jit import jit
from refmv.kernels.operators.finish import Finish, finish_ranges
from refmv.kernels.operators.loading import SMALL, keep_residuals, load_values, measure
from refmv.kernels.operators.tiles import (
    TOTALS,
    Tiling,
    rows_of,
    running_sums_of,
    take,
)
from refmv.kernels.pages.layout import TABLE_SIZE, Tiles
from refmv.kernels.pages.product import add_sums, add_terms, clear_unless_dense
from refmv.kernels.pages.symbols import (
    add_rows,
    add_symbols,
    page_end,
    program,
    shares_nothing,
    weigh,
)

_AHEAD = 256  # rows


@jit
def pull_weighted(queue: I64, table: I64, tiles: Tiles, x: F64, finish: Finish) -> None:
    """The exact sums of the symbols' values, which are in units already, and not negative."""
    table, tiles, x, finish = lent((table, tiles, x, finish))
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
            terms, sums, rows = program(words, at)
            add_symbols(words, at, x, table)
            add_terms(terms, table, wide(words[at]), table, words[:0])
            at = page_end(words, at)
            pairs = add_sums(sums, rows, table, out, at == offsets[tile + 1])
        old = running_sums_of(tiling, tile, finish.old)
        finish_ranges(queue, tiling, tile, out, pairs, table, finish, old, old[_AHEAD:])


@jit
def weighted_product(queue: I64, table: I64, tiles: Tiles, x: F64, y: F64, rough: bool) -> None:
    """A page that shares sums scales its symbols in as many layers as they need; one if `rough`.

    The queue's total counts the pages that were left out, since their values are not finite.
    """
    table, tiles, x, y = lent((table, tiles, x, y))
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
            (terms, sums, rows), symbols = program(words, at), wide(words[at])
            here, at = at, page_end(words, at)
            if shares_nothing(terms, sums, symbols):
                add_rows(words, here, x, (sums, rows, out))
                continue
            values = viewed(table[TABLE_SIZE:], np.float64)[:symbols]
            residuals = viewed(table[2 * TABLE_SIZE :], np.float64)[:symbols]
            weigh(words, here, x, values)
            layer = values
            while True:
                norm, _, least = measure(layer)
                if not norm < math.inf:
                    fetch_add(queue, TOTALS, 1)
                if not 0 < norm < math.inf:
                    break
                exponent = 62 - math.frexp(norm)[1]
                scale = math.ldexp(1.0, exponent // 2), math.ldexp(1.0, (exponent + 1) // 2)
                load_values(layer, scale, table, False)
                add_terms(terms, table, symbols, table, words[:0])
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
