"""The bytes of a page, as docs/internals/store.md lays them out."""

from collections.abc import Iterator

import numpy as np

from refmv.kernels.arrays import F64, I32, I64, U8, U16, U32, unsigned
from refmv.kernels.jit import jit
from refmv.kernels.lanes import LANES
from refmv.kernels.pages.symbols import HEAD

NEAR = 2**16
"""A weighted page whose columns lie within so many takes 16 bits for each."""


def encode_page(
    slot_starts: I64 | U32,
    slot_lengths: I64 | U32,
    terms: I32,
    sums: I32,
    rows: I32,
    dense_rows: int,
) -> U32:
    """With `dense_rows`, the page may hold one sum for each of that many rows and name none."""
    slots = len(slot_starts)
    words = _with_program(4 + slots - (-slots // 4), terms, sums, rows, dense_rows)
    words[0], words[4 : 4 + slots] = slots, slot_starts
    words[4 + slots :].view(np.uint8)[:slots] = slot_lengths
    return words


def encode_weighted_page(
    columns: I64, weights: F64, terms: I32, sums: I32, rows: I32, dense_rows: int
) -> U32:
    """`weights` has a row for each symbol: one weight, or LANES for a run."""
    with np.errstate(all="ignore"):
        narrow = weights.astype(np.float32)
    values = (narrow if (narrow == weights).all() else weights).ravel().view(np.uint32)
    lowest, near = columns.min(), np.ptp(columns) < NEAR
    stored = columns.astype(np.uint32)
    if near:
        stored = np.append(columns - lowest, [0] * (len(columns) % 2)).astype("u2").view("u4")
    words = _with_program(start := HEAD + len(values) + len(stored), terms, sums, rows, dense_rows)
    words[0], words[4], words[5] = len(columns), len(values), lowest + 1 if near else 0
    words[HEAD:start] = np.concatenate([values, stored])
    return np.append(words, np.zeros(len(words) % 2, np.uint32))


def _with_program(start: int, terms: I32, sums: I32, rows: I32, dense_rows: int) -> U32:
    """A page with the program's three counts, and its words from `start` on."""
    words = np.zeros(start + len(terms) // 2 + 3 * len(rows) // 2 + 1, np.uint32)
    return words[: _write_program(terms, sums, rows, dense_rows, start, words)]


@jit
def _write_program(terms: I32, sums: I32, rows: I32, dense_rows: int, at: int, words: U32) -> int:
    for k in range(len(terms) // 2):
        words[unsigned(at + k)] = terms[unsigned(2 * k + 1)] << 16 | terms[unsigned(2 * k)]
    at, dense = at + len(terms) // 2, 0 < 2 * dense_rows <= 3 * len(rows)
    for k in range(len(rows) - 1):
        dense &= rows[k] < rows[unsigned(k + 1)]
    for k in range(len(rows)):
        pair = sums[unsigned(2 * k + 1)] << 16 | sums[unsigned(2 * k)]
        words[unsigned(at + (rows[k] if dense else k))] = pair
    count, named = (dense_rows, 0) if dense else (len(rows), len(rows))
    for k in range(named):
        words[unsigned(at + count + (k >> 1))] |= rows[k] << 16 * (k & 1)
    words[1], words[2], words[3] = len(terms) // 2, count, named
    return at + count + (named + 1) // 2


def decode_pages(words: U32) -> Iterator[tuple[I64, U8, U16, U16, I64]]:
    """A checked tile's pages: slot starts, slot lengths, terms, sums, and each sum's row."""
    while len(words):
        slots = int(words[0])
        starts, lengths, rest = np.split(words[4:], [slots, slots - (-slots // 4)])
        program, size = _decode_program(words, rest)
        yield starts.astype(np.int64), lengths.view(np.uint8)[:slots], *program
        words = rest[size:]


def decode_weighted_pages(words: U32) -> Iterator[tuple[U32, F64, U16, U16, I64]]:
    """Likewise, with each symbol's first column and its row of weights."""
    while len(words):
        symbols, weight_words, after_lowest = words[[0, 4, 5]].tolist()
        both = weight_words + (-(-symbols // 2) if after_lowest else symbols)
        values, columns, rest = np.split(words[HEAD:], [weight_words, both])
        if after_lowest:
            columns = columns.view(np.uint16)[:symbols] + np.uint32(after_lowest - 1)
        program, size = _decode_program(words, rest)
        weights = values.view(np.float32 if weight_words // symbols in (1, LANES) else np.float64)
        yield columns, weights.astype(np.float64).reshape(symbols, -1), *program
        words = rest[size + (both + size) % 2 :]


def _decode_program(head: U32, words: U32) -> tuple[tuple[U16, U16, I64], int]:
    terms, sums, named = head[1:4].tolist()
    sizes = np.cumsum([terms, sums, -(-named // 2)])
    term_pairs, sum_pairs, rows, _ = (part.view(np.uint16) for part in np.split(words, sizes))
    owners = rows[:named].astype(np.int64) if named else np.arange(sums)
    return (term_pairs, sum_pairs, owners), int(sizes[-1])
