"""A stage of a pass on a thread of its own, a few chunks ahead of the next stage."""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from refmv.bvreader.errors import BVError

DEPTH = 3

T = TypeVar("T")


def read_ahead(chunks: Iterator[T]) -> Iterator[T]:
    # The first chunk may compile the decoder, and only the caller's thread hears Ctrl-C.
    chunk = next(chunks, None)
    process, pool = os.getpid(), ThreadPoolExecutor(1, "refmv-decode")
    try:
        coming = deque(pool.submit(next, chunks, None) for _ in range(DEPTH))
        while chunk is not None:
            yield chunk
            if os.getpid() != process:
                raise BVError("A pass over a graph does not survive a fork. Start it in the child.")
            coming.append(pool.submit(next, chunks, None))
            chunk = coming.popleft().result()
    finally:
        if os.getpid() == process:
            pool.shutdown(cancel_futures=True)
