"""Transposing a crawl sorts only the ends of the result's runs, which are far fewer than arcs."""

from collections.abc import Iterable, Iterator

import numpy as np

from refmv.kernels.arrays import U32
from refmv.kernels.transforms.keys import transposed_cuts
from refmv.model.rows import Rows
from refmv.runtime.workspace import Workspace
from refmv.transforms import assembly
from refmv.transforms.sorting import Keys, sort_keys


def transpose(chunks: Iterable[Rows], nodes: int, workspace: Workspace) -> Iterator[Rows]:
    def build(keys: Keys, first: int, stop: int) -> Rows:
        return assembly.rows_of_cuts(keys.keys, first, stop)

    keys = sort_keys(_changes(chunks, nodes), range(nodes << 32), workspace)
    return assembly.assemble(keys, nodes, build, workspace)


def _changes(chunks: Iterable[Rows], nodes: int) -> Iterator[Keys]:
    above = np.empty(0, np.uint32)
    for chunk in chunks:
        yield from _changed_columns(above, chunk)
        above = chunk.cuts[chunk.indptr[-2] :] if len(chunk) else above
    end = Rows(nodes, np.zeros(2, np.int64), above[:0], np.zeros(1, np.int32))
    yield from _changed_columns(above, end)


def _changed_columns(above: U32, chunk: Rows) -> Iterator[Keys]:
    state = np.zeros(2, np.int64)
    while state[0] < len(chunk):
        keys = np.empty(assembly.KEYS_AT_ONCE, np.uint64)
        count = transposed_cuts(chunk.first, above, chunk.indptr, chunk.cuts, state, keys)
        yield Keys(keys[:count])
