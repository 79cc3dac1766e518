"""PageRank near a source, at a cost that does not depend on the size of the graph.

The answer x is (1 - damping)·pushed, plus the answer for a start from the residuals, plus x times
the mass that returned to the source from nodes without out-links. So that mass only scales x.
"""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from refmv.kernels.arrays import I64, read_only
from refmv.kernels.rankings.local import push
from refmv.model.direction import OUT_LINKS
from refmv.rankings.each import Best
from refmv.rankings.pagerank import Settings, check
from refmv.runtime.errors import OptionError
from refmv.runtime.spelling import option
from refmv.runtime.spool import Spool
from refmv.store.links import Links
from refmv.transforms.streams import tracked

_LEAST = 1e-15
_ROUNDING = 8 * 2.0**-53  # for each addition, since no mass exceeds 1


def check_local(settings: Settings, local: object) -> None:
    if not isinstance(local, Real) or not _LEAST <= float(local) < 1:
        raise OptionError(
            f"{option('local')} takes a number from {_LEAST:g} to below 1, such as 1e-5, "
            f"not {local!r}"
        )
    if settings.iters is not None:
        raise OptionError(f"give {option('local')} or {option('iters')}, not both")
    if settings.dangling == "uniform":
        raise OptionError(
            f"{option('dangling', 'uniform')} spreads a ranking over the whole graph; "
            f"give it or {option('local')}, not both"
        )


def from_each_locally(
    links: Links, settings: Settings, sources: I64, top: int, local: float
) -> Iterator[Best]:
    """As `from_each`. Scores are never too high, and `iterations` counts passes over those met."""
    check_local(settings, local)
    key, places = ("pushed along", links.stored(OUT_LINKS)), links.store.places
    rows = links.derived(key, lambda: _out_links(links, settings))
    spare: list[Any] = links.derived("zeros for pushing", list)  # new ones would cost by the graph

    def ranked(source: int) -> Best:
        try:
            state = spare.pop()
        except IndexError:
            state = tuple(np.zeros(links.nodes, kind) for kind in ("f8", "f8", "u1", "u4"))
        found, scores, passes, bound = _pushed(rows, state, source, settings, float(local))
        spare.append(state)
        least = np.partition(scores, -top)[-top] if top < len(scores) else 0
        at = np.flatnonzero((scores >= least) & (scores > 0))
        positions = found[at] if places is None else links.originals[found[at]].astype(np.int64)
        order = np.lexsort((positions, -scores[at]))[:top]
        return Best(positions[order], scores[at[order]], passes, bound)

    return map(ranked, (sources if places is None else places[sources]).tolist())


def _pushed(rows: Any, state: Any, source: int, settings: Settings, local: float) -> Best:
    """All the nodes that were met. It leaves `state` as it was."""
    residuals, pushed, is_met, met = state
    residuals[source], is_met[source], met[0] = 1, 1, source
    damping, count, scale, passes, work, more = float(settings.damping), 1, 1.0, 0, 0, 1
    while more:
        count, more, lost = push(rows, state, count, damping, local * scale)
        scale -= lost if settings.dangling == "preference" else 0
        passes, work = passes + 1, work + more
    found = met[:count].astype(np.int64)
    rest = residuals[found]
    scores = (pushed[found] + rest) * ((1 - damping) / scale)
    residuals[found] = pushed[found] = is_met[found] = 0
    bound = damping * float(rest.sum()) + _ROUNDING * (work + count)
    return Best(found, scores, passes, bound / scale)


def _out_links(links: Links, settings: Settings) -> tuple[Any, ...]:
    """Runs of columns, with each arc's share of its row's weight. They spill beyond the budget."""
    check(links, replace(settings, iters=1))
    spools = [Spool(links.workspace, links.workspace.memory // 16) for _ in range(4)]
    indptr, cuts, shares, degrees = spools
    indptr.write(np.zeros(1, np.int64))
    for chunk in tracked(links.rows(OUT_LINKS), "Listing", links.nodes):
        indptr.write(chunk.indptr[1:] + cuts.size // 4)
        cuts.write(chunk.cuts)
        degrees.write((lengths := chunk.lengths()).astype(np.uint32))
        if chunk.weights is not None:
            row = np.arange(len(chunk)).repeat(lengths)
            shares.write(chunk.weights / np.bincount(row, chunk.weights)[row])
    kinds = np.int64, np.uint32, np.float64, np.uint32
    return tuple(read_only(s.array(kind)) for s, kind in zip(spools, kinds, strict=True))
