"""Breadth-first search."""

from refmv.kernels.arrays import I64, U32, wide
from refmv.kernels.intrinsics import prefetch
from refmv.kernels.jit import jit

UNSEEN = 2**32 - 1
_AHEAD = 8  # nodes


@jit
def search(offsets: I64, targets: U32, work: int, queue: U32, places: U32, state: I64) -> None:
    """Go on for about `work` steps. `state` counts the nodes done and seen, and holds the root."""
    done, seen, root = state[0], state[1], state[2]
    while done < len(places) and work > 0:
        if done == seen:
            while places[root] != UNSEEN:
                root += 1
            places[root], queue[seen] = seen, root
            seen += 1
        prefetch(offsets, queue[min(done + 2 * _AHEAD, seen - 1)])
        prefetch(targets, offsets[queue[min(done + _AHEAD, seen - 1)]])
        node = wide(queue[done])
        own = targets[offsets[node] : offsets[node + 1]]
        for k in range(len(own)):
            if places[own[k]] == UNSEEN:
                places[own[k]], queue[seen] = seen, own[k]
                seen += 1
        done, work = done + 1, work - len(own) - 1
    state[0], state[1], state[2] = done, seen, root
