"""Times from_edges on pairs of URLs against pandas.factorize and from_scipy together.

Both sides end with a prepared graph. Exits with 1 if from_edges is the slower for any kind of
column.
"""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas
import polars
import pyarrow
import scipy.sparse

import refmv

KINDS: dict[str, Callable[[Any], Any]] = {
    "list": lambda column: column.to_pylist(),
    "numpy": lambda column: column.to_numpy(zero_copy_only=False),
    "arrow": lambda column: column,
    "pandas": lambda column: column.to_pandas(),
    "polars": polars.from_arrow,
}


def links(pairs: int) -> list[Any]:
    """Ten arcs a page, in no order; four in five stay on their site of 100 pages."""
    rng, pages = np.random.default_rng(0), pairs // 10 + 1
    urls = pyarrow.array([f"https://site{k // 100}.example.org/page/{k}" for k in range(pages)])
    sources = rng.integers(pages, size=pairs)
    near = np.minimum(sources // 100 * 100 + rng.integers(100, size=pairs), pages - 1)
    targets = np.where(rng.random(pairs) < 0.8, near, rng.integers(pages, size=pairs))
    return [urls.take(sources), urls.take(targets)]


def with_factorize(sources: Any, targets: Any) -> refmv.Graph:
    if isinstance(sources, list | np.ndarray):
        ends = np.concatenate([np.asarray(column, object) for column in (sources, targets)])
    else:
        ends = pandas.concat([getattr(c, "to_pandas", lambda c=c: c)() for c in (sources, targets)])
    codes, names = pandas.factorize(ends)
    entries = np.ones(len(sources), bool), tuple(codes.reshape(2, -1))
    return refmv.from_scipy(scipy.sparse.coo_array(entries, (len(names),) * 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=10_000_000)
    parser.add_argument("--kind", choices=KINDS, action="append")
    given = parser.parse_args()
    arrays, slower = links(given.pairs), False
    for kind in given.kind or KINDS:
        columns, seconds, sizes = [*map(KINDS[kind], arrays)], [], set()
        for prepare in (refmv.from_edges, with_factorize):
            prepare(*(column[:50_000] for column in columns))  # loads the kernels
            start = time.perf_counter()
            g = prepare(*columns)
            seconds.append(time.perf_counter() - start)
            sizes.add((g.shape, g.nnz))
        if len(sizes) > 1:
            sys.exit(f"the two graphs differ: {sizes}")
        print(f"{kind:8}from_edges {seconds[0]:6.2f} s   factorize, from_scipy {seconds[1]:6.2f} s")
        slower |= seconds[0] > seconds[1]
    sys.exit(slower)


if __name__ == "__main__":
    main()
