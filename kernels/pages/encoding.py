"""The bytes of a page, as docs/internals/store.md lays them out."""

from collections.abc import Iterator

import numpy as np

from refmv.kernels.arrays import F64, I32, I64, U8, U16, U32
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
    counts, program = _encode_program(terms, sums, rows, dense_rows)
    head = np.array([len(slot_starts), *counts], np.uint32)
    slots = slot_starts.astype(np.uint32), _in_words(slot_lengths, np.uint8)
    return np.concatenate([head, *slots, *program])


def encode_weighted_page(
    columns: I64, weights: F64, terms: I32, sums: I32, rows: I32, dense_rows: int
) -> U32:
    """`weights` has a row for each symbol: one weight, or LANES for a run."""
    counts, program = _encode_program(terms, sums, rows, dense_rows)
    with np.errstate(all="ignore"):
        narrow = weights.astype(np.float32)
    values = (narrow if (narrow == weights).all() else weights).ravel().view(np.uint32)
    lowest, near = columns.min(), np.ptp(columns) < NEAR
    head = np.array([len(columns), *counts, len(values), lowest + 1 if near else 0], np.uint32)
    stored = _in_words(columns - lowest, np.uint16) if near else columns.astype(np.uint32)
    parts = [head, values, stored, *program]
    return np.concatenate([*parts, np.zeros(sum(map(len, parts)) % 2, np.uint32)])


def _encode_program(
    terms: I32, sums: I32, rows: I32, dense_rows: int
) -> tuple[list[int], list[U32]]:
    pairs = sums.astype(np.uint16).view(np.uint32)
    if 0 < 2 * dense_rows <= 3 * len(rows) and (rows[1:] > rows[:-1]).all():
        named, pairs = pairs, np.zeros(dense_rows, np.uint32)
        pairs[rows.astype(np.intp)], rows = named, rows[:0]
    words = [terms.astype(np.uint16).view(np.uint32), pairs, _in_words(rows, np.uint16)]
    return [len(terms) // 2, len(pairs), len(rows)], words


def _in_words(values: I32 | I64 | U32, kind: type[np.uint8 | np.uint16]) -> U32:
    words = np.zeros(-(-len(values) * np.dtype(kind).itemsize // 4), np.uint32)
    words.view(kind)[: len(values)] = values
    return words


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
