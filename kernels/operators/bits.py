"""Rows of bits for the Boolean product, read and written LANES words at a time."""

from typing import Any, NamedTuple

from refmv.kernels.arrays import I64
from refmv.kernels.jit import inline
from refmv.kernels.lanes import LANES, load, store


class Bits(NamedTuple):
    """Flat arrays with `width` words for each node. A pass takes those from one `word` on."""

    given: I64
    out: I64
    width: int


@inline
def clear_rows(bits: Bits, first: int, stop: int) -> None:
    out = bits.out[first * bits.width : stop * bits.width]
    for i in range(len(out)):
        out[i] = 0


@inline
def read_row(bits: Bits, node: int, word: int, spare: I64) -> Any:
    """Lanes past the end of the row hold anything, and `add_to_row` ignores them."""
    at = node * bits.width + word
    if at + LANES <= len(bits.given):
        return load(bits.given, at)
    for i in range(len(bits.given) - at):
        spare[i] = bits.given[at + i]
    return load(spare, 0)


@inline
def add_to_row(bits: Bits, node: int, word: int, lanes: Any, spare: I64) -> None:
    at = node * bits.width + word
    if word + LANES <= bits.width:
        store(bits.out, at, load(bits.out, at) | lanes)
    else:
        store(spare, 0, lanes)
        for i in range(bits.width - word):
            bits.out[at + i] |= spare[i]
