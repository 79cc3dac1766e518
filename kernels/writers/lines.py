"""Assemble lines of text from columns of fields."""

import numpy as np

from refmv.kernels.arrays import I64, U8
from refmv.kernels.jit import jit

WIDEST_INTEGER = 20


@jit
def write_decimals(values: I64, text: U8, starts: I64) -> None:
    """Value i ends at (i + 1) · WIDEST_INTEGER in `text`."""
    ten = np.uint64(10)
    for i in range(len(values)):
        at = (i + 1) * WIDEST_INTEGER
        rest = np.uint64(values[i]) if values[i] >= 0 else ~np.uint64(values[i]) + np.uint64(1)
        while True:
            at -= 1
            text[np.uint64(at)] = np.uint64(48) + rest % ten
            rest //= ten
            if rest == 0:
                break
        if values[i] < 0:
            at -= 1
            text[at] = 45
        starts[i] = at


@jit
def append_fields(text: U8, starts: I64, stops: I64, after: U8, lines: U8, ends: I64) -> None:
    """Add field i and then `after` to the line that so far ends at `ends[i]`."""
    for i in range(len(ends)):
        at, start = np.uint64(ends[i]), np.uint64(starts[i])
        length = np.uint64(stops[i] - starts[i])
        for k in range(length):
            lines[at + k] = text[start + k]
        for k in range(np.uint64(len(after))):
            lines[at + length + k] = after[k]
        ends[i] = at + length + np.uint64(len(after))
