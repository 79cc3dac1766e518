"""Reading, measuring and writing a group of a block's columns. A block is flat, row after row.

A group fills a cache line. NumPy's rows seldom start on one, so the groups of a large product are
shifted to fit the lines. The first then starts at a negative column: it wraps, and its first
lanes are the last columns.
"""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from refmv.kernels.arrays import F64, I64
from refmv.kernels.intrinsics import prefetch, prefetch_early, prefetch_to_write
from refmv.kernels.jit import inline, jit
from refmv.kernels.lanes import (
    LANES,
    as_floats,
    choose,
    lane,
    lane_count,
    load,
    load_like,
    nearest_ints,
    nearest_narrow_ints,
    store,
    stream,
    with_lane,
)
from refmv.kernels.operators.extrapolation import GROUP
from refmv.kernels.operators.loading import LARGEST, LEAST, NORM, measure_lanes
from refmv.kernels.operators.tiles import Tiling, rows_of, take

_ROWS_AHEAD = 32


class Block(NamedTuple):
    """How to multiply a block. `scales` and `measures` count lanes through all the groups."""

    width: int
    lanes: tuple[int, ...]  # their numbers; a kernel is compiled for as many
    shift: int
    scales: F64
    narrow: bool  # whether every scaled entry is
    streams: bool  # whether to write the product past the caches
    measures: F64  # receives what `measure_block` would give


Group = tuple[Any, int, int]
"""The lanes' numbers, the block's width, and the first lane's column."""


@inline
def group_start(group: int, lanes: int, width: int) -> int:
    """The last group of columns overlaps the one before it, so that it too is whole."""
    return min(group * lanes, width - lanes)


@inline
def ask_for_row(x: NDArray[Any], group: Group, row: int) -> None:
    lanes, width, column = group
    prefetch_early(x, row * width + column)
    prefetch_early(x, row * width + column + (width if column < 0 else lane_count(lanes) - 1))


@inline
def read_row(x: NDArray[Any], group: Group, row: int) -> Any:
    lanes, width, column = group
    at = row * width + column
    if column >= 0:
        return load_like(lanes, x, at)
    if 0 <= at <= len(x) - 2 * width:
        return choose(lanes < -column, load_like(lanes, x, at + width), load_like(lanes, x, at))
    values = as_floats(lanes)
    for k in range(lane_count(lanes)):
        values = with_lane(values, k, x[at + k + width * (k < -column)])
    return values


@inline
def write_row(
    y: NDArray[Any], group: Group, row: int, before: Any, values: Any, streams: bool
) -> None:
    """A group that wraps ends the row `before`, and leaves this one to be ended."""
    lanes, width, column = group
    if streams:
        stream(y, row * width + column, choose(lanes < -column, before, values))
    else:
        prefetch_to_write(y, (row + _ROWS_AHEAD) * width + column)
        store(y, row * width + column, values)


@inline
def write_whole_row(y: NDArray[Any], group: Group, row: int, values: Any) -> None:
    lanes, width, column = group
    for k in range(lane_count(lanes)):
        y[row * width + column + k + width * (k < -column)] = lane(values, k)


@inline
def fixed(values: Any, scale: Any, narrow: bool) -> Any:
    return nearest_narrow_ints(values * scale) if narrow else nearest_ints(values * scale)


@jit
def measure_block(
    queue: I64, _: I64, tiling: Tiling, x: NDArray[Any], width: int, measures: F64
) -> None:
    """Each tile's NORM, LARGEST and LEAST in each lane of each group."""
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        norms, largests, leasts = (
            measures[NORM, tile],
            measures[LARGEST, tile],
            measures[LEAST, tile],
        )
        for at in range(len(norms)):
            norms[at], largests[at], leasts[at] = 0.0, 0.0, math.inf
        for start in range(first, stop, GROUP):  # few enough rows to stay in the first cache
            for group in range(len(norms) // LANES):
                column, at = group_start(group, LANES, width), group * LANES
                norm, largest, least = load(norms, at), load(largests, at), load(leasts, at)
                for row in range(start, min(start + GROUP, stop)):
                    prefetch(x, (row + GROUP) * width + column)
                    values = load(x, row * width + column)
                    norm, largest, least = measure_lanes(values, norm, largest, least)
                store(norms, at, norm)
                store(largests, at, largest)
                store(leasts, at, least)
