"""WebGraph's .graph-txt: the number of nodes, then a line of successors for each node."""

import re
from collections.abc import Iterable

import numpy as np

from refmv.kernels.text.lines import split_successors
from refmv.model.rows import MAX_NODES
from refmv.readers.text.fields import Row
from refmv.readers.text.file import Block, TextFile, after_line
from refmv.readers.text.spool import ArcSpool, Listed
from refmv.runtime.controls import shown

NODE_COUNT = re.compile(r"[ \t]*[0-9]{1,20}[ \t]*")


def read_successors(
    source: TextFile, first: Row | None, blocks: Iterable[Block], spool: ArcSpool, certain: bool
) -> int:
    """Give the number of nodes. Unless `certain`, the file might be a count above an edge list."""
    if first is None or not NODE_COUNT.fullmatch(first.text):
        raise source.error("a .graph-txt file starts with its number of nodes; add that line", 1)
    nodes, node, only_pairs = int(first.text), 0, True
    if nodes > MAX_NODES:
        raise source.error(f"{nodes:,} nodes, but the limit is {MAX_NODES:,}", first.line)
    hint = "" if certain else " (--header reads it as an edge list, or give --adjacency)"
    for block in after_line(blocks, first.line):
        degrees = np.empty(block.lines, np.int64)
        successors = np.empty(len(block.data) // 2, np.uint32)
        if (bad := split_successors(block.array(), nodes, degrees, successors)) >= 0:
            text = shown(block.data.split(b"\n")[bad].decode())
            message = f"{text} is not a list of nodes below {nodes:,}; correct it{hint}"
            raise source.error(message, block.first + bad)
        lines = np.flatnonzero(degrees >= 0)
        degrees = degrees[lines]
        sources = np.arange(node, node + len(lines))
        if (beyond := (sources >= nodes) & (degrees > 0)).any():
            message = f"more lists than the {nodes:,} nodes declared; correct the count{hint}"
            raise source.error(message, block.first + int(lines[beyond.argmax()]))
        node += len(lines)
        only_pairs &= bool(((degrees == 2) | (degrees == 0) & (sources >= nodes)).all())
        if count := degrees.sum():
            spool.add(
                Listed(np.stack([sources.astype(np.uint32).repeat(degrees), successors[:count]]))
            )
    if node < nodes:
        message = f"it ends after {node:,} of its {nodes:,} nodes; get the whole file{hint}"
        raise source.error(message)
    if only_pairs and nodes and not certain:
        message = (
            "a count above pairs; give --header for an edge list, or --no-header for .graph-txt"
        )
        raise source.error(message, first.line)
    return nodes
