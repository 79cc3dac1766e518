"""The sections that say what the nodes are called, and in which order the store holds them."""

import numpy as np

from refmv.kernels.arrays import I64, U32
from refmv.model.hosts import Domains
from refmv.model.ids import Ids, Names
from refmv.representations.matrix import Append
from refmv.store.container import Container, Part

_AT_ONCE = 1 << 20
_NAMES_AT_ONCE = 1 << 16


def append_ids(append: Append, ids: Ids) -> None:
    if isinstance(ids, Names):
        append("name_offsets", ids.offsets)
        append("names", ids.data)
        if isinstance(ids, Domains):
            append("domain_hosts", ids.hosts)
    elif ids is not None:
        append("ids", ids)


def read_ids(part: Part, nodes: int) -> Ids:
    if part.has("names"):
        names = part.array("name_offsets", np.int64, nodes + 1), part.array("names", np.uint8)
        if part.has("domain_hosts"):
            return Domains(*names, part.array("domain_hosts", np.uint32, nodes))
        return Names(*names)
    return part.array("ids", np.int64, nodes) if part.has("ids") else None


def check_ids(container: Container, ids: Ids) -> None:
    if isinstance(ids, Names):
        valid = are_names(ids)
    else:  # only a graph from another library has them out of order
        valid = ids is None or _ascends(ids, np.greater) or _ascends(np.sort(ids), np.greater)
    if not valid:
        raise container.damaged("its node ids are impossible")


def check_order(container: Container, places: U32 | None) -> None:
    if places is None:
        return
    taken = np.zeros(len(places) + 1, bool)
    for start in range(0, len(places), _AT_ONCE):
        taken[np.minimum(places[start : start + _AT_ONCE], len(places))] = True
    if not taken[:-1].all():
        raise container.damaged("its order of the nodes is impossible")


def are_names(names: Names) -> bool:
    """Whether the offsets fit, the text is UTF-8, and no name starts inside a character."""
    offsets = names.offsets
    if offsets[0] != 0 or offsets[-1] != len(names.data) or not _ascends(offsets):
        return False
    for start in range(0, len(names), _NAMES_AT_ONCE):
        part = names.slice(start, start + _NAMES_AT_ONCE)
        try:
            part.data.tobytes().decode()
        except UnicodeDecodeError:
            return False
        if (part.data[part.offsets[part.offsets < len(part.data)]] >> 6 == 2).any():
            return False
    return True


def _ascends(values: I64, rises: np.ufunc = np.greater_equal) -> bool:
    parts = (values[start : start + _AT_ONCE + 1] for start in range(0, len(values), _AT_ONCE))
    return all(rises(part[1:], part[:-1]).all() for part in parts)
