"""A value for each of LANES vectors, held in vector registers, with the usual operators.

LLVM maps the operations to whatever vector instructions the processor has. A plain number in an
operation stands for itself in every lane, and comparisons give masks for `choose`. `lanes_of` and
`load_like` give other numbers of lanes.
"""

from refmv.kernels.lanes.functions import (
    any_lane,
    as_floats,
    as_unsigned_floats,
    choose,
    every,
    every_last,
    lane,
    lane_count,
    lane_sum,
    lanes_of,
    magnitudes,
    nearest_ints,
    nearest_narrow_ints,
    quotients,
    running_sums,
    small_floats,
    whole_parts,
)
from refmv.kernels.lanes.kinds import LANES
from refmv.kernels.lanes.memory import (
    load,
    load_as_is,
    load_like,
    load_whole,
    store,
    store_whole,
    stream,
)

__all__ = [
    "LANES",
    "any_lane",
    "as_floats",
    "as_unsigned_floats",
    "choose",
    "every",
    "every_last",
    "lane",
    "lane_count",
    "lane_sum",
    "lanes_of",
    "load",
    "load_as_is",
    "load_like",
    "load_whole",
    "magnitudes",
    "nearest_ints",
    "nearest_narrow_ints",
    "quotients",
    "running_sums",
    "small_floats",
    "store",
    "store_whole",
    "stream",
    "whole_parts",
]
