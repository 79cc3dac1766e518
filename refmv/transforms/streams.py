"""Any source as rows in either direction, or as arcs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from refmv.kernels.arrays import F64, U32, read_only
from refmv.kernels.transforms.keys import join_keys
from refmv.model.direction import IN_LINKS, OUT_LINKS, Direction
from refmv.model.rows import Rows
from refmv.model.source import Arcs, Source
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import detail, task
from refmv.runtime.workspace import Workspace
from refmv.transforms.assembly import assemble, rows_of_arcs
from refmv.transforms.sorting import Keys, sort_keys
from refmv.transforms.transposing import transpose

ARCS_AT_ONCE = 1 << 18
_CRAWL_BITS = 6  # for each arc. Published crawls take 1 to 4, and graphs without copying over 7.


def compresses_well(source: Source) -> bool:
    return source.arcs is not None and 0 < 8 * source.size < _CRAWL_BITS * source.arcs


def rows_of(
    source: Source, direction: Direction, workspace: Workspace, quiet: bool = False
) -> Iterable[Rows]:
    """All rows in order. Duplicates count once, or add their weights."""
    if source.read_rows and source.direction is direction:
        return source.read_rows()
    if source.read_rows and not source.weighted and _has_long_runs(source):
        stored = tracked(source.read_rows(), "Transposing", source.nodes)
        return transpose(stored, source.nodes, workspace)

    def build(keys: Keys, first: int, stop: int) -> Rows:
        return rows_of_arcs(keys.keys, keys.weights if source.weighted else None, first, stop)

    arcs = arcs_of(source if direction is OUT_LINKS else source.reversed(), "Sorting")
    keys = sort_keys((_keys(*batch) for batch in arcs), range(source.nodes << 32), workspace)
    return assemble(_without_repeats(keys, source, quiet), source.nodes, build, workspace)


def _has_long_runs(source: Source) -> bool:
    """A store takes about three times the room of a BV file."""
    return compresses_well(source) or (
        source.bv is None and source.arcs is not None and 0 < source.size < 2 * source.arcs
    )


def arcs_of(source: Source, description: str) -> Iterator[Arcs]:
    """Every arc, from its source to its target, with any duplicates."""
    batches: Iterable[tuple[U32, U32, F64 | None]]
    if source.read_rows:
        chunks = tracked(source.read_rows(), description, source.nodes)
        batches = (arcs for chunk in chunks for arcs in chunk.arcs(ARCS_AT_ONCE))
    else:
        batches = source.read_arcs() if source.read_arcs else ()
    for sources, targets, weights in batches:
        if source.direction is IN_LINKS:
            sources, targets = targets, sources
        yield Arcs(np.ascontiguousarray(sources), np.ascontiguousarray(targets), weights)
        if source.symmetric:
            apart = sources != targets
            yield Arcs(targets[apart], sources[apart], None if weights is None else weights[apart])


def remembered(source: Source, room: int) -> Source:
    """A source whose rows are decoded only once, provided that they fit in `room` bytes."""
    read, whole = source.read_rows, list[Rows]()
    if read is None:
        return source

    def read_rows() -> Iterator[Rows]:
        if whole:
            yield from whole
            return
        held, size = list[Rows](), 0
        for chunk in read():
            size += chunk.cuts.nbytes * (1 + source.weighted) + 12 * len(chunk)
            if size > room:
                held.clear()
            else:  # a view would keep the reader's whole buffer
                held.append(replace(chunk, cuts=chunk.cuts.copy(), refs=chunk.refs.copy()))
            yield chunk
        whole.extend(held)

    return replace(source, read_rows=read_rows)


def without_weights(source: Source) -> Source:
    def read_arcs() -> Iterator[Arcs]:
        return (arcs._replace(weights=None) for arcs in arcs_of(source, "Dropping weights"))

    return source.with_arcs(read_arcs, weighted=False) if source.weighted else source


def tracked(chunks: Iterable[Rows], description: str, nodes: int) -> Iterator[Rows]:
    """The bar starts with the first chunk, so that sorting does not skew the time left."""
    stream = iter(chunks)
    chunk = next(stream, None)
    with task(description, nodes) as advance:
        while chunk is not None:
            yield chunk
            advance(len(chunk))
            chunk = next(stream, None)


def _keys(rows: U32, columns: U32, weights: F64 | None) -> Keys:
    keys = np.empty(len(rows), np.uint64)
    join_keys(read_only(rows), read_only(columns), keys)
    return Keys(keys) if weights is None else Keys(keys, weights)


def _without_repeats(batches: Iterable[Keys], source: Source, quiet: bool) -> Iterator[Keys]:
    repeats = 0
    for keys, weights, counts in batches:
        repeats += counts[source.symmetric]  # an edge counts once, not once in each direction
        if not np.isfinite(weights).all():
            raise RefmvError(
                f"{source.name}: the weights of a repeated arc add up to infinity; rescale them"
            )
        yield (
            Keys(keys, weights)
            if weights.all()
            else Keys(keys[weights != 0], weights[weights != 0])
        )
    if repeats and not quiet:
        kind = ("edge" if source.symmetric else "arc") + "s" * (repeats > 1)
        detail(f"{'added up' if source.weighted else 'dropped'} {repeats:,} duplicate {kind}")
