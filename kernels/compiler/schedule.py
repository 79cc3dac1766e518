"""Compiling on several cores.

`jobs.json` records the builds that typical jobs ask for, in order. While this process works through
its job from the front, worker processes compile the likeliest record from the back into the cache.
A wrong guess costs only idle cores' time. This module loads neither NumPy nor Numba.
"""

import json
import logging
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from refmv.kernels.compiler import folders

RECORD = Path(__file__).with_name("jobs.json")


def recorded_builds() -> list[str]:
    return [*_record()["builds"].values()]


def recorded_jobs(command: str) -> list[list[str]]:
    builds, jobs = _record()["builds"], _record()["jobs"]
    chosen = (names for job, names in jobs.items() if job.split()[0] == command)
    return [[builds[name] for name in names.split()] for names in chosen]


@cache
def _record() -> Any:
    return json.loads(RECORD.read_bytes())


@cache
def _announce() -> None:
    later = "later runs reuse them"
    if folders.written() is None:
        later = "no cache can be written, so set NUMBA_CACHE_DIR to keep them"
    logging.getLogger("refmv").info("compiling kernels for this machine; %s", later)


def _unseen(ready: int, expected: int) -> AbstractContextManager[None]:
    """The default for `show`, which surrounds each wait with its count of builds."""
    return nullcontext()


class Schedule:
    """For a library's caller: each build is compiled here, when it is asked for."""

    def __init__(self) -> None:
        self.asked: list[str] = []
        self.show: Callable[[int, int], AbstractContextManager[Any]] = _unseen

    @contextmanager
    def compiling(self, build: str) -> Iterator[None]:
        """Surrounds the wait for a build that the cache lacks."""
        _announce()
        yield

    def import_compiler(self) -> None:
        pass


class OwnProcess(Schedule):
    """For a process that runs nothing but refmv."""

    def import_compiler(self) -> None:
        """Numba would import half of SciPy to learn whether `np.correlate` can use BLAS."""
        if (blas := "scipy.linalg.cython_blas") not in sys.modules:
            sys.modules[blas] = None  # type: ignore[assignment]
            try:
                import_module("numba.np.arraymath")
            finally:
                del sys.modules[blas]


class Parallel(OwnProcess):
    def __init__(self, jobs: Callable[[], list[list[str]]], workers: Callable[[], int]) -> None:
        """Both arguments are called only if there is something to compile."""
        super().__init__()
        self._jobs, self._count_workers = jobs, cache(workers)
        self._changed = threading.Condition()
        self._expected: list[str] = []
        self._given: set[str] = set()
        self._done: set[str] = set()
        self._workers: list[subprocess.Popen[str]] = []
        self._closed = False

    def start(self) -> None:
        """Guess the job from the builds so far, and set workers to the rest of it."""
        with self._changed:
            asked = set(self.asked)
            self._expected = max(self._jobs(), key=lambda job: _likeness(job, asked), default=[])
            wanted = min(self._count_workers(), len(self._waiting())) if folders.written() else 0
            with suppress(OSError, RuntimeError):  # no more processes or threads are allowed
                while len(self._workers) < wanted:
                    self._start_worker()
            self._changed.notify_all()

    @contextmanager
    def compiling(self, build: str) -> Iterator[None]:
        _announce()
        self.start()
        ready = self._done.union(self.asked) - {build}
        with self.show(len(ready), len(ready.union(self._expected, [build]))):
            with self._changed:
                self._changed.wait_for(lambda: build in self._done or build not in self._given)
            yield

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for worker in self._workers:
            worker.kill()
            worker.wait()

    def _waiting(self) -> list[str]:
        taken = self._given.union(self.asked)
        return [build for build in self._expected if build not in taken]

    def _start_worker(self) -> None:
        command = [sys.executable, "-P", "-m", "refmv.kernels.compiler.worker"]
        pipe = subprocess.PIPE
        worker = subprocess.Popen(
            command, 1, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True
        )
        self._workers.append(worker)
        threading.Thread(target=self._feed, args=[worker], daemon=True).start()

    def _feed(self, worker: Any) -> None:
        """A worker writes a line whenever it is free. What it fails at is compiled here."""
        build = None
        try:
            with suppress(OSError), worker.stdin, worker.stdout:
                while worker.stdout.readline():
                    with self._changed:
                        self._finish(build)
                        self._changed.wait_for(lambda: self._closed or self._waiting())
                        if self._closed:
                            return
                        self._given.add(build := self._waiting()[-1])
                    print(build, file=worker.stdin)
        finally:
            with self._changed:
                self._finish(build)

    def _finish(self, build: str | None) -> None:
        if build is not None:
            self._done.add(build)
            self._changed.notify_all()


def _likeness(job: list[str], asked: set[str]) -> int:
    """Of equally like jobs, `max` takes the one that was recorded first."""
    return len(asked.intersection(job))


current = Schedule()
