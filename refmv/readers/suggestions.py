"""The names nearest to one that a graph lacks, at a cost that hardly grows with the graph."""

import re
import string
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import islice

import numpy as np

from refmv.kernels.arrays import I32, U8
from refmv.model.hosts import host_of, other_spelling
from refmv.model.ids import Names
from refmv.model.index import NAMES_AT_ONCE, IndexedNames, packed

_SUGGESTED = 3
_COMPARED_CHUNKS = 4  # the names beyond are reached only by a respelling
_LONGEST = 300
_LEAST_LIKENESS = 0.6
_LETTERS = string.ascii_lowercase + string.digits + "./-_"


def nearest(token: str, lists: list[IndexedNames]) -> list[str]:
    if not 0 < len(token) <= _LONGEST:
        return []
    spellings = [token, *filter(None, [other_spelling(token)])]
    forms = [*dict.fromkeys(_other_forms(token))]
    tried = [*forms, *(typed for spelling in spellings for typed in _slips(spelling))]
    likeness: dict[str, float] = {}
    for names in lists:
        certain = {tried[at] for at in np.flatnonzero(names.positions(tried) != -1).tolist()}
        chunks = islice(names.chunks(NAMES_AT_ONCE), _COMPARED_CHUNKS)
        alike = [name for chunk in chunks for s in spellings for name in _alike(s, chunk)]
        for name in (*certain, *alike):
            ratio = max(SequenceMatcher(None, s, name[:_LONGEST]).ratio() for s in spellings)
            likeness[name] = ratio + (name in certain) + (name in forms) + (token in name) / 2
    best = sorted(likeness, key=lambda name: (-likeness[name], name))[:_SUGGESTED]
    return [name for name in best if likeness[name] >= _LEAST_LIKENESS]


def _other_forms(token: str) -> Iterator[str]:
    """With and without a scheme, `www.`, a path and a last slash, in either case and spelling."""
    bare = re.sub(r"(?i)\A(\w+://)?(www\.)?", "", token.strip()).rstrip("/")
    for core in filter(None, (bare, bare.lower(), host_of(bare))):
        for name in (core, f"www.{core}", core.removesuffix(".www")):
            yield from filter(None, [other_spelling(name)])
            yield from (a + name + b for a in ("", "http://", "https://") for b in ("", "/"))


def _slips(text: str) -> Iterator[str]:
    """With one letter dropped, swapped with the next, changed or added."""
    for at in range(len(text) + 1):
        head, tail = text[:at], text[at:]
        yield from (head + tail[1:], head + tail[1::-1] + tail[2:])
        yield from (head + letter + rest for letter in _LETTERS for rest in (tail, tail[1:]))


def _alike(text: str, names: Names) -> list[str]:
    """The few that share the most runs of three bytes with it, for their length."""
    wanted = np.zeros(1 << 24, bool)
    wanted[_triples(packed([text]).data)] = True
    shared = np.diff(np.flatnonzero(wanted[_triples(names.data)]).searchsorted(names.offsets))
    best = np.argsort(-shared / (np.diff(names.offsets) + len(text)), kind="stable")
    return names.take(best[: 4 * _SUGGESTED]).tolist()


def _triples(data: U8) -> I32:
    wide = data.astype(np.int32)
    return wide[:-2] << 16 | wide[1:-1] << 8 | wide[2:]
