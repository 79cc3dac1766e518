"""Threads for kernels that release the GIL.

Numba's threading layers either refuse concurrent callers or do not survive a fork, and the standard
executor stops when the main thread does. So this is a small pool of plain threads.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from refmv.runtime.errors import OptionError
from refmv.runtime.progress import note
from refmv.runtime.resources import cpu_quota

T = TypeVar("T")
R = TypeVar("R")


def allowed_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(asked: int | None) -> int:
    allowed = allowed_cpus()
    if asked is None:
        return min(allowed, cpu_quota() or allowed)
    if not hasattr(asked, "__index__") or asked < 1:
        raise OptionError(f"threads must be a whole number of at least 1, not {asked!r}")
    if asked > allowed:
        note(f"using {allowed} of the {asked} threads asked for: no more CPUs are allowed")
    return min(int(asked), allowed)


class _Task(Generic[R]):
    """Whoever claims it first runs it, so a caller need not wait for a thread to wake."""

    _value: R

    def __init__(self, work: Callable[[Any], R], item: Any, threads: int) -> None:
        self._call: tuple[Callable[[Any], R], Any] | None = work, item
        self._error: BaseException | None = None
        self.claim, self._running = threading.Lock(), threading.Lock()
        self._running.acquire()
        _pool().submit(self, threads)

    def run(self) -> None:
        if self.claim.acquire(blocking=False) and self._call:
            (work, item), self._call = self._call, None
            try:
                self._value = work(item)
            except BaseException as error:
                self._error = error
            self._running.release()

    def result(self) -> R:
        self.run()
        self._running.acquire()
        if self._error is not None:
            raise self._error
        return self.__dict__.pop("_value")  # type: ignore[no-any-return]


class _Pool:
    def __init__(self) -> None:
        self._tasks: SimpleQueue[_Task[Any]] = SimpleQueue()
        self._size = 0

    def submit(self, task: _Task[Any], threads: int) -> None:
        if self._size < threads:
            with suppress(RuntimeError):  # Python is exiting; callers then do the work themselves
                threading.Thread(target=self._serve, name="refmv", daemon=True).start()
                self._size += 1
        if self._size:
            self._tasks.put(task)

    def _serve(self) -> None:
        while True:
            self._tasks.get().run()


_pool = cache(_Pool)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def together(work: Callable[[int], object], threads: int) -> None:
    """Call work(0), ..., work(threads - 1), at once if threads are free."""
    others = [_Task(work, worker, threads - 1) for worker in range(1, threads)]
    try:
        work(0)
    finally:
        for other in others:
            other.result()


def ordered_map(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Like `map`, with at most `threads` + 1 items in flight."""
    if threads == 1:
        yield from map(work, items)
        return
    running: deque[_Task[R]] = deque()
    try:
        for item in items:
            running.append(_Task(work, item, threads))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for task in running:
            task.claim.acquire(blocking=False)
