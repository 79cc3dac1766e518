"""Registered and top-level domains of hosts, in either spelling, many names at a time."""

from functools import cache
from pathlib import Path

import numpy as np
from publicsuffixlist import PSLFILE, PublicSuffixList

from refmv.kernels.arrays import I64
from refmv.model.hosts import host_of
from refmv.model.ids import Names, Spans
from refmv.model.index import IndexedNames
from refmv.model.name_table import NameTable

_SAMPLED = 10_000
_WHOLE = 255  # more labels than a host has
_RESERVED = ("example", "invalid", "local", "localhost", "test")
_OLDEST = ("com", "edu", "gov", "net", "org", *_RESERVED)


def forwardness(names: IndexedNames, count: int) -> int:
    """Above 0 if hosts end with their top-level domain, and below 0 if they start with it.

    Both ends of com.google hold one, so the likelier kinds break a tie.
    """
    known, votes, ties = _depths(), 0, 0
    sample = np.linspace(0, count - 1, min(count, _SAMPLED), dtype=np.int64)
    for name in names.take(sample).tolist():
        labels = host_of(name).split(".")
        votes += 2 * ("//" in name)  # nobody reverses the host inside a URL
        for sign, label in ((1, labels[-1]), (-1, labels[0])):
            if known.get(label, _WHOLE) < _WHOLE:
                votes += sign
                ties += sign * (2 if label in _OLDEST else len(label) == 2)
    return votes or ties


def cut(hosts: Names, level: str, backwards: bool) -> Spans:
    """Each host's "domain" or "tld". An IP address stays whole, as does a public suffix."""
    dots = np.append(np.flatnonzero(hosts.data == ord(".")), 0)
    bounds = dots[:-1].searchsorted(hosts.offsets)

    def outer(which: I64, depths: I64 | int) -> Spans:
        """So many labels of these hosts, from the top level down."""
        first, stop = bounds[which], bounds[which + 1]
        starts, stops, is_cut = (
            hosts.offsets[which],
            hosts.offsets[which + 1],
            stop - first >= depths,
        )
        dot = dots[np.where(is_cut, first + depths - 1 if backwards else stop - depths, -1)]
        if backwards:
            return Spans(hosts.data, starts, np.where(is_cut, dot, stops))
        return Spans(hosts.data, np.where(is_cut, dot + 1, starts), stops)

    suffixes, their_depths = _suffixes(backwards)
    table, every = NameTable(), np.arange(len(hosts))
    table.add(suffixes)
    depths, listed, depth = np.full(len(hosts), 2), every, 1
    while len(listed):  # the longest listed suffix decides
        numbers = table.add_spans(*outer(listed, depth))
        listed, numbers = listed[numbers < len(suffixes)], numbers[numbers < len(suffixes)]
        depths[listed] = their_depths[numbers]
        listed, depth = listed[bounds[listed + 1] - bounds[listed] >= depth], depth + 1
    return outer(every, depths if level == "domain" else np.where(depths < _WHOLE, 1, depths))


@cache
def _suffixes(backwards: bool) -> tuple[Names, I64]:
    step = -1 if backwards else 1
    spelled = (".".join(suffix.split(".")[::step]) for suffix in _depths())
    return Names.of(spelled), np.array([*_depths().values()])


@cache
def _depths() -> dict[str, int]:
    """For each ending of a rule, the labels of the domain of a host that has no longer one."""
    text = Path(PSLFILE).read_text("utf-8").partition("// ===END ICANN DOMAINS")[0]
    rules = [line.split()[0] for line in text.splitlines() if line.strip() and line[:2] != "//"]
    rules = [rule.lstrip("!*.") for rule in (*rules, *_RESERVED)]
    rules += [rule.encode("idna").decode() for rule in rules if not rule.isascii()]
    endings = {rule.split(".", k)[-1] for rule in rules for k in range(rule.count(".") + 1)}
    public = PublicSuffixList(only_icann=True).publicsuffix
    depths = {ending: (public(f"_._.{ending}") or "").count(".") + 2 for ending in endings}
    return depths | dict.fromkeys(map(str, range(256)), _WHOLE)
