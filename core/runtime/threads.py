"""Threads for kernels that release the GIL.

Plain Python threads, unlike Numba's threading layers, serve concurrent callers and survive a fork.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from refmv.runtime.errors import OptionError
from refmv.runtime.progress import note

T = TypeVar("T")
R = TypeVar("R")


def allowed_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(asked: int | None) -> int:
    allowed = allowed_cpus()
    if asked is None:
        return allowed
    if not hasattr(asked, "__index__") or asked < 1:
        raise OptionError(f"threads must be a whole number of at least 1, not {asked!r}")
    if asked > allowed:
        note(f"using {allowed} of the {asked} threads asked for: no more CPUs are allowed")
    return min(int(asked), allowed)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "refmv")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def together(work: Callable[[int], object], threads: int) -> None:
    """Call work(0), ..., work(threads - 1) at once, the first on this thread."""
    others = [_pool().submit(work, worker) for worker in range(1, threads)]
    try:
        work(0)
    except BaseException:
        wait(others)
        raise
    for other in others:
        other.result()


def ordered_map(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Like `map`, with at most `threads` + 1 items in flight. `work` must not use threads."""
    if threads == 1:
        yield from map(work, items)
        return
    running: deque[Future[R]] = deque()
    try:
        for item in items:
            running.append(_pool().submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()
