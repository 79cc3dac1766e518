"""The names nearest to one that a graph lacks, at a cost that hardly grows with the graph."""

import re
import string
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import compress, islice

from refmv.model.hosts import host_of, other_spelling
from refmv.model.index import IndexedNames

_COMPARED = 2**15  # the names beyond are reached only by a respelling
_LETTERS = string.ascii_lowercase + string.digits + "./-_"


def nearest(token: str, lists: list[IndexedNames]) -> list[str]:
    spellings, forms = [*filter(None, [token, other_spelling(token)])], [*_other_forms(token)]
    found = set[str]()
    for names in lists if 0 < len(token) <= 300 else ():
        tried = [*forms, *(typed for spelling in spellings for typed in _slips(spelling))]
        first = [name for name in islice(names.names, _COMPARED) if len(name) <= 300]
        found |= {*compress(tried, names.positions(tried) != -1)}
        found |= {name for name in first if token in name}
        found = found or {*get_close_matches(token, first[: 4 * _COMPARED // len(token)])}

    return sorted(found, key=lambda one: (one not in forms, abs(len(one) - len(token)), one))[:3]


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
