"""Pull for a block of vectors. Pages are read once for each group of its columns."""

from typing import Any

from numpy.typing import NDArray

from refmv.kernels.arrays import I64
from refmv.kernels.intrinsics import lent, prefetch_early
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    as_floats,
    lane_count,
    lanes_of,
    load_like,
    nearest_ints,
    nearest_narrow_ints,
)
from refmv.kernels.operators.blocks import Block, residuals, write_row
from refmv.kernels.operators.tiles import rows_of, take
from refmv.kernels.pages.layout import Tiles
from refmv.kernels.pages.spots import Spots
from refmv.kernels.pages.wide import row_sum, wide_sums_by


@inline
def _fixed_row(x: NDArray[Any], group: tuple[Any, ...], row: int, coming: int) -> Any:
    width, column, scale, earlier, is_later, narrow = group
    prefetch_early(x, coming * width + column)
    prefetch_early(x, coming * width + column + lane_count(scale) - 1)  # it may start mid-line
    values = load_like(scale, x, row * width + column)
    values = (residuals(values, earlier) if is_later else values) * scale
    return nearest_narrow_ints(values) if narrow else nearest_ints(values)


_wide_sums = wide_sums_by(_fixed_row)


@jit
def pull_block(
    queue: I64,
    scratch: I64,
    tiles: Tiles,
    where: Spots,
    x: NDArray[Any],
    block: Block,
    y: NDArray[Any],
) -> None:
    """One layer of each column's product."""
    scratch, tiles, where, x, block, y = lent((scratch, tiles, where, x, block, y))
    lanes, is_later = lanes_of(block.lanes), len(block.earlier) > 0
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiles.tiling, tile)
        for number in range(len(block.starts)):
            column, at = block.starts[number], number * len(block.lanes)
            scale = load_like(lanes, block.scales, at)
            earlier = load_like(lanes, block.earlier, at) if is_later else scale
            group = block.width, column, scale, earlier, is_later, block.narrow
            table, ranges, sums = _wide_sums(tiles, where, tile, scratch, lanes * 0, x, group)
            inverse = (as_floats(lanes * 0) + 1.0) / scale
            for k in range(stop - first):
                total = as_floats(row_sum(lanes, table, ranges, sums, k)) * inverse
                write_row(x, block, y, first + k, column, total)
