"""Reading, measuring and writing a group of a block's columns. A block is flat, row after row."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64, U8, U32, unsigned, wide
from refmv.kernels.intrinsics import lent, prefetch, prefetch_to_write
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    any_lane,
    as_floats,
    choose,
    lanes_of,
    load_like,
    magnitudes,
    nearest_narrow_ints,
    store,
    stream,
)
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, SMALL, measure_lanes
from refmv.kernels.operators.tiles import GROUP, Tiling, rows_of, take

_ROWS_AHEAD, _ARCS_AHEAD = 32, 16


class Block(NamedTuple):
    """How to multiply a block. `scales` and `earlier` count lanes through all the groups."""

    width: int
    lanes: tuple[int, ...]  # their numbers; a kernel is compiled for as many
    starts: I64  # each group's first column
    scales: F64
    earlier: F64  # if any, the layer is what these scales left, and is added to the product
    narrow: bool  # whether every scaled entry is
    factors: F64  # if any, one for each row of the product
    loops: bool  # whether each row has its own column once more
    streams: bool  # whether to write the product past the caches


@inline
def residuals(values: Any, earlier: Any) -> Any:
    """`keep_residuals`, in lanes."""
    scaled = values * earlier
    lost = values - as_floats(nearest_narrow_ints(scaled)) / earlier
    return choose(magnitudes(scaled) < SMALL, lost, as_floats(nearest_narrow_ints(earlier) * 0))


@inline
def write_row(
    x: NDArray[Any], block: Block, y: NDArray[Any], row: int, column: int, total: Any
) -> None:
    at = row * block.width + column
    if block.loops:
        total = total + load_like(total, x, at)
    if len(block.factors):
        total = total * block.factors[row]
    if len(block.earlier):
        store(y, at, total + load_like(total, y, at))
    elif block.streams:
        stream(y, at, total)
    else:
        prefetch_to_write(y, at + _ROWS_AHEAD * block.width)
        store(y, at, total)


@jit
def measure_block(
    queue: I64, _: I64, tiling: Tiling, x: NDArray[Any], block: Block, measures: F64, marks: U8
) -> None:
    """Each tile's NORM, LARGEST and LEAST in each lane. Marks each GROUP of rows that has any."""
    x, block, measures, marks = lent((x, block, measures, marks))
    lanes, width, is_later = lanes_of(block.lanes), block.width, len(block.earlier) > 0
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        norms, largests = measures[NORM, tile], measures[LARGEST, tile]
        leasts = measures[LEAST, tile]
        for start in range(first, stop, GROUP):  # few enough rows to stay in the first cache
            for group in range(len(block.starts)):
                column, at = block.starts[group], group * len(block.lanes)
                norm, largest = as_floats(lanes * 0), load_like(lanes, largests, at)
                least = load_like(lanes, leasts, at)
                for row in range(start, min(start + GROUP, stop)):
                    prefetch(x, (row + GROUP) * width + column)
                    values = load_like(lanes, x, row * width + column)
                    if is_later:
                        values = residuals(values, load_like(lanes, block.earlier, at))
                    norm, largest, least = measure_lanes(values, norm, largest, least)
                if any_lane(norm > 0.0):
                    marks[start // GROUP] = 1
                store(norms, at, norm + load_like(lanes, norms, at))
                store(largests, at, largest)
                store(leasts, at, least)


@jit
def weighted_block(
    queue: I64,
    _: I64,
    tiling: Tiling,
    indptr: I64,
    columns: U32,
    weights: F64,
    x: NDArray[Any],
    block: Block,
    y: NDArray[Any],
) -> None:
    """Rows with weights are listed, and added in floating point: nothing is subtracted."""
    indptr, columns, weights, x, block, y = lent((indptr, columns, weights, x, block, y))
    lanes, width, last = lanes_of(block.lanes), block.width, len(columns) - 1
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        for row in range(first, stop):
            for column in block.starts:
                total = as_floats(lanes * 0)
                for k in range(indptr[row], indptr[row + 1]):
                    prefetch(
                        x, wide(columns[unsigned(min(k + _ARCS_AHEAD, last))]) * width + column
                    )
                    values = load_like(lanes, x, wide(columns[unsigned(k)]) * width + column)
                    total = total + values * weights[unsigned(k)]
                write_row(x, block, y, row, column, total)
