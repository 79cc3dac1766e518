"""Strongly connected components, and work that goes through them in order.

Rows hold in-links. Empty `weights` stand for ones.
"""

import numpy as np

from refmv.kernels.arrays import F64, I32, I64, U8, U32, wide
from refmv.kernels.jit import jit

_HUGE = 2.0**600
_RESOLVING_SWEEPS = 100
_MOST_SWEEPS, _FEWEST_SWEEPS, _SWEPT_ARCS = 100_000, 30, 100_000_000


@jit
def find_components(indptr: I64, columns: U32, component: I32, members: I32, work: I32) -> int:
    """Tarjan's search. Components are numbered so that no arc leads to an earlier one.

    `component` starts as -1 and `work`, of five rows, as 0. `members` gets them in order.
    """
    visit, low, path, done, waiting = work[0], work[1], work[2], work[3], work[4]
    count = visited = held = placed = 0
    for root in range(len(component)):
        depth = 0 if visit[root] == 0 else -1
        path[0] = root
        while depth >= 0:
            node = path[depth]
            if visit[node] == 0:
                visited += 1
                visit[node] = low[node] = visited
                waiting[held], held = node, held + 1
            k, stop = indptr[node] + done[node], indptr[node + 1]
            while k < stop and visit[columns[k]]:
                if component[columns[k]] < 0:
                    low[node] = min(low[node], low[columns[k]])
                k += 1
            done[node] = k - indptr[node]
            if k < stop:
                depth += 1
                path[depth] = columns[k]
                continue
            depth -= 1
            if low[node] == visit[node]:
                while component[node] < 0:
                    held -= 1
                    component[waiting[held]], members[placed] = count, waiting[held]
                    placed += 1
                count += 1
    return count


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
