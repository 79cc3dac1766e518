"""Each node's divisor, in 16 bits if all fit, or else in 32.

One type holds both, since a kernel would be compiled again for each type of array.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import I64, U16, U32, read_only
from refmv.kernels.jit import inline


class Divisors(NamedTuple):
    """One of the two is empty."""

    short: U16
    long: U32

    @classmethod
    def of(cls, degrees: NDArray[Any]) -> "Divisors":
        short, long = (degrees, degrees[:0]) if degrees.itemsize == 2 else (degrees[:0], degrees)
        return cls(read_only(np.asarray(short, "u2")), read_only(np.asarray(long, "u4")))


@inline
def widened(divisors: Divisors, first: int, stop: int, out: I64) -> I64:
    """These rows' divisors in `out`, for a loop that should not ask for each which kind it is."""
    short, long = divisors.short[first:stop], divisors.long[first:stop]
    for i in range(len(short)):
        out[i] = short[i]
    for i in range(len(long)):
        out[i] = long[i]
    return out[: stop - first]
