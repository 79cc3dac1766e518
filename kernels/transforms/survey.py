"""One pass over the arcs, in any order, for the counts from which `auto` chooses."""

from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U32, U64, index, wide
from refmv.kernels.jit import inline, jit

NO_HASH = 2**32 - 1
SCRAMBLER = 0x9E3779B1


@inline
def _hash(node: Any) -> int:
    mixed = index(node * SCRAMBLER)
    return wide(index(index(mixed ^ mixed >> 15) * 0x2C1B3C6D))


@jit
def survey_arcs(sources: U32, targets: U32, limit: int, signatures: U64, sample: I64) -> int:
    """Keep the two least hashes of each node's targets, and sample the sources below a `limit`.

    Gives the number of keys in the sample.
    """
    count = 0
    for k in range(len(sources)):
        node, value = sources[k], _hash(targets[k])
        least, second = wide(signatures[node] >> np.uint64(32)), wide(index(signatures[node]))
        if value < second and value != least:
            signatures[node] = np.uint64(min(value, least) << 32 | max(value, least))
        if index(node * SCRAMBLER) < limit:
            sample[count] = wide(node) << 32 | wide(targets[k])
            count += 1
    return count
