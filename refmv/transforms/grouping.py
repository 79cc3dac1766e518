"""One node for each host, domain or other group."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.model.hosts import Domains, host_counts, host_of
from refmv.model.ids import Ids, Names, Spans, names_at
from refmv.model.index import NAMES_AT_ONCE, IndexedNames
from refmv.model.name_table import NameTable, site_order
from refmv.model.source import Source
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.progress import note, task, warn
from refmv.runtime.spelling import option, shown
from refmv.runtime.spool import spooled_zeros
from refmv.runtime.workspace import Workspace
from refmv.transforms.domains import cut, forwardness
from refmv.transforms.ordering import inverse
from refmv.transforms.selecting import LEFT_OUT, mapped, nowhere
from refmv.transforms.streams import ARCS_AT_ONCE

_SAMPLED = 100
_IN_A_HOST = b"abcdefghijklmnopqrstuvwxyz0123456789.-_"
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
Members = Iterable[tuple[I64 | slice, Spans]]
"""Batches of nodes, and the name of the group of each. An empty name is no group."""


def by_name(source: Source, level: str, weighted: bool, workspace: Workspace) -> Source:
    """By "host", "domain" or "tld". Groups are named and ordered as a text graph's nodes."""
    addresses, places = _addresses(source, level), nowhere(source)
    if level == "host":
        groups = _number(_members(addresses, source.nodes, _hosts), places, workspace)
    else:
        groups = _domains(addresses, host_counts(source.ids, addresses), level, places, workspace)
    if lost := _left_out(places):
        example = shown(addresses.take(np.array([places.argmax()]))[0])
        if lost == source.nodes:
            raise RefmvError(
                f"{source.name}: no node has a host, as {example} shows; "
                f"give whole URLs, or leave out {option('group', level)}"
            )
        warn(f"grouping leaves out the nodes without a host, such as {example}: {lost:,}")
    note(f"grouped {source.nodes - lost:,} nodes by {level} into {len(groups):,}")
    onto = Source(source.name, len(groups), groups, weighted=weighted or source.weighted)
    return mapped(source, places, onto, workspace, loops=False)


def by_table(
    source: Source, rows: Iterable[tuple[I64, Names]], weighted: bool, workspace: Workspace
) -> Source:
    """`rows` are batches of nodes and their groups. Groups that are all integers are such ids."""
    places = nowhere(source)
    groups = _number(((nodes, Spans.of(names)) for nodes, names in rows), places, workspace)
    if not len(groups):
        raise RefmvError(f"the table gives no node of {source.name} a group; give its own table")
    ids: Ids = groups
    if all(_INTEGER.fullmatch(groups[at]) for at in range(len(groups))):
        ids, order = np.unique(np.array(groups.tolist(), np.int64), return_inverse=True)
        _renumber(places, order.astype(np.uint32))
    lost = _left_out(places)
    rest = f"; the table lacks the other {lost:,}, which are left out" if lost else ""
    note(f"grouped {source.nodes - lost:,} nodes into {len(groups):,}{rest}")
    onto = Source(source.name, len(groups), ids, weighted=weighted or source.weighted)
    return mapped(source, places, onto, workspace, loops=False)


def _addresses(source: Source, level: str) -> IndexedNames:
    """The names, or the labels if more of those look like addresses."""
    lists: list[IndexedNames] = [IndexedNames(source.ids)] if isinstance(source.ids, Names) else []
    lists += [] if source.labels is None else [source.labels]
    if not lists:
        raise OptionError(
            f"{option('group', level)} needs URLs or hosts, and the nodes of {source.name} are "
            f"numbers; add {option('labels')}"
        )

    def merit(names: IndexedNames) -> int:
        sample = next(names.chunks(_SAMPLED), Names.of([])).tolist()
        return sum(("." in host_of(name)) + ("://" in name) for name in sample)

    return max(lists, key=merit)


def _domains(
    names: IndexedNames, known: U32 | None, level: str, places: U32, workspace: Workspace
) -> Names:
    """Pages are first grouped by host, so that a domain counts each of its hosts once.

    Where the nodes are domains already, their `known` counts add up.
    """
    backwards, hosts, of_hosts = forwardness(names, len(places)) < 0, names, places
    if not all(map(_are_hosts, names.chunks(NAMES_AT_ONCE))):
        distinct = _number(_members(names, len(places), _hosts), places, workspace)
        hosts, of_hosts, known = IndexedNames(distinct), np.empty(len(distinct), np.uint32), None
    members = _members(hosts, len(of_hosts), lambda part: cut(part, level, backwards))
    groups = _number(members, of_hosts, workspace)
    counts = np.zeros(len(groups), np.uint32)
    each = np.broadcast_to(np.uint32(1), len(of_hosts)) if known is None else known
    for part, amounts in zip(_parts(of_hosts), _parts(each), strict=True):
        np.add.at(counts, part[part != LEFT_OUT], amounts[part != LEFT_OUT])
    if of_hosts is not places:
        _renumber(places, of_hosts)
    return Domains(groups.offsets, groups.data, counts)


def _are_hosts(names: Names) -> bool:
    """Whether `host_of` would change none of them."""
    if not len(names.data) or names.data.tobytes().translate(None, _IN_A_HOST):
        return False
    return not (names.data[names.offsets[1:] - 1] == ord(".")).any()


def _hosts(names: Names) -> Spans:
    return Spans.of(names if _are_hosts(names) else Names.of(map(host_of, names.tolist())))


def _members(names: IndexedNames, count: int, groups_of: Callable[[Names], Spans]) -> Members:
    with task("Grouping", count) as advance:
        for number, chunk in enumerate(names.chunks(NAMES_AT_ONCE)):
            yield slice(number * NAMES_AT_ONCE, (number + 1) * NAMES_AT_ONCE), groups_of(chunk)
            advance(len(chunk))


def _number(members: Members, places: U32, workspace: Workspace) -> Names:
    """The groups in order. Each member's place becomes that of its group."""
    zeros = partial(spooled_zeros, workspace)
    table = NameTable(zeros)
    table.add(Names.of([""]))
    for nodes, groups in members:
        places[nodes] = table.add_spans(*groups) - np.uint32(1)  # no group wraps to LEFT_OUT
    names = Names(table.names().offsets[1:], table.names().data)
    del table
    order = site_order(names, workspace.threads, zeros)
    _renumber(places, inverse(order))
    return names_at(names, order, workspace)


def _renumber(places: U32, new: U32) -> None:
    for part in _parts(places):
        part[part != LEFT_OUT] = new[part[part != LEFT_OUT]]


def _left_out(places: U32) -> int:
    return sum(int(np.count_nonzero(part == LEFT_OUT)) for part in _parts(places))


def _parts(places: U32) -> Iterator[U32]:
    return (places[at : at + ARCS_AT_ONCE] for at in range(0, len(places), ARCS_AT_ONCE))
