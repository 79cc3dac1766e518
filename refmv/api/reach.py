"""The Boolean product with whatever arrays a user has."""

import numpy as np
from numpy.typing import ArrayLike

from refmv.kernels.arrays import U64
from refmv.model.direction import IN_LINKS, Direction
from refmv.runtime.errors import VectorError, as_refmv_errors
from refmv.store.links import Links
from refmv.store.reach import ListedRows


def reach(links: Links, direction: Direction, bits: ArrayLike) -> U64:
    height, width = links.shape[:: -1 if direction is IN_LINKS else 1]
    given = _words(bits)
    if given.ndim not in (1, 2) or len(given) != width:
        raise VectorError(f"bits must have shape ({width},) or ({width}, k), not {given.shape}")
    shape = height, *given.shape[1:]
    if given.size == 0 or height == 0:
        return np.zeros(shape, np.uint64)
    block = given.reshape(width, -1)
    if width < links.nodes:
        block = np.pad(block, ((0, links.nodes - width), (0, 0)))
    block = links.inward(np.require(block, np.uint64, ["C", "A"]))
    out = np.empty_like(block)
    with as_refmv_errors():
        ListedRows(links, direction)(block, out)
    return links.outward(out)[:height].reshape(shape)


def _words(bits: ArrayLike) -> U64:
    try:
        given = np.asarray(bits)
        if given.dtype.kind == "f" and isinstance(bits, list | tuple):  # as 2**63 beside 1 is
            whole = all(isinstance(word, int) for word in np.array(bits, object).flat)
            given = np.array(bits, np.uint64) if whole else given
    except (ValueError, OverflowError) as error:
        raise VectorError("bits must be a rectangular array of uint64") from error
    if given.dtype.kind not in "bui" or (given.dtype.kind == "i" and (given < 0).any()):
        found = "negative numbers" if given.dtype.kind == "i" else given.dtype
        raise VectorError(f"bits must be an array of uint64, not of {found}")
    return given.astype(np.uint64, copy=False)
