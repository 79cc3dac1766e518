"""One timing harness for every contender, and the machine that it ran on."""

import platform
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
from numba.core import event

from refmv.kernels.bench.csr import read_memory
from refmv.runtime.progress import task
from refmv.runtime.resources import available_memory
from refmv.runtime.threads import together

_SPIN_SECONDS = 0.25  # OpenMP's idle threads spin for up to 0.2 s, on the next contender's cores
_WARM_UP_SECONDS = 0.02  # cores that were idle start slowly
_PROBE_BYTES = 1 << 29


def medians(
    contenders: Sequence[Callable[[], object]], repeats: int, rounds: int = 7, warm_up: bool = True
) -> list[float]:
    """Seconds a call. Contenders take turns, so that a noisy spell falls on all of them."""
    samples: list[list[float]] = [[] for _ in contenders]
    with task("Timing", rounds * len(contenders)) as advance:
        for _ in range(rounds):
            for run, times in zip(contenders, samples, strict=True):
                wait_for_idle_threads()
                warm = time.perf_counter() + _WARM_UP_SECONDS * warm_up
                while time.perf_counter() < warm:
                    run()
                start = time.perf_counter()
                for _ in range(repeats):
                    run()
                times.append((time.perf_counter() - start) / repeats)
                advance(1)
    return [median(times) for times in samples]


def wait_for_idle_threads() -> None:
    deadline, pause = time.perf_counter() + _SPIN_SECONDS, 0.01
    while time.perf_counter() < deadline:
        used = time.process_time()
        time.sleep(pause)
        if time.process_time() - used < pause / 4:
            return


@contextmanager
def compile_clock() -> Iterator[Callable[[], float]]:
    """Gives the seconds that Numba has so far spent compiling, or loading from its cache."""
    listener = event.TimingListener()  # type: ignore[no-untyped-call]
    with event.install_listener("numba:compiler_lock", listener):
        yield lambda: float(listener.duration) if listener.done else 0.0


def memory_bandwidth(threads: int) -> float:
    """Bytes a second that these threads can read from an array far larger than a cache."""
    words = np.ones(min(_PROBE_BYTES, available_memory() // 4) // 8, np.int64)
    parts = np.array_split(words, threads)
    [seconds] = medians([lambda: together(lambda own: read_memory(parts[own]), threads)], 1)
    return words.nbytes / seconds


def hardware() -> str:
    cpus = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpus.read_text()) if cpus.exists() else None
    return model[1] if model else platform.processor() or platform.machine()
