"""Re-Pair over a page's pieces, after Claude and Navarro (TWEB 2010), in linear time.

The most frequent pair of neighbouring symbols becomes a rule, until no pair occurs twice. Symbols
below `cells` are cells, and rule r is the symbol `cells + r`.

A piece holds no symbol twice, and all occurrences of a pair arise together with its newer symbol.
So each pair's places are listed once and never updated, and no hash table is needed.
"""

from typing import NamedTuple

import numpy as np

from refmv.kernels.arrays import I32, I64
from refmv.kernels.jit import inline, jit

_NONE = -1


class _Text(NamedTuple):
    """For each place: its symbol, its neighbours in the piece, and the pair that starts there."""

    symbols: I32
    before: I32
    after: I32
    pairs: I32


class _Pairs(NamedTuple):
    """Pair p was found at `places[starts[p]:starts[p + 1]]`, and is left `counts[p]` times."""

    places: I32
    starts: I32
    counts: I32
    buckets: I32
    """For each count, the first of a chain of pairs that have at most this count."""
    chain: I32
    tally: I32
    """For each symbol, and zero between uses."""


def re_pair(indptr: I64, symbols: I32, cells: int) -> tuple[I32, I32, int]:
    """Gives the terms, one range for each piece's sum, and the symbols in rules and pieces."""
    size = len(symbols)
    before, after = (np.arange(k, size + k, dtype=np.int32) for k in (-1, 1))
    text = _Text(symbols, before, after, np.empty_like(symbols))
    text.before[indptr[:-1]] = text.after[indptr[1:] - 1] = text.pairs[:] = _NONE
    by_cell = symbols.astype(np.uint16).argsort(kind="stable").astype(np.int32)
    most = 3 * size // 2 + 2  # a replacement takes one place away, and makes two occurrences
    sizes = 2 * most, most, most, len(indptr), most, cells + size
    pairs = _Pairs(*(np.zeros(count, np.int32) for count in sizes))
    pairs.buckets.fill(_NONE)
    rules = _replace_pairs(text, pairs, by_cell, cells)
    del pairs, by_cell
    uses = np.bincount(np.append(symbols[symbols >= 0], rules), minlength=cells + len(rules) // 2)
    return _write_terms(indptr, text, rules, uses, cells)


@inline
def _enqueue(pairs: _Pairs, pair: int) -> None:
    count = pairs.counts[pair]
    pairs.chain[pair], pairs.buckets[count] = pairs.buckets[count], pair


@jit
def _add_pairs(text: _Text, pairs: _Pairs, found: int, places: I32, shared: int) -> int:
    """List the pairs that start at these places and repeat. All have `shared` on the same side."""
    symbols, after, tally = text.symbols, text.after, pairs.tally
    for at in places:
        tally[symbols[at] + symbols[after[at]] - shared] += 1
    for at in places:
        other = symbols[at] + symbols[after[at]] - shared
        if tally[other] > 1:  # from now on it holds the pair's number, complemented
            pairs.starts[found + 1] = pairs.starts[found] + tally[other]
            tally[other] = ~found
            found += 1
        if tally[other] == 1:
            tally[other] = 0
            continue
        text.pairs[at] = pair = ~tally[other]
        pairs.places[pairs.starts[pair] + pairs.counts[pair]] = at
        pairs.counts[pair] += 1
        if pairs.counts[pair] == pairs.starts[pair + 1] - pairs.starts[pair]:
            tally[other] = 0
            _enqueue(pairs, pair)
    return found


@inline
def _forget(text: _Text, pairs: _Pairs, at: int) -> None:
    if text.pairs[at] != _NONE:
        pairs.counts[text.pairs[at]] -= 1
        text.pairs[at] = _NONE


@jit
def _replace_pairs(text: _Text, pairs: _Pairs, by_cell: I32, cells: int) -> I32:
    """Gives the two symbols of each rule."""
    symbols, before, after, _ = text
    count = len(pairs.buckets) - 1
    lefts, rights = np.empty(count, np.int32), np.empty(count, np.int32)
    found = right = 0
    for k in range(len(by_cell)):
        at = by_cell[k]
        rights[right] = at
        right += after[at] != _NONE
        if k + 1 == len(by_cell) or symbols[by_cell[k + 1]] != symbols[at]:
            found, right = _add_pairs(text, pairs, found, rights[:right], symbols[at]), 0
    rules, made = np.empty(len(symbols), np.int32), 0
    while count > 1:
        pair = pairs.buckets[count]
        if pair == _NONE:
            count -= 1
            continue
        pairs.buckets[count] = pairs.chain[pair]
        if pairs.counts[pair] < count:
            _enqueue(pairs, pair)
            continue
        left = right = 0
        for at in pairs.places[pairs.starts[pair] : pairs.starts[pair + 1]]:
            if text.pairs[at] != pair:
                continue
            gone = after[at]
            rules[2 * made], rules[2 * made + 1] = symbols[at], symbols[gone]
            symbols[at], symbols[gone], after[at] = cells + made, _NONE, after[gone]
            _forget(text, pairs, at)
            _forget(text, pairs, gone)
            if before[at] != _NONE:
                _forget(text, pairs, before[at])
                lefts[left] = before[at]
                left += 1
            if after[at] != _NONE:
                before[after[at]] = rights[right] = at
                right += 1
        found = _add_pairs(text, pairs, found, lefts[:left], cells + made)
        found = _add_pairs(text, pairs, found, rights[:right], cells + made)
        made += 1
    return rules[: 2 * made]


@jit
def _write_terms(
    indptr: I64, text: _Text, rules: I32, uses: I64, cells: int
) -> tuple[I32, I32, int]:
    """Each rule that is used twice, and then each piece, becomes a range of terms of its own."""
    count, pieces = len(rules) // 2, len(indptr) - 1
    ranges = np.empty(2 * (count + pieces), np.int32)
    terms, stack = np.empty(2 * len(text.symbols), np.int32), np.empty(cells + 1, np.int32)
    filled = nonzeros = 0
    for item in range(count + pieces):
        if item < count and uses[cells + item] < 2:
            continue
        start, depth, at = filled, 0, _NONE
        if item < count:
            stack[0], stack[1], depth = rules[2 * item + 1], rules[2 * item], 2
        else:
            at = indptr[item - count]
        while depth or at != _NONE:
            if depth:
                depth -= 1
                symbol = stack[depth]
            else:
                symbol, at = text.symbols[at], text.after[at]
            rule = 2 * (symbol - cells)
            if rule >= 0 and uses[symbol] < 2:
                stack[depth], stack[depth + 1] = rules[rule + 1], rules[rule]
                depth += 2
                continue
            nonzeros += 1
            if rule >= 0:
                terms[filled], terms[filled + 1] = ranges[rule], ranges[rule + 1]
            elif filled > start and terms[filled - 1] == symbol:  # neighbouring cells share a term
                filled -= 2
                terms[filled + 1] += 1
            else:
                terms[filled], terms[filled + 1] = symbol, symbol + 1
            filled += 2
        ranges[2 * item], ranges[2 * item + 1] = cells + start // 2, cells + filled // 2
        if item >= count and filled == start + 2:  # a sum can name one range by itself
            ranges[2 * item], ranges[2 * item + 1], filled = terms[start], terms[start + 1], start
    return terms[:filled], ranges[2 * count :], nonzeros
