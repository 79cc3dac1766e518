"""The paper's loop as it reads. It shares nothing with the fast kernels, and checks them."""

from refmv.kernels.arrays import F64, I32, I64
from refmv.kernels.jit import jit

Lists = tuple[I64, I32]
"""The offsets and the columns of consecutive rows."""


@jit
def paper_product(first: int, plus: Lists, minus: Lists, ref: I32, x: F64, y: F64) -> None:
    """Fill y = A·x for the rows from `first` on. Earlier rows must be filled already."""
    for i in range(len(ref)):
        total = y[ref[i]] if ref[i] >= 0 else 0.0
        for k in range(plus[0][i], plus[0][i + 1]):
            total += x[plus[1][k]]
        for k in range(minus[0][i], minus[0][i + 1]):
            total -= x[minus[1][k]]
        y[first + i] = total
