"""The bytes of a page, as docs/internals/store.md lays them out."""

from collections.abc import Iterator

import numpy as np

from refmv.kernels.arrays import I32, I64, U8, U16, U32

MAX_CELLS = 2**16 - 1


def encode_page(
    slot_starts: I64, slot_lengths: I64, terms: I32, sums: I32, rows: I32, dense_rows: int
) -> U32:
    """With `dense_rows`, the page may hold one sum for each of that many rows and name none."""
    if 0 < 2 * dense_rows <= 3 * len(rows) and (rows[1:] > rows[:-1]).all():
        pairs = np.zeros(dense_rows, np.uint32)
        pairs[rows] = sums.astype(np.uint16).view(np.uint32)
        rows = rows[:0]
    else:
        pairs = sums.astype(np.uint16).view(np.uint32)
    return np.concatenate(
        [
            np.array([len(slot_starts), len(terms) // 2, len(pairs), len(rows)], np.uint32),
            slot_starts.astype(np.uint32),
            _in_words(slot_lengths, np.uint8),
            terms.astype(np.uint16).view(np.uint32),
            pairs,
            _in_words(rows, np.uint16),
        ]
    )


def _in_words(values: I32 | I64, kind: type[np.uint8 | np.uint16]) -> U32:
    words = np.zeros(-(-len(values) * np.dtype(kind).itemsize // 4), np.uint32)
    words.view(kind)[: len(values)] = values
    return words


def decode_pages(words: U32) -> Iterator[tuple[I64, U8, U16, U16, I64]]:
    """A checked tile's pages: slot starts, slot lengths, terms, sums, and each sum's row."""
    while len(words):
        slots, terms, sums, named = words[:4].tolist()
        sizes = np.cumsum([4, slots, -(-slots // 4), terms, sums, -(-named // 2)])
        _, starts, lengths, term_pairs, sum_pairs, rows, words = np.split(words, sizes)
        yield (
            starts.astype(np.int64),
            lengths.view(np.uint8)[:slots],
            term_pairs.view(np.uint16),
            sum_pairs.view(np.uint16),
            rows.view(np.uint16)[:named].astype(np.int64) if named else np.arange(sums),
        )
