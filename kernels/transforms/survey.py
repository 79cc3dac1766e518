"""One pass over the arcs, in any order, for the counts from which `auto` chooses."""

from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, U32, U64, index, wide
from refmv.kernels.intrinsics import prefetch
from refmv.kernels.jit import inline, jit

NO_HASH = 2**32 - 1
SCRAMBLER = 0x9E3779B1
_AHEAD = 32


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
        prefetch(signatures, sources[min(k + _AHEAD, len(sources) - 1)])
        node, value = sources[k], _hash(targets[k])
        least, second = wide(signatures[node] >> np.uint64(32)), wide(index(signatures[node]))
        second = second if value == least else min(second, max(value, least))
        signatures[node] = np.uint64(min(value, least) << 32 | second)
        if index(node * SCRAMBLER) < limit:
            sample[count] = wide(node) << 32 | wide(targets[k])
            count += 1
    return count
