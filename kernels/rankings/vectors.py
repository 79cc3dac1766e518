"""The vector work of Krylov methods, in sums whose order no number of threads changes."""

from refmv.kernels.arrays import F64, I64
from refmv.kernels.floats import add_in_any_order
from refmv.kernels.jit import jit
from refmv.kernels.operators.tiles import Tiling, rows_of, take


@jit
def mix(
    queue: I64, _: I64, tiling: Tiling, x: F64, keep: float, weights: F64, others: F64, dots: F64
) -> None:
    """x = keep · x + weights · others. A tile's `dots` get x · each of the others, then x · x.

    `weights` and `dots` may each cover only the first few others. With `keep` 0, x is not read.
    """
    count = dots.shape[1] - 1
    while True:
        tile = take(queue)
        if tile < 0:
            break
        first, stop = rows_of(tiling, tile)
        own = x[first:stop]
        if keep != 1:
            for i in range(len(own)):
                own[i] = keep * own[i] if keep else 0.0
        for j in range(len(weights)):
            other, weight = others[j, first:stop], weights[j]
            for i in range(len(own)):
                own[i] += weight * other[i]
        for j in range(count + 1):
            other, total = others[j, first:stop] if j < count else own, 0.0
            for i in range(len(own)):
                total = add_in_any_order(total, own[i] * other[i])
            dots[tile, j] = total
