"""The third column of Common Crawl's list of domains: how many hosts each has."""

import re
from collections.abc import Sequence

import numpy as np

from refmv.kernels.arrays import U32
from refmv.model.ids import Ids, Names
from refmv.readers.text.file import TextFile
from refmv.readers.text.lookup import find_integers
from refmv.runtime.progress import warn

_LINE = re.compile(rb"^(\d{1,18})\t[^\t\n]*\t(\d{1,9}) *$", re.MULTILINE)


def read_host_counts(files: Sequence[TextFile], nodes: int, ids: Ids) -> U32 | None:
    """From label files that have passed their checks. None unless every node has a count."""
    if isinstance(ids, Names):
        return None
    counts, found = np.zeros(nodes, np.uint32), 0
    for file in files:
        for block in file.blocks():
            if not (pairs := _LINE.findall(block.data)) and not found and block.lines > 2:
                return None
            keys, values = np.array(pairs, "S18").reshape(-1, 2).astype(np.int64).T
            positions = find_integers(keys, nodes, ids)
            counts[positions[positions >= 0]] = values[positions >= 0]
            found += len(pairs)
    if 0 < found != nodes:
        warn(f"only {found:,} of {nodes:,} labels have a number of hosts, so #n_hosts is left out")
    return counts if 0 < found == nodes else None
