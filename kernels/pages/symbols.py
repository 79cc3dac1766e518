"""Where a weighted page's parts lie, its check, and the values of its symbols.

A page without terms may hold *runs* as its symbols: LANES columns in a row, each with its weight.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U16, U32, wide
from refmv.kernels.floats import nearest_int
from refmv.kernels.intrinsics import prefetch, viewed
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import LANES, every, lane_sum, load, nearest_ints
from refmv.kernels.operators.tiles import rows_of, take
from refmv.kernels.pages.layout import Tiles, is_safe

HEAD = 6
_AHEAD = 384  # symbols


@inline
def _column_words(words: U32, at: int) -> int:
    return wide(words[at]) + 1 >> 1 if words[at + 5] else wide(words[at])


@inline
def page_end(words: U32, at: int) -> int:
    terms, sums, named = wide(words[at + 1]), wide(words[at + 2]), wide(words[at + 3])
    symbols = wide(words[at + 4]) + _column_words(words, at)
    return int(at + HEAD + symbols + terms + sums + (named + 1) // 2 + 1 & -2)


@inline
def program(words: U32, at: int) -> tuple[U16, U16, U16]:
    """Terms, sums, and the sums' rows unless the page is dense."""
    terms = at + HEAD + wide(words[at + 4]) + _column_words(words, at)
    sums = terms + wide(words[at + 1])
    rows = sums + wide(words[at + 2])
    return (
        viewed(words[terms:sums], np.uint16),
        viewed(words[sums:rows], np.uint16),
        viewed(words[rows : page_end(words, at)], np.uint16)[: words[at + 3]],
    )


def _for_any_page(work: Callable[..., Any]) -> Callable[..., Any]:
    """Calls work(weights, columns, x, given) with the widths that the page has."""

    @inline
    def by_weights(weights: U32, columns: NDArray[Any], x: F64, given: Any) -> Any:
        if len(weights) == len(columns) or len(weights) == LANES * len(columns):
            return work(viewed(weights, np.float32), columns, x, given)
        return work(viewed(weights, np.float64), columns, x, given)

    @inline
    def by_columns(words: U32, at: int, x: F64, given: Any) -> Any:
        start = at + HEAD + wide(words[at + 4])
        weights, columns = words[at + HEAD : start], words[start : start + _column_words(words, at)]
        if words[at + 5]:
            near = viewed(columns, np.uint16)[: words[at]]
            return by_weights(weights, near, x[wide(words[at + 5]) - 1 :], given)
        return by_weights(weights, columns, x, given)

    return by_columns


@inline
def _run(weights: NDArray[Any], columns: NDArray[Any], x: F64, k: int) -> Any:
    prefetch(weights, LANES * k + _AHEAD)
    return load(weights, LANES * k) * load(x, wide(columns[k]))


@_for_any_page
@inline
def weigh(weights: NDArray[Any], columns: NDArray[Any], x: F64, values: F64) -> None:
    for k in range(len(columns)):
        values[k] = weights[k] * x[columns[k]]


@_for_any_page
@inline
def add_symbols(weights: NDArray[Any], columns: NDArray[Any], x: F64, table: I64) -> None:
    table[0] = total = 0
    cells = table[1:]
    if len(weights) > len(columns):
        for k in range(len(columns)):
            total += lane_sum(nearest_ints(_run(weights, columns, x, k)))
            cells[k] = total
        return
    for block in range(len(columns) // 8):
        prefetch(weights, 8 * block + _AHEAD)
        prefetch(columns, 8 * block + _AHEAD)
        for j in range(8):
            k = 8 * block + j
            total += nearest_int(weights[k] * x[columns[k]])
            cells[k] = total
    for k in range(len(columns) // 8 * 8, len(columns)):
        total += nearest_int(weights[k] * x[columns[k]])
        cells[k] = total


@_for_any_page
@inline
def add_rows(
    weights: NDArray[Any], columns: NDArray[Any], x: F64, given: tuple[U16, U16, F64]
) -> None:
    """In floating point, for a page whose rows share nothing."""
    sums, rows, out = given
    one = np.uint64(1)
    for row in range(len(sums) // 2):
        k, stop, even, odd = np.uint64(sums[2 * row]), np.uint64(sums[2 * row + 1]), 0.0, 0.0
        if len(weights) > len(columns):
            lanes = every(0.0)
            for run in range(wide(k), wide(stop)):
                lanes = lanes + _run(weights, columns, x, run)
            k, even = stop, lane_sum(lanes)
        while k + one < stop:
            prefetch(weights, wide(k) + _AHEAD)
            even += weights[k] * x[columns[k]]
            odd += weights[k + one] * x[columns[k + one]]
            k += one + one
        if k < stop:
            even += weights[k] * x[columns[k]]
        out[rows[row] if len(rows) else row] += even + odd


@inline
def shares_nothing(terms: U16, sums: U16, symbols: int) -> bool:
    covered, turned = 0, False
    for k in range(0 if len(terms) else len(sums) // 2):
        covered += wide(sums[2 * k + 1]) - wide(sums[2 * k])
        turned |= sums[2 * k + 1] < sums[2 * k]
    return len(terms) == 0 and covered <= symbols and not turned


@inline
def _symbols_are_safe(words: U32, at: int, column_count: int) -> bool:
    count, weights = wide(words[at]), words[at + HEAD :][: words[at + 4]]
    columns, size = words[at + HEAD + len(weights) :], len(weights) // max(count, 1)
    narrow = size in (1, LANES)
    bad = not (narrow or size in (2, 2 * LANES)) or len(weights) != size * count
    if size >= LANES:
        terms, sums, _ = program(words, at)
        bad |= not shares_nothing(terms, sums, count)
        column_count -= LANES - 1
    if words[at + 5]:
        near, room = viewed(columns, np.uint16), column_count - wide(words[at + 5]) + 1
        for k in range(count):
            bad |= wide(near[k]) >= room
    else:
        for k in range(count):
            bad |= columns[k] >= column_count
    exponent = 0x7F800000 if narrow else 0x7FF00000  # all set in infinities and NaNs
    for k in range(1 - narrow, len(weights), 2 - narrow):
        bad |= weights[k] & exponent == exponent
    return not bad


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
            if at % 2 or at + HEAD > end or page_end(words, at) > end:
                return tile
            terms, sums, rows = program(words, at)
            fits = is_safe(
                wide(words[at]), terms, sums, rows, stop - first, at == tiles.offsets[tile]
            )
            if not (fits and _symbols_are_safe(words, at, column_count)):
                return tile
            at = page_end(words, at)
    return -1
