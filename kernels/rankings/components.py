"""Strongly connected components, and work that goes through them in order.

Rows hold in-links. Empty `weights` stand for ones.
"""

import numpy as np

from refmv.kernels.arrays import F64, I32, I64, U8, U32, unsigned, wide
from refmv.kernels.intrinsics import lent
from refmv.kernels.jit import inline, jit

FROM_CORE, TO_CORE, LEADS_ON = 1, 2, 4
"""The core reaches a component; it reaches the core; an arc leaves it."""
_HUGE, _ONES = 2.0**600, 2**32 - 1
_RESOLVING_SWEEPS = 100
_MOST_SWEEPS, _FEWEST_SWEEPS, _SWEPT_ARCS = 100_000, 30, 100_000_000


@jit
def find_components(indptr: I64, columns: U32, low: U32, members: I32, stack: U32) -> int:
    """Tarjan's search. Components are numbered so that no arc leads to an earlier one.

    `low` starts as 0, and ends as the complement of each node's component, which is greater than
    any visit's number. `members` gets the nodes by component, and those that wait lie at its end.
    """
    path, visit, done = stack[0], stack[1], stack[2]
    count, visited, placed, waiting = 0, 0, 0, len(low)
    for root in range(len(low)):
        depth = 0 if low[root] == 0 else -1
        path[0] = root
        while depth >= 0:
            node = path[depth]
            if low[node] == 0:
                visited, waiting = visited + 1, waiting - 1
                low[node], visit[depth], done[depth], members[waiting] = visited, visited, 0, node
            k, stop, least = indptr[node] + done[depth], indptr[node + 1], low[node]
            while k < stop and low[columns[unsigned(k)]]:
                least = min(least, low[columns[unsigned(k)]])
                k += 1
            low[node], done[depth] = least, k - indptr[node]
            if k < stop:
                depth += 1
                path[depth] = columns[k]
                continue
            if least == visit[depth]:
                while low[node] == least:
                    members[placed], low[members[waiting]] = members[waiting], _ONES - count
                    placed, waiting = placed + 1, waiting + 1
                count += 1
            depth -= 1
    return count


@jit
def renumber(labels: I32, sizes: I32, starts: I32) -> None:
    """Number the groups of equal labels by falling size, and then by their first node.

    The others start as 0. `starts[s]` ends as the number of groups of at least s nodes.
    """
    for label in labels:
        sizes[label] += 1
    for size in sizes:
        starts[size] += 1
    total = 0
    for size in range(len(starts) - 1, -1, -1):
        starts[size], total = total, total + starts[size]
    for node in range(len(labels)):
        size = sizes[labels[node]]
        if size > 0:
            sizes[labels[node]] = ~starts[size]
            starts[size] += 1
        labels[node] = ~sizes[labels[node]]


@inline
def _root(parents: I32, own: int) -> int:
    while parents[own] != own:
        parents[own] = parents[parents[own]]
        own = wide(parents[own])
    return own


@jit
def relate(indptr: I64, columns: U32, component: I32, members: I32, weak: I32, flags: U8) -> int:
    """Give each component the first one that is weakly connected to it, and its flags.

    `weak` starts as each one's own number. The core starts with both of its flags. Gives the loops.
    """
    [weak], loops = lent((weak,)), 0
    for node in members:
        own = wide(component[node])
        for k in range(indptr[node], indptr[node + 1]):
            column = columns[unsigned(k)]
            other, loops = wide(component[column]), loops + (column == node)
            if other != own:
                flags[own] |= flags[other] & FROM_CORE
                flags[other] |= LEADS_ON
                first, second = _root(weak, own), _root(weak, other)
                weak[max(first, second)] = min(first, second)
    for own in range(len(weak)):
        weak[own] = weak[weak[own]]
    for at in range(len(members) - 1, -1, -1):
        if flags[component[members[at]]] & TO_CORE:
            for k in range(indptr[members[at]], indptr[members[at] + 1]):
                flags[component[columns[unsigned(k)]]] |= TO_CORE
    return loops


@jit
def find_levels(
    indptr: I64, columns: U32, component: I32, members: I32, marked: U8, levels: I32
) -> None:
    """For each component, the most marked components on any path that ends in it."""
    for node in members:
        own = component[node]
        levels[own] = max(levels[own], marked[own])
        for k in range(indptr[node], indptr[node + 1]):
            if component[columns[k]] != own:
                levels[own] = max(levels[own], levels[component[columns[k]]] + marked[own])


@jit
def multiply(
    indptr: I64, columns: U32, weights: F64, component: I32, inside: bool, x: F64, out: F64
) -> None:
    """By the arcs `inside` components, or else by those between them."""
    for node in range(len(out)):
        total = 0.0
        for k in range(indptr[node], indptr[node + 1]):
            if (component[columns[k]] == component[node]) == inside:
                total += x[columns[k]] * (weights[k] if len(weights) else 1.0)
        out[node] = total


@jit
def substitute(
    indptr: I64,
    columns: U32,
    weights: F64,
    members: I32,
    starts: I64,
    chosen: I64,
    alpha: float,
    constant: float,
    x: F64,
    most: float,
) -> float:
    """Solve x = alpha·x·A + constant on the chosen components in turn, by Gauss-Seidel sweeps.

    No term is negative, so small entries are as accurate as large ones. Before x would overflow it
    is scaled down. Gives the factor that it was scaled by, or 0 once an entry exceeds `most`.
    """
    factor = 1.0
    for own in chosen:
        nodes, sweeps, work, change = members[starts[own] : starts[own + 1]], 0, 0, 1.0
        while change > 1e-15 and sweeps < (_MOST_SWEEPS if work < _SWEPT_ARCS else _FEWEST_SWEEPS):
            change = 0.0
            for node in nodes:
                total, loop = constant * factor, 0.0
                for k in range(indptr[node], indptr[node + 1]):
                    weight = alpha * (weights[k] if len(weights) else 1.0)
                    if wide(columns[k]) == node:
                        loop = weight
                    else:
                        total += weight * x[columns[k]]
                total = total / (1 - loop) if loop < 1 else np.inf
                if len(nodes) > 1 and total > 0:
                    change = max(change, 1 - x[node] / total)
                x[node] = total
                if most < np.inf and total > most * factor:
                    return 0.0
                work += indptr[node + 1] - indptr[node]
                if _HUGE < total < np.inf:
                    factor /= _HUGE
                    for i in range(len(x)):
                        x[i] /= _HUGE
            sweeps += 1
    return factor


@jit
def resolve(
    indptr: I64,
    columns: U32,
    weights: F64,
    component: I32,
    members: I32,
    alpha: float,
    b: F64,
    x: F64,
) -> bool:
    """Solve x = alpha·x·A + b by the arcs inside components. Tells if a few sweeps sufficed."""
    for node in members:
        x[node] = 0
    for _ in range(_RESOLVING_SWEEPS):
        change = size = 0.0
        for node in members:
            total = b[node]
            for k in range(indptr[node], indptr[node + 1]):
                if component[columns[k]] == component[node]:
                    total += alpha * x[columns[k]] * (weights[k] if len(weights) else 1.0)
            change, size, x[node] = change + abs(total - x[node]), size + abs(total), total
        if change <= 1e-15 * size or not size < 1e100:
            return size < 1e100
    return False
