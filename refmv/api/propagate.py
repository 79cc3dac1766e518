"""Features spread along arcs, as in SGC and APPNP."""

from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from refmv.api.graph import Graph, links_of
from refmv.api.products import numbers, staged, unstage
from refmv.kernels.arrays import aligned_empty
from refmv.model.direction import IN_LINKS
from refmv.operators.blocks import in_slabs
from refmv.runtime.errors import OptionError, VectorError, as_refmv_errors


def propagate(
    g: Graph,
    x: ArrayLike,
    steps: int = 1,
    norm: Literal["sym", "mean"] | None = "sym",
    loops: bool = True,
    alpha: float = 0.0,
) -> NDArray[Any]:
    """From H = x, repeat H ← (1 - alpha)·S·H + alpha·x. A row of x holds a node's features.

    Let M be Aᵀ, plus I if `loops`, and d its row sums. S is d^-½·M·d^-½ for "sym", M/d for "mean"
    and M for None, with 0 where d is 0. A float32 x gives float32, and any other float64.
    """
    links = links_of(g, "propagate")
    if not isinstance(steps, Integral) or steps < 0:
        raise OptionError(f"steps must be a whole number of at least 0, not {steps!r}")
    if norm not in ("sym", "mean", None):
        raise OptionError(f"norm must be 'sym', 'mean' or None, not {norm!r}")
    if not isinstance(alpha, Real) or not 0 <= float(alpha) <= 1:
        raise OptionError(f"alpha must be between 0 and 1, not {alpha!r}")
    links.require_rankable(weights=norm is not None)
    given = numbers(g._nodes.aligned(x, "x"))
    if given.ndim not in (1, 2) or len(given) != links.nodes or given.dtype.kind == "c":
        raise VectorError(
            f"x must have a row of real numbers for each of {links.nodes:,} nodes, not the shape "
            f"{given.shape} and type {given.dtype}"
        )
    features = given if given.ndim == 2 else given[:, None]
    places, threads = links.store.places, links.workspace.threads
    with as_refmv_errors(), g._products.worker(IN_LINKS) as worker:
        # Rows are scaled before and after the product, which so needs no weights.
        degrees = np.add(links.degrees(IN_LINKS), bool(loops), dtype=float) if norm else 1.0
        after = np.zeros(links.nodes)
        np.divide(1, np.sqrt(degrees) if norm == "sym" else degrees, after, where=degrees > 0)
        before = after if norm == "sym" and steps else None
        present = staged(links, features, before)
        spare, after = aligned_empty(present.shape, present.dtype), after * (1 - float(alpha))

        def add_start(rows: slice) -> None:
            share = float(alpha) * (1 if before is None else before[rows, None])
            spare[rows] += share * features[rows if places is None else links.originals[rows]]

        for later in reversed(range(steps)):
            before = before if later else None  # a step scales the rows for the next
            factors = after if before is None else after * before
            worker.blocks.apply(present, spare, factors, bool(loops))
            if alpha:
                in_slabs(add_start, spare, threads)
            present, spare = spare, present
    links.store.check_unchanged()
    return (present if places is None else unstage(links, present, spare)).reshape(given.shape)
