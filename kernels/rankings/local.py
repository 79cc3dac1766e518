"""Pushing a source's PageRank along out-links, after Andersen, Chung and Lang (FOCS 2006)."""

from refmv.kernels.arrays import F64, I64, U8, U32, index, wide
from refmv.kernels.jit import jit


@jit
def push(
    rows: tuple[I64, U32, F64, U32],
    state: tuple[F64, F64, U8, U32],
    count: int,
    damping: float,
    limit: float,
) -> tuple[int, int, float]:
    """Push each of the `count` nodes met so far whose residual exceeds `limit` for each out-link.

    Gives the new count, the additions made, and the mass that left by nodes without out-links.
    """
    indptr, cuts, shares, degrees = rows
    residuals, pushed, is_met, met = state
    work, lost, at = 0, 0.0, 0
    while at < count:
        node = met[index(at)]
        at += 1
        mass, degree = residuals[node], wide(degrees[node])
        if mass <= limit * max(degree, 1) and mass < 1:  # even a hub is pushed as a source
            continue
        residuals[node] = 0.0
        pushed[node] += mass
        work += degree + 1
        mass *= damping
        if degree == 0:
            lost += mass
            continue
        share = mass / degree
        for run in range(indptr[node] >> 1, indptr[node + 1] >> 1):
            if len(shares):
                share = mass * shares[run]
            for column in range(cuts[2 * run], cuts[2 * run + 1]):
                target = index(column)
                residuals[target] += share
                if not is_met[target]:
                    is_met[target], met[index(count)] = 1, target
                    count += 1
    return count, work, lost
