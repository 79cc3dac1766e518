"""Sum only once the terms that several rows' differences have in common.

A stretch is the terms between two cells that something reads, so their order is free, and so is
which low end goes with which high end. Where a stretch shares ends with an earlier one, those
become neighbours in the earlier one, and a single term reads that part. Parts may hold parts.

Stretches and parts are both groups. An entry is an index into `terms`, and is odd for a high end.
"""

import numpy as np

from refmv.kernels.arrays import I32, unsigned, wide
from refmv.kernels.jit import jit

_VOTERS = 2  # earlier entries with the same key. Four save 2% more terms, in a third more time.
_NOWHERE, _FIRST = 0, 1  # the group of an entry that is not laid out, and the first stretch
_OWN, _SIZE, _PARENT, _START, _STRETCH, _COUNTS, _LAST_VOTE, _END = range(8)
"""Of a group: its terms that are outside its parts and read no term, all, and where it lies; and
its tally, which counts a stretch's votes for high ends from bit 16 on, and for low ends below."""


def share_parts(terms: I32, sums: I32, cells: int) -> I32:
    """Fewer terms for the same sums, whose ranges are moved in place."""
    entries = len(terms)
    moved = np.zeros(cells + entries // 2 + 1, np.int32)
    groups = np.empty((_FIRST + entries // 2 + entries // 4 + 1, 8), np.int32)
    group_of, tried = np.zeros((2, entries + 1), np.int32)
    earlier, uses, out = np.empty((3, entries + 1), np.int32)
    latest = np.full(2 * cells + 2, entries, np.int32)  # which stands for no entry
    votes, pairs = np.empty((_VOTERS * entries, 4), np.int32), np.empty((entries, 2), np.int32)
    first_part = _find_stretches(terms, sums, cells, moved, groups)
    notes = group_of, uses, tried, earlier, latest, votes, pairs
    count, used = _find_parts(terms, cells, first_part, groups, notes)
    return out[: _lay_out(terms, sums, cells, groups[:count], group_of, uses[:used], moved, out)]


@jit
def _find_stretches(terms: I32, sums: I32, cells: int, is_read: I32, groups: I32) -> int:
    """Notes the term at which each ends, and gives the number after the last."""
    for k in range(len(terms)):
        is_read[unsigned(terms[k])] = 1
    for k in range(len(sums)):
        is_read[unsigned(sums[k])] = 1
    is_read[len(is_read) - 1], count = 1, _FIRST
    groups[_NOWHERE, _END] = groups[_NOWHERE, _STRETCH] = 0
    for term in range(1, len(terms) // 2 + 1):
        groups[unsigned(count), _END] = term
        count += is_read[unsigned(cells + term)]
    return count


@jit
def _find_parts(
    terms: I32, cells: int, first_part: int, groups: I32, notes: tuple[I32, ...]
) -> tuple[int, int]:
    """`uses` gets each stretch and the part that it reads. Gives the groups, and its length.

    A row of `votes` is an entry, its voter and the group's vote before. The last column is a list
    of the groups that got two votes for high ends.
    """
    group_of, uses, tried, earlier, latest, votes, pairs = notes
    count, used, trial = first_part, 0, 0
    earlier[len(terms)] = len(terms)
    for stretch in range(_FIRST, first_part):
        low, high = groups[stretch - 1, _END], groups[stretch, _END]
        groups[stretch, _PARENT] = groups[stretch, _STRETCH] = _NOWHERE
        own = size = high - low
        cast = found = 0
        for term in range(low, high):
            if terms[unsigned(2 * term + 1)] > cells:
                own -= 1
                continue
            for side in range(2):
                entry = unsigned(2 * term + side)
                key = unsigned(2 * terms[entry] + side)
                voter = earlier[entry] = latest[key]
                latest[key], group_of[entry] = 2 * term + side if size > 2 else voter, stretch
                for _ in range(_VOTERS if size > 1 else 0):
                    group, vote = unsigned(group_of[unsigned(voter)]), unsigned(cast)
                    goes_on = groups[group, _STRETCH] == stretch
                    counts = groups[group, _COUNTS] * goes_on + (1 << 16 * side)
                    votes[vote, 0], votes[vote, 1] = entry, voter
                    votes[vote, 2] = groups[group, _LAST_VOTE] | goes_on - 1
                    groups[group, _STRETCH], groups[group, _COUNTS] = stretch, counts
                    groups[group, _LAST_VOTE], votes[unsigned(found), 3] = cast, group
                    found += side * (counts >> 16 == 2)
                    voter, cast = earlier[unsigned(voter)], cast + 1
        for k in range(found):
            part = holder = wide(votes[k, 3])
            if groups[holder, _COUNTS] & 0xFFFF < 2 or (holder == _NOWHERE) | (holder == stretch):
                continue
            # List low ends at even places and high ends at odd ones, none twice.
            trial, lows, highs, cast = trial + 1, 0, 1, wide(groups[holder, _LAST_VOTE])
            while cast >= 0:
                entry, other = unsigned(votes[cast, 0]), unsigned(votes[cast, 1])
                untried = (tried[entry] != trial) & (tried[other] != trial)
                if untried & (group_of[entry] != _NOWHERE) & (group_of[other] == holder):
                    tried[entry] = tried[other] = trial
                    side = wide(entry) & 1
                    place = unsigned(highs if side else lows)
                    pairs[place, 0], pairs[place, 1] = entry, other
                    lows, highs = lows + 2 - 2 * side, highs + 2 * side
                cast = wide(votes[cast, 2])
            shared = min(lows, highs) >> 1
            if holder < first_part or shared < groups[holder, _SIZE]:
                # A range is known by its high end, so a group must end with a term of its own.
                shared, part = min(shared, groups[holder, _OWN] - 1), count
            if shared < 2:
                continue
            if part == count:
                groups[part, _OWN] = groups[part, _SIZE] = shared
                groups[part, _PARENT], groups[part, _STRETCH] = holder, _NOWHERE
                groups[holder, _OWN] -= shared
                count += 1
            for pair in range(2 * shared):
                entry = unsigned(pairs[pair, 0])
                group_of[entry], group_of[unsigned(pairs[pair, 1])] = _NOWHERE, part
                latest[unsigned(2 * terms[entry] + (pair & 1))] = earlier[entry]
            own, size = own - shared, size - shared + 1
            uses[used], uses[used + 1], used = stretch, part, used + 2
        groups[stretch, _OWN], groups[stretch, _SIZE] = own, size
    return count, used


@jit
def _lay_out(
    terms: I32, sums: I32, cells: int, groups: I32, group_of: I32, uses: I32, moved: I32, out: I32
) -> int:
    """Each group has its parts first, then the terms that read terms, and then its own."""
    lows, highs, total = _STRETCH, _COUNTS, 0  # now where a group's next ends go
    for cell in range(cells + 1):
        moved[cell] = cell
    for group in range(_FIRST, len(groups)):
        parent, size = groups[group, _PARENT], groups[group, _SIZE]
        if parent == _NOWHERE:
            start, total = total, total + size
            moved[unsigned(cells + groups[group, _END])] = cells + total
        else:
            start = groups[parent, lows] >> 1
            groups[parent, lows] += 2 * size
        groups[group, _START], groups[group, lows] = cells + start, 2 * start
    for k in range(0, len(uses), 2):
        at, part = groups[uses[k], lows], uses[k + 1]
        out[at], out[at + 1] = groups[part, _START], groups[part, _START] + groups[part, _SIZE]
        groups[uses[k], lows] = at + 2
    stretch = _FIRST
    for k in range(len(terms) // 2):
        if terms[2 * k + 1] > cells:
            while groups[stretch, _END] <= k:
                stretch += 1
            at = groups[stretch, lows]
            out[at], out[at + 1] = moved[terms[2 * k]], moved[terms[2 * k + 1]]
            groups[stretch, lows] = at + 2
    groups[_NOWHERE, lows] = 2 * total  # what is not laid out overwrites the spare end
    for group in range(len(groups)):
        groups[group, highs] = groups[group, lows] + (group != _NOWHERE)
    for entry in range(len(terms)):
        owner, side = unsigned(group_of[entry]), unsigned(lows + (entry & 1))
        out[unsigned(groups[owner, side])] = terms[entry]
        groups[owner, side] += 2 * (owner != _NOWHERE)
    for k in range(len(sums)):
        sums[k] = moved[unsigned(sums[k])]
    return 2 * total
