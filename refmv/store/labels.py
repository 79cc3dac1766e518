"""The sections that hold a label for each node, and the indexes that find a label or a name."""

from collections.abc import Iterator

import numpy as np

from refmv.model.ids import Names
from refmv.model.index import NAMES_AT_ONCE, POSITION, IndexedNames, keys_of
from refmv.representations.matrix import Append
from refmv.runtime.progress import task
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace
from refmv.store.container import Container, Part
from refmv.store.nodes import are_names
from refmv.transforms.sorting import Keys, sort_keys

SECTIONS = ("labels", "label_index", "label_offsets", "host_counts")


def append_labels(append: Append, labels: IndexedNames, nodes: int, workspace: Workspace) -> None:
    """In one pass over them: the text is written while the keys are dealt for sorting."""
    offsets = Spool(workspace, workspace.memory // 16)
    offsets.write(np.zeros(1, np.int64))

    def keys() -> Iterator[Keys]:
        first = size = 0
        append("labels", np.empty(0, np.uint8))
        with task("Storing labels", nodes) as advance:
            for chunk in labels.chunks(NAMES_AT_ONCE):
                append("labels", chunk.data)
                offsets.write(chunk.offsets[1:] + size)
                yield Keys(keys_of(chunk, first))
                first, size = first + len(chunk), size + len(chunk.data)
                advance(len(chunk))

    _append_index(append, "label_index", keys(), workspace)
    for part in offsets.parts(np.int64):
        append("label_offsets", part)
    if (hosts := labels.host_counts()) is not None:
        append("host_counts", hosts)


def append_name_index(append: Append, names: Names, workspace: Workspace) -> None:
    starts = range(0, len(names), NAMES_AT_ONCE)
    keys = (Keys(keys_of(names.slice(at, at + NAMES_AT_ONCE), at)) for at in starts)
    _append_index(append, "name_index", keys, workspace)


def _append_index(append: Append, section: str, keys: Iterator[Keys], workspace: Workspace) -> None:
    for batch in sort_keys(keys, range(1 << 63), workspace):
        append(section, batch.keys)
    append(section, np.empty(0, np.uint64))


def read_labels(part: Part, nodes: int) -> IndexedNames:
    names = Names(part.array("label_offsets", np.int64, nodes + 1), part.array("labels", np.uint8))
    hosts = part.array("host_counts", np.uint32, nodes) if part.has("host_counts") else None
    return IndexedNames(names, part.array("label_index", np.uint64, nodes), hosts)


def check_labels(container: Container, labels: IndexedNames) -> None:
    if not are_names(labels.names):
        raise container.damaged("its labels are impossible")
    check_index(container, labels, "labels")


def check_index(container: Container, indexed: IndexedNames, kind: str) -> None:
    for start in range(0, len(indexed.index), NAMES_AT_ONCE):
        keys = indexed.index[start : start + NAMES_AT_ONCE + 1]
        if (keys[1:] <= keys[:-1]).any() or (keys & POSITION).max() >= len(indexed.names):
            raise container.damaged(f"the index of its {kind} is impossible")
