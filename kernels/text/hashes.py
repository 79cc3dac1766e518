"""The hash of a name. Stores hold it, so it never changes."""

import numpy as np

from refmv.kernels.arrays import I64, U8, U64
from refmv.kernels.jit import jit

_U = np.uint64


@jit
def keys_of_names(offsets: I64, data: U8, first: int, keys: U64) -> None:
    """31 bits of the XOR of 64-bit FNV-1a's halves, above the position counted from `first`."""
    for k in range(len(keys)):
        mixed = _U(0xCBF29CE484222325)
        for at in range(offsets[k], offsets[k + 1]):
            mixed = (mixed ^ data[_U(at)]) * _U(0x100000001B3)
        keys[k] = ((mixed ^ mixed >> _U(32)) & _U(2**31 - 1)) << _U(32) | _U(first + k)
