"""Sum only once the terms that several rows' differences have in common.

A stretch is the terms between two cells that something reads, so their order is free, and so is
which low end goes with which high end. Where a stretch shares ends with an earlier one, those
become neighbours in the earlier one, and a single term reads that part. Parts may hold parts.

Stretches and parts are both groups. An entry is an index into `terms`, and is odd for a high end.
"""

import numpy as np

from refmv.kernels.arrays import I32, index, wide
from refmv.kernels.jit import inline, jit
from refmv.kernels.pages.references import full, key_of

_VOTERS = 2  # earlier entries with the same key. Four save 2% more terms, in a third more time.
_NOWHERE, _FIRST = 0, 1  # the group of an entry that is not laid out, and the first stretch
_OWN, _SIZE, _PARENT, _START = range(4)
"""Of a group: its terms that are outside its parts and read no term, all, and where it lies."""
_STRETCH, _COUNTS, _LAST_VOTE = range(3)
"""Of a group's tally. It counts the votes of high ends from bit 16 on, and of low ends below."""


@jit
def share_parts(terms: I32, sums: I32, cells: int) -> I32:
    """Fewer terms for the same sums, whose ranges are moved in place."""
    bounds, entries = _stretch_bounds(terms, sums, cells), len(terms)
    first_part = count = _FIRST + len(bounds) - 1
    groups = np.empty((count + entries // 4, 4), np.int32)
    tallies = np.empty((len(groups), 3), np.int32)
    group_of, tried = full(entries + 1, _NOWHERE), full(entries, -1)
    latest, earlier = full(2 * cells + 2, entries), np.empty(entries + 1, np.int32)
    earlier[entries] = entries  # it stands for no entry
    votes = np.empty((_VOTERS * entries, 3), np.int32)  # entry, voter, the group's vote before
    popular, pairs = np.empty(_VOTERS * entries, np.int32), np.empty((entries, 2), np.int32)
    uses, used = np.empty((entries // 4, 2), np.int32), 0  # stretch and part
    _open(groups, tallies, _NOWHERE, _NOWHERE, 0)
    trial = 0
    for stretch in range(_FIRST, first_part):
        low, high = bounds[stretch - _FIRST], bounds[stretch - _FIRST + 1]
        _open(groups, tallies, stretch, _NOWHERE, high - low)
        cast = found = 0
        for term in range(low, high):
            if terms[index(2 * term + 1)] > cells:
                groups[stretch, _OWN] -= 1
                continue
            for side in range(2):
                entry = index(2 * term + side)
                key = index(2 * terms[entry] + side)
                voter = earlier[entry] = latest[key]
                latest[key], group_of[entry] = entry if high - low > 2 else voter, stretch
                for _ in range(_VOTERS):
                    group = popular[index(found)] = group_of[index(voter)]
                    counts = _vote(votes, cast, entry, voter, side, tallies, group, stretch)
                    found += side * (counts >> 16 == 2)
                    voter, cast = earlier[index(voter)], cast + 1
        for group in popular[:found]:
            if tallies[group, _COUNTS] & 0xFFFF < 2 or group in (_NOWHERE, stretch):
                continue
            trial += 1
            shared = _pair_up(votes, tallies, group, group_of, tried, trial, pairs)
            part = wide(group)
            if group < first_part or shared < groups[group, _SIZE]:
                # A range is known by its high end, so a group must end with a term of its own.
                shared, part = min(shared, groups[group, _OWN] - 1), count
            if shared < 2:
                continue
            if part == count:
                _open(groups, tallies, part, group, shared)
                groups[group, _OWN] -= shared
                count += 1
            for k in range(2 * shared):
                entry, voter = index(pairs[k, 0]), index(pairs[k, 1])
                group_of[entry], group_of[voter] = _NOWHERE, part
                latest[key_of(terms, entry)] = earlier[entry]
            groups[stretch, _OWN] -= shared
            groups[stretch, _SIZE] -= shared - 1
            uses[used, 0], uses[used, 1] = stretch, part
            used += 1
    return _laid_out(terms, sums, cells, bounds, groups[:count], group_of, uses[:used])


@inline
def _stretch_bounds(terms: I32, sums: I32, cells: int) -> I32:
    """The first term of each stretch, and the end."""
    is_read, bounds = full(cells + len(terms) // 2 + 1, 0), full(len(terms) // 2 + 2, 0)
    for cell in terms:
        is_read[index(cell)] = 1
    for cell in sums:
        is_read[index(cell)] = 1
    is_read[-1], count = 1, 1
    for term in range(1, len(terms) // 2 + 1):
        bounds[index(count)] = term
        count += is_read[index(cells + term)]
    return bounds[:count]


@inline
def _open(groups: I32, tallies: I32, group: int, parent: int, size: int) -> None:
    groups[group, _OWN] = groups[group, _SIZE] = size
    groups[group, _PARENT], tallies[group, _STRETCH] = parent, _NOWHERE


@inline
def _vote(
    votes: I32, cast: int, entry: int, voter: int, side: int, tallies: I32, group: int, stretch: int
) -> int:
    """Gives the group's counts, which start again with each stretch."""
    vote, group = index(cast), index(group)
    counts, before = tallies[group, _COUNTS], tallies[group, _LAST_VOTE]
    if tallies[group, _STRETCH] != stretch:
        counts, before = 0, -1
    counts += 1 << 16 * side
    votes[vote, 0], votes[vote, 1], votes[vote, 2] = entry, voter, before
    tallies[group, _STRETCH], tallies[group, _COUNTS] = stretch, counts
    tallies[group, _LAST_VOTE] = cast
    return wide(counts)


@inline
def _pair_up(
    votes: I32, tallies: I32, group: int, group_of: I32, tried: I32, trial: int, pairs: I32
) -> int:
    """List low ends at even places and high ends at odd ones, none twice. Gives the terms."""
    lows, highs, vote = 0, 1, tallies[group, _LAST_VOTE]
    while vote >= 0:
        entry, voter = index(votes[index(vote), 0]), index(votes[index(vote), 1])
        untried = tried[entry] != trial and tried[voter] != trial
        if untried and group_of[entry] != _NOWHERE and group_of[voter] == group:
            tried[entry] = tried[voter] = trial
            side = wide(entry) & 1
            place = index(highs if side else lows)
            pairs[place, 0], pairs[place, 1] = entry, voter
            lows, highs = lows + 2 - 2 * side, highs + 2 * side
        vote = votes[index(vote), 2]
    return min(lows, highs) // 2


@inline
def _laid_out(
    terms: I32, sums: I32, cells: int, bounds: I32, groups: I32, group_of: I32, uses: I32
) -> I32:
    """Each group has its parts first, then the terms that read terms, and then its own."""
    places, total = np.empty(2 * len(groups), np.int32), 0  # for the next low and high end
    moved = np.empty(cells + len(terms) // 2 + 1, np.int32)
    for cell in range(cells + 1):
        moved[cell] = cell
    for group in range(_FIRST, len(groups)):
        parent, size = groups[group, _PARENT], groups[group, _SIZE]
        if parent == _NOWHERE:
            start, total = total, total + size
            moved[cells + bounds[group - _FIRST + 1]] = cells + total
        else:
            start = places[2 * parent] // 2
            places[2 * parent] += 2 * size
        groups[group, _START], places[2 * group] = cells + start, 2 * start
    out, stretch = np.empty(2 * total, np.int32), _FIRST
    for k in range(len(uses)):
        low, size = groups[uses[k, 1], _START], groups[uses[k, 1], _SIZE]
        _append(out, places, uses[k, 0], low, low + size)
    for k in range(len(terms) // 2):
        if terms[2 * k + 1] > cells:
            while bounds[stretch - _FIRST + 1] <= k:
                stretch += 1
            _append(out, places, stretch, moved[terms[2 * k]], moved[terms[2 * k + 1]])
    for group in range(_FIRST, len(groups)):
        places[2 * group + 1] = places[2 * group] + 1
    for entry in range(len(terms)):
        if group_of[entry] != _NOWHERE:
            side = index(2 * group_of[entry] + (entry & 1))
            out[index(places[side])] = terms[entry]
            places[side] += 2
    for k in range(len(sums)):
        sums[k] = moved[index(sums[k])]
    return out


@inline
def _append(out: I32, places: I32, group: int, low: int, high: int) -> None:
    out[places[2 * group]], out[places[2 * group] + 1] = low, high
    places[2 * group] += 2
